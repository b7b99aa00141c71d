"""The normal, lognormal and Weibull models of a sample: fits, tests and exact bounds."""
