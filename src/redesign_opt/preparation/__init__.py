"""From a stated problem to what the search and the assessment work on: see `PreparedProblem`."""
