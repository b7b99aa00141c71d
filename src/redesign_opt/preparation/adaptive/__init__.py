"""Choosing the runs of a costly model in rounds, where they most reduce the error of p_f."""
