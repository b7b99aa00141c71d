"""A Gaussian process about a linear trend: Kriging that also says how far off it may be.

smt and scikit-learn give neither priors on the parameters, without which a few dozen runs cannot
fix them, nor the covariance of a mean over many points together with an unknown trend.
"""

import numpy as np
from scipy import linalg, optimize

from redesign_opt.arrays import Floats
from redesign_opt.models.fits.kernel import Kernel, Prior
from redesign_opt.models.fits.polynomial import SINGULAR, Undetermined

_FARTHEST_SCORE = 6.0
# A kernel that was tuned to the runs flatters them. With this, the errors stated for sums of power
# laws, kinks and waves held the truth about as often as they claim.
_WIDENING = 1.25
_EXACT = 1e-24  # a sum of squares, relative to the values'


class Process:
    """Given runs at `points`, which span about -1 to 1. Raises Undetermined."""

    def __init__(self, kernel: Kernel, points: Floats, values: Floats) -> None:
        self.kernel, self.points, trend = kernel, points, _trend(points)
        covariance = kernel(points, points) + kernel.noise * np.eye(len(points))
        factor, failed = linalg.lapack.dpotrf(covariance, lower=True)
        if failed:
            raise Undetermined
        self._whitener = linalg.lapack.dtrtri(factor, lower=True)[0]
        self._basis, triangle = np.linalg.qr(self._whitener @ trend)
        self._unmix = linalg.lapack.dtrtri(triangle)[0]
        whitened = self._whitener @ values
        explained = self._basis.T @ whitened
        residuals = whitened - self._basis @ explained
        self._coefficients, self._weights = self._unmix @ explained, self._whitener.T @ residuals
        self._power_weights = self._weights @ kernel.powers(points)
        self._degrees = len(points) - trend.shape[1]
        self._squares = residuals @ residuals + _EXACT * (values @ values or 1.0)
        # The variance of a Student t: the scale is itself known only from these runs.
        self.variance = _WIDENING**2 * self._squares / max(self._degrees - 2, 1)
        # Minus the log of the restricted likelihood (Harville 1974), with the scale integrated out.
        self.misfit = float(
            np.log(np.diag(factor)).sum()
            + np.log(np.abs(np.diag(triangle))).sum()
            + self._degrees / 2 * np.log(self._squares)
        )

    def __call__(self, points: Floats) -> Floats:
        return (
            self._coefficients[0]
            + points @ self._coefficients[1:]
            + self.kernel.correlation(points, self.points) @ self._weights
            + self.kernel.sum_of_powers(points, self._power_weights)
        )

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Each value less its prediction from the others, and that one's standard error."""
        precisions = np.maximum(np.diag(self._projector()), 1e-300)
        return self._weights / precisions, np.sqrt(self.variance / precisions)

    def variance_of_sums(self, points: Floats, weights: Floats) -> Floats:
        """The axes are (group, point, variable) and (group, sum, point)."""
        near, trend = self._explained(
            weights @ self.kernel(points, self.points), weights @ _trend(points)
        )
        prior = (weights @ self.kernel(points, points) + self.kernel.noise * weights) * weights
        left = prior.sum(-1) - (near**2).sum(-1) + (trend**2).sum(-1)
        return self.variance * np.maximum(left, 0)

    def covariance(self, first: Floats, second: Floats) -> Floats:
        """Of the errors at two sets of points, without the noise."""
        (near, trend), (other_near, other_trend) = (
            self._explained(self.kernel(own, self.points), _trend(own)) for own in (first, second)
        )
        left = self.kernel(first, second) - near @ other_near.T + trend @ other_trend.T
        return self.variance * left

    def sharpest_direction(self) -> Floats:
        """That in which its slopes differ most among the runs (Constantine 2015), to span 2."""
        steps = 1e-3 * np.eye(self.points.shape[1])
        slopes = np.array([self(self.points + step) - self(self.points - step) for step in steps])
        direction = np.linalg.eigh(np.atleast_2d(np.cov(slopes)))[1][:, -1]
        return 2 * direction / np.ptp(self.points @ direction)

    def misfit_slopes(self) -> Floats:
        """In each entry of the runs' covariance."""
        fitted = np.outer(self._weights, self._weights) * self._degrees / self._squares
        return (self._projector() - fitted) / 2

    def _explained(self, covariances: Floats, trends: Floats) -> tuple[Floats, Floats]:
        """What the runs take from the prior variance, and what the unknown trend adds to it."""
        near = covariances @ self._whitener.T
        return near, trends @ self._unmix - near @ self._basis

    def _projector(self) -> Floats:
        detrended = self._whitener - self._basis @ (self._basis.T @ self._whitener)
        return detrended.T @ detrended


def tune(
    points: Floats, values: Floats, offsets: Floats | None = None, ridge: Floats | None = None
) -> tuple[Kernel, float]:
    """The most probable kernel, and minus its log posterior, by which rivals can be compared.

    `offsets` move the prior, which gives a draw from about the posterior (Oliver and others 1996).
    With a `ridge`, the kernel has one, which is searched for from there. Raises Undetermined.
    """
    coefficients, _, _, singular = np.linalg.lstsq(_trend(points), values)
    if len(points) <= len(coefficients) or singular[-1] < SINGULAR * singular[0]:
        raise Undetermined
    prior = Prior(coefficients[1:].astype(float), ridge is not None)
    centre = np.zeros(prior.size) if offsets is None else offsets[: prior.size]

    def misfit(scores: Floats) -> tuple[float, Floats]:
        penalty, slopes = prior.penalty(scores - centre)
        try:
            process = Process(prior.kernel(scores), points, values)
        except Undetermined:
            return 1e6 + penalty, slopes
        slopes += prior.slopes(process.kernel, points, process.misfit_slopes())
        return process.misfit + penalty, slopes

    bounds = [(-_FARTHEST_SCORE, _FARTHEST_SCORE)] * prior.size
    first = centre if ridge is None else prior.with_ridge_at(centre, ridge)
    noisy = first + 2.5 * (np.arange(prior.size) == Prior.NOISE)  # a second optimum is usual
    start = min(first, noisy, key=lambda scores: misfit(scores)[0])
    # Stopping early leaves the kernel nearer its prior, which is no fault; a failure is.
    options = {"maxiter": 40 if ridge is None else 100, "ftol": 1e-4}
    found = optimize.minimize(misfit, start, jac=True, bounds=bounds, options=options)
    if not found.fun < 1e6:
        raise Undetermined
    return prior.kernel(found.x), float(found.fun - np.log(singular).sum())


def _trend(points: Floats) -> Floats:
    return np.concatenate([np.ones((*points.shape[:-1], 1)), points], axis=-1)
