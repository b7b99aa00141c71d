"""A probability of failure from a small sample, with a conservative bound."""
