"""Fitting a surface to a costly model's runs."""
