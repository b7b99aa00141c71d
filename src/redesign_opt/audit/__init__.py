"""Checking a rule's figures on the model itself, and what may then be said of it."""
