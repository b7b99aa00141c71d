"""smt's Kriging, set up in one way, with its leave-one-out errors."""

import contextlib
import io
import warnings
from typing import Any

import numpy as np
from scipy import linalg

from redesign_opt.arrays import Floats


def fit_kriging(points: Floats, values: Floats, trend: str = "quadratic") -> Any:
    """A Gaussian correlation about a polynomial trend. No column of `points` may be constant."""
    from smt.surrogate_models import KRG  # takes a second, which most commands need not pay

    fit = KRG(
        poly=trend,
        corr="squar_exp",
        theta0=[0.3],
        theta_bounds=[1e-3, 100.0],
        nugget=1e-10,
        n_start=1,
        seed=0,
        print_global=False,
    )
    fit.set_training_values(points, values)
    # smt prints and warns about trial parameters that it then rejects.
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        fit.train()
    return fit


def leave_one_out(fit: Any) -> Floats:
    """Each value less its prediction from the others, in closed form (Dubrule 1983)."""
    parameters = fit.optimal_par
    whitener = linalg.solve_triangular(parameters["C"], np.eye(len(parameters["C"])), lower=True)
    trend = linalg.orth(parameters["Ft"])
    detrended = whitener - trend @ (trend.T @ whitener)
    return fit.y_std * parameters["gamma"][:, 0] / (detrended**2).sum(axis=0)
