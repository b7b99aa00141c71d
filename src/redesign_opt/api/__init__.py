"""The public functions, each a list of steps through the packages below."""
