"""Every estimator of p_f, applied to many samples at once."""

from functools import cached_property

import numpy as np
from scipy import stats
from scipy.special import ndtr

from redesign_opt.arrays import Floats
from redesign_opt.measurements.distributions import models
from redesign_opt.measurements.inputs import Limit
from redesign_opt.measurements.pf import bootstrap, cdf_fits
from redesign_opt.measurements.pf.cdf_fits import Curve

# The estimators: normal curves fitted to the sample, bootstraps, and confidence bounds.
CURVES = ("classical", "rms", "ks", "csp", "cec")
BOOTSTRAPS = ("bootstrap_p95", "bootstrap_cvar90")
BOUND_OF_MODEL = {"normal": "exact", "lognormal": "lognormal", "weibull": "weibull"}
NAMES = (*CURVES, *BOOTSTRAPS, *BOUND_OF_MODEL.values(), "nonparametric")


class Estimators:
    """The estimates from each row of `samples`. Work that several share is done once."""

    def __init__(
        self,
        samples: Floats,
        limit: Limit,
        confidence: float,
        resamples: int,
        rng: np.random.Generator,
    ) -> None:
        self._samples = samples
        self._limit = limit
        self._confidence = confidence
        self._resamples = resamples
        self._rng = rng
        # Standardised, and mirrored if need be so that failure is always above.
        mean, std = samples.mean(axis=1), samples.std(axis=1, ddof=1)
        self._z = np.sort(limit.sign * (samples - mean[:, None]) / std[:, None])
        self._z_limit = limit.sign * (limit.value - mean) / std
        self._curves = {"classical": Curve(np.ones(len(samples)), np.zeros(len(samples)))}

    def why_unusable(self, name: str) -> str:
        """Return why an estimator cannot be used on these samples, or "" if it can."""
        if name == "cec" and self._z.shape[1] < 3:
            return "needs 3 values"
        if name in ("lognormal", "weibull") and min(self._samples.min(), self._limit.value) <= 0:
            return "needs positive values and a positive limit"
        return ""

    def pf(self, name: str) -> Floats:
        """Return one estimator's p_f for each sample."""
        if name in CURVES:
            slope, offset = self.curve(name)
            return ndtr(-(slope * self._z_limit + offset))
        if name in BOOTSTRAPS:
            return self._bootstraps[name]
        if name == "nonparametric":
            return self._binomial_bound()
        model = "normal" if name == "exact" else name
        return models.pf_bounds(model, self._samples, self._limit, self._confidence)

    def curve(self, name: str) -> Curve:
        """Return the normal curve behind one of the estimators in CURVES."""
        if name not in self._curves:
            if name == "rms":
                curve = cdf_fits.fit_rms(self._z)
            elif name == "ks":
                curve = cdf_fits.fit_ks(self._z, self.curve("rms"))
            else:
                curve = cdf_fits.fit_below(self._z, self.curve("rms"), whole_step=name == "cec")
            self._curves[name] = curve
        return self._curves[name]

    @cached_property
    def resampled_index(self) -> Floats:
        """The reliability index of every resample, with the shape (samples, resamples)."""
        return bootstrap.resample_index(self._z, self._z_limit, self._resamples, self._rng)

    @cached_property
    def _bootstraps(self) -> dict[str, Floats]:
        return bootstrap.upper_estimates(self.resampled_index)

    def _binomial_bound(self) -> Floats:
        """Return Clopper and Pearson's bound, from the count of values at or past the limit."""
        n = self._z.shape[1]
        failed = (self._limit.sign * (self._samples - self._limit.value) >= 0).sum(axis=1)
        bound = stats.beta.ppf(self._confidence, failed + 1, np.maximum(n - failed, 1))
        return np.where(failed == n, 1.0, bound)
