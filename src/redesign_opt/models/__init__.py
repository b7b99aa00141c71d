"""Calling a model: a user's function, or the fit that stands in for one."""
