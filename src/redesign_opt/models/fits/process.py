"""A Gaussian process about a linear trend: universal Kriging, which also states its error.

smt and scikit-learn give neither priors on the parameters, without which a few dozen runs cannot
fix them, nor the covariance of a mean over many points together with an unknown trend.
"""

import numpy as np
from scipy import linalg, optimize

from redesign_opt.arrays import Floats
from redesign_opt.models.fits.kernel import Kernel, Prior
from redesign_opt.models.fits.polynomial import SINGULAR, Undetermined

# A kernel that was tuned to the runs understates its errors. With this factor, the errors stated
# for sums of power laws, kinks and waves held the truth about as often as they claim.
_ERROR_FACTOR = 1.25
_SMALLEST_SQUARES = 1e-24  # of the values' own squares: keeps an exact fit's likelihood finite

# The search for a kernel. Stopping early leaves the kernel nearer its prior, which is no fault.
_FARTHEST_U = 6.0
_NOISY_START = 2.5  # u of the noise: the likelihood usually has a second optimum, with more noise
_ITERATIONS = 40
_ITERATIONS_WITH_RIDGE = 100
_MISFIT_TOLERANCE = 1e-4
_FAILED = 1e6  # the misfit of a kernel whose covariance cannot be factorised


class GaussianProcess:
    """The process with this kernel, given the runs' values. Raises Undetermined.

    With K = L Lᵀ the runs' covariance and F the trend's terms at the runs, everything follows from
    the factorisation L⁻¹ F = Q R. The trend's coefficients are those of generalised least squares.

    Attributes:
        kernel: Its covariance, but for the factor `variance`.
        points: The runs' inputs, a row each, which span about -1 to 1.
        variance: The factor on the kernel, as the runs estimate it.
        misfit: Minus the log of the restricted likelihood (Harville 1974), with that factor
            integrated out.
    """

    def __init__(self, kernel: Kernel, points: Floats, values: Floats) -> None:
        self.kernel = kernel
        self.points = points
        trend = _trend_terms(points)
        covariance = kernel(points, points) + kernel.noise * np.eye(len(points))
        cholesky, failed = linalg.lapack.dpotrf(covariance, lower=True)
        if failed:
            raise Undetermined
        self._l_inverse = linalg.lapack.dtrtri(cholesky, lower=True)[0]
        self._q, r = np.linalg.qr(self._l_inverse @ trend)
        self._r_inverse = linalg.lapack.dtrtri(r)[0]

        whitened = self._l_inverse @ values
        explained = self._q.T @ whitened
        residuals = whitened - self._q @ explained
        self._coefficients = self._r_inverse @ explained
        self._weights = self._l_inverse.T @ residuals
        self._power_weights = self._weights @ kernel.powers(points)

        self._degrees = len(points) - trend.shape[1]  # of freedom
        self._squares = residuals @ residuals + _SMALLEST_SQUARES * (values @ values or 1.0)
        # The variance of a Student t, since the factor is itself known only from these runs.
        self.variance = _ERROR_FACTOR**2 * self._squares / max(self._degrees - 2, 1)
        self.misfit = float(
            np.log(np.diag(cholesky)).sum()
            + np.log(np.abs(np.diag(r))).sum()
            + self._degrees / 2 * np.log(self._squares)
        )

    def __call__(self, points: Floats) -> Floats:
        """Return the predictions at these points, a row each."""
        return (
            self._coefficients[0]
            + points @ self._coefficients[1:]
            + self.kernel.stationary(points, self.points) @ self._weights
            + self.kernel.sum_of_powers(points, self._power_weights)
        )

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return each value less its prediction from the others, and that one's standard error."""
        precisions = np.maximum(np.diag(self._detrended_precision()), 1e-300)
        return self._weights / precisions, np.sqrt(self.variance / precisions)

    def variance_of_sums(self, points: Floats, weights: Floats) -> Floats:
        """Return the variances of weighted sums of the predictions' errors.

        `points` has the axes (group, point, variable), `weights` (group, sum, point), and the
        result (group, sum).
        """
        known, of_trend = self._variance_factors(
            weights @ self.kernel(points, self.points), weights @ _trend_terms(points)
        )
        prior = (weights @ self.kernel(points, points) + self.kernel.noise * weights) * weights
        posterior = prior.sum(-1) - (known**2).sum(-1) + (of_trend**2).sum(-1)
        return self.variance * np.maximum(posterior, 0)

    def covariance(self, first: Floats, second: Floats) -> Floats:
        """Return the covariance of the errors at two sets of points, without the noise."""
        known_1, of_trend_1 = self._variance_factors(
            self.kernel(first, self.points), _trend_terms(first)
        )
        known_2, of_trend_2 = self._variance_factors(
            self.kernel(second, self.points), _trend_terms(second)
        )
        posterior = self.kernel(first, second) - known_1 @ known_2.T + of_trend_1 @ of_trend_2.T
        return self.variance * posterior

    def sharpest_direction(self) -> Floats:
        """Return the direction in which the slopes differ most among the runs (Constantine 2015).

        Its length is such that the runs span 2 along it, as they do in each variable.
        """
        steps = 1e-3 * np.eye(self.points.shape[1])
        slopes = np.array([self(self.points + step) - self(self.points - step) for step in steps])
        _, directions = np.linalg.eigh(np.atleast_2d(np.cov(slopes)))
        sharpest = directions[:, -1]
        return 2 * sharpest / np.ptp(self.points @ sharpest)

    def misfit_by_entry(self) -> Floats:
        """Return the derivative of `misfit` by each entry of the runs' covariance."""
        of_residuals = np.outer(self._weights, self._weights) * self._degrees / self._squares
        return (self._detrended_precision() - of_residuals) / 2

    def _variance_factors(self, covariances: Floats, trends: Floats) -> tuple[Floats, Floats]:
        """Return a and b of the posterior covariance, prior - a aᵀ + b bᵀ.

        The first is what the runs make known, and the second what the unknown trend adds.
        """
        known = covariances @ self._l_inverse.T
        return known, trends @ self._r_inverse - known @ self._q

    def _detrended_precision(self) -> Floats:
        """Return K⁻¹ with the trend projected out: L⁻ᵀ (I - Q Qᵀ) L⁻¹."""
        detrended = self._l_inverse - self._q @ (self._q.T @ self._l_inverse)
        return detrended.T @ detrended


def tune_kernel(
    points: Floats, values: Floats, centre: Floats | None = None, ridge: Floats | None = None
) -> tuple[Kernel, float]:
    """Return the most probable kernel, and minus its log posterior, by which kernels compare.

    A random `centre` for the prior's u gives a draw from about the posterior (Oliver and others
    1996). With a `ridge`, the kernel has one, which is searched for from there. Raises
    Undetermined.
    """
    coefficients, _, _, singular_values = np.linalg.lstsq(_trend_terms(points), values)
    if len(points) <= len(coefficients) or singular_values[-1] < SINGULAR * singular_values[0]:
        raise Undetermined
    prior = Prior(coefficients[1:].astype(float), with_ridge=ridge is not None)
    centre = np.zeros(prior.size) if centre is None else centre[: prior.size]

    def misfit_and_gradient(u: Floats) -> tuple[float, Floats]:
        penalty, gradient = prior.penalty(u - centre)
        try:
            process = GaussianProcess(prior.kernel(u), points, values)
        except Undetermined:
            return _FAILED + penalty, gradient
        gradient += prior.gradient(process.kernel, points, process.misfit_by_entry())
        return process.misfit + penalty, gradient

    quiet_start = centre if ridge is None else prior.with_ridge_at(centre, ridge)
    noisy_start = quiet_start.copy()
    noisy_start[Prior.NOISE] += _NOISY_START
    iterations = _ITERATIONS if ridge is None else _ITERATIONS_WITH_RIDGE
    optimum = optimize.minimize(
        misfit_and_gradient,
        min(quiet_start, noisy_start, key=lambda u: misfit_and_gradient(u)[0]),
        jac=True,
        bounds=[(-_FARTHEST_U, _FARTHEST_U)] * prior.size,
        options={"maxiter": iterations, "ftol": _MISFIT_TOLERANCE},
    )
    if not optimum.fun < _FAILED:
        raise Undetermined
    # Less half the log determinant of FᵀF, so that it does not depend on how the inputs are scaled.
    return prior.kernel(optimum.x), float(optimum.fun - np.log(singular_values).sum())


def _trend_terms(points: Floats) -> Floats:
    """Return 1 and the variables at each point."""
    return np.concatenate([np.ones((*points.shape[:-1], 1)), points], axis=-1)
