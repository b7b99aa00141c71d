"""Where a response comes from: a function, a table of runs, or an external solver."""
