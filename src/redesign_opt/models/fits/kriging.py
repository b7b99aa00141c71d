"""smt's Kriging, set up in one way, with its leave-one-out errors and fast predictions."""

import contextlib
import io
import warnings
from typing import Any

import numpy as np
from scipy import linalg

from redesign_opt.arrays import Floats

SmtKriging = Any  # a trained smt.surrogate_models.KRG, which has no type annotations

_THETA_START = 0.3
_THETA_BOUNDS = [1e-3, 100.0]
_GIVEN_THETA_BOUNDS = [1e-4, 1e3]  # wider: a tuned theta may be rounded to just past a bound
_CORRELATIONS_AT_ONCE = 32_768  # points times runs: few enough to stay in the processor's cache
_LEAST_EXPONENT = -60  # a smaller correlation adds nothing, and underflow is slow


def fit_kriging(
    points: Floats,
    values: Floats,
    trend: str = "quadratic",
    theta: Floats | None = None,
    nugget: float = 1e-10,
) -> SmtKriging:
    """Fit Kriging with the correlation exp(-Σ theta (x - y)²) about a polynomial trend.

    `points` has a row a run, and no constant column. The trend is "linear" or "quadratic". Unless
    `theta` is given, the most likely one is searched for.
    """
    from smt.surrogate_models import KRG  # takes a second, which most commands need not pay

    fit = KRG(
        poly=trend,
        corr="squar_exp",
        theta0=[_THETA_START],
        theta_bounds=_THETA_BOUNDS,
        nugget=nugget,
        n_start=1,
        seed=0,
        print_global=False,
    )
    if theta is not None:
        fixed = {"theta0": theta, "hyper_opt": "NoOp", "theta_bounds": _GIVEN_THETA_BOUNDS}
        fit.options.update(fixed)
    fit.set_training_values(points, values)
    # smt prints and warns about trial parameters that it then rejects.
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        fit.train()
    return fit


def leave_one_out(fit: SmtKriging) -> Floats:
    """Return each value less its prediction from the others, in closed form (Dubrule 1983)."""
    cholesky = fit.optimal_par["C"]  # of the runs' correlations
    whitener = linalg.solve_triangular(cholesky, np.eye(len(cholesky)), lower=True)
    trend_basis = linalg.orth(fit.optimal_par["Ft"])
    detrended = whitener - trend_basis @ (trend_basis.T @ whitener)
    weights = fit.optimal_par["gamma"][:, 0]
    return fit.y_std * weights / (detrended**2).sum(axis=0)


class KrigingSurface:
    """The predictions of one or more of smt's fits that share their points, trend and theta.

    A prediction is trend(x) · beta + correlations(x) · gamma. smt's `predict_values` gives the
    same, but holds a number for each point, run and variable, and cannot share the correlations.

    With `single_precision` the correlations take a third of the time. That suits only a fit with a
    large nugget: an exact one has huge gammas, which cancel.
    """

    def __init__(self, *fits: SmtKriging, single_precision: bool = False) -> None:
        first = fits[0]
        self._precision = np.float32 if single_precision else np.float64
        self._offset = first.X_offset[:, None]
        self._spread = first.X_scale[:, None]
        self._theta = first.optimal_theta
        self._is_quadratic = first.options["poly"] == "quadratic"

        # smt fits standardised values. These have a row a fit, and are in the values' units.
        deviations = np.array([[fit.y_std.item()] for fit in fits])
        self._betas = deviations * np.array([fit.optimal_par["beta"][:, 0] for fit in fits])
        self._betas[:, 0] += [fit.y_mean.item() for fit in fits]
        gammas = deviations * np.array([fit.optimal_par["gamma"][:, 0] for fit in fits])
        self._gammas: np.ndarray = gammas.astype(self._precision)

        # -Σ theta (x - run)² is the product of (1, x, Σ theta x²) with these, a row a run.
        runs = first.X_norma
        self._exponent_factors: np.ndarray = np.column_stack(
            [-(runs**2) @ self._theta, 2 * runs * self._theta, -np.ones(len(runs))]
        ).astype(self._precision)

    def __call__(self, points: Floats) -> Floats:
        """Return the first fit's predictions at these points, a row each."""
        return self.predict_all(points)[0]

    def predict_all(self, points: Floats) -> Floats:
        """Return the predictions, with a row a fit and a column a point."""
        # With the points along the last axis, numpy's inner loops are long.
        scaled = (np.ascontiguousarray(points.T) - self._offset) / self._spread
        terms = np.vstack([np.ones(len(points)), scaled, self._theta @ scaled**2])
        trend_terms = terms[:-1]
        if self._is_quadratic:
            first, second = np.triu_indices(len(scaled))
            trend_terms = np.vstack([trend_terms, scaled[first] * scaled[second]])
        predictions = self._betas @ trend_terms
        terms = terms.astype(self._precision, copy=False)
        size = max(1, _CORRELATIONS_AT_ONCE // len(self._exponent_factors))
        for start in range(0, len(points), size):
            block = slice(start, start + size)
            exponents = self._exponent_factors @ terms[:, block]
            exponents.clip(_LEAST_EXPONENT, np.inf, out=exponents)  # quicker than `np.maximum`
            correlations = np.exp(exponents, out=exponents)
            predictions[:, block] += self._gammas @ correlations
        return predictions
