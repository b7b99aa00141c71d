"""Reading a problem file."""
