"""smt's Kriging, set up in one way, with its leave-one-out errors."""

import contextlib
import io
import warnings
from typing import Any

import numpy as np
from scipy import linalg
from scipy.spatial import distance

from redesign_opt.arrays import Floats
from redesign_opt.models.fits.polynomial import from_coefficients


def fit_kriging(
    points: Floats,
    values: Floats,
    trend: str = "quadratic",
    theta: Floats | None = None,
    nugget: float = 1e-10,
) -> Any:
    """A Gaussian correlation about a polynomial trend. No column of `points` may be constant.

    The correlation's parameters are searched for, unless `theta` gives them.
    """
    from smt.surrogate_models import KRG  # takes a second, which most commands need not pay

    fit = KRG(
        poly=trend,
        corr="squar_exp",
        theta0=[0.3],
        theta_bounds=[1e-3, 100.0],
        nugget=nugget,
        n_start=1,
        seed=0,
        print_global=False,
    )
    if theta is not None:
        fit.options.update({"theta0": theta, "hyper_opt": "NoOp", "theta_bounds": [1e-4, 1e3]})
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


class KrigingSurface:
    """A fit's predictions from its arrays: smt's own take a number per query, run and variable."""

    def __init__(self, fit: Any) -> None:
        self._offset, self._scale = fit.X_offset, fit.X_scale
        self._mean, self._std = fit.y_mean.item(), fit.y_std.item()
        self._trend = from_coefficients(fit.optimal_par["beta"][:, 0], len(self._offset))
        self._weights = fit.optimal_par["gamma"][:, 0]
        self._stretch = np.sqrt(fit.optimal_theta)
        self._centres = fit.X_norma * self._stretch

    def __call__(self, points: Floats) -> Floats:
        scaled = (points - self._offset) / self._scale
        near = distance.cdist(scaled * self._stretch, self._centres, "sqeuclidean")
        np.exp(-np.minimum(near, 100, out=near), out=near)  # underflow is slow
        return self._mean + self._std * (self._trend(scaled) + near @ self._weights)
