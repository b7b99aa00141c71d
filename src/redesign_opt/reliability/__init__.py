"""The probability of failure of one design."""
