"""What the user states: variables, distributions, limits and rules."""
