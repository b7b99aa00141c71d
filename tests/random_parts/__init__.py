"""Random parts with exact answers, which share no code with the package."""
