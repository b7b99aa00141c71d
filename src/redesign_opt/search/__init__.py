"""Searching for the front, and checking it."""
