"""Fitting a surface to a costly model's runs. `fitting.fit_runs` is the way in.

`choosing` picks among polynomials, smt's Kriging and a Gaussian `process` with its `kernel`.
`alternatives` gives the fit's error, and `selection` picks the runs that would reduce it most.
"""
