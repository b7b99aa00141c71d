"""The Kriging fits on which the search runs."""
