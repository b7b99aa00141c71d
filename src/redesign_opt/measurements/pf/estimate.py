"""A conservative probability of failure from one small sample."""

from dataclasses import dataclass

from numpy.typing import ArrayLike
from scipy.special import ndtr

from redesign_opt import validate
from redesign_opt.arrays import Floats, stream
from redesign_opt.measurements.distributions import models
from redesign_opt.measurements.distributions.models import ModelFit, title
from redesign_opt.measurements.inputs import as_limit, as_sample
from redesign_opt.measurements.pf import bootstrap
from redesign_opt.measurements.pf.estimators import BOUND_OF_MODEL, CURVES, NAMES, Estimators

_NOTABLE_FACTOR = 2  # between two models' bounds


@dataclass(frozen=True, eq=False)
class PfEstimate:
    """Estimates of p_f, as fractions, from the sorted `values`.

    `recommended` is an upper bound at `confidence`, and comes from `model`.
    `pf` has every estimator's figure; one that cannot be used is None, and `absent` says why.
    `curves` has the mean and standard deviation of each normal curve behind an estimator.
    `bootstrap` is the p_f of every resample, and `bootstrap_errors` the standard errors that
    their finite number leaves.
    """

    recommended: float
    model: str
    confidence: float
    pf: dict[str, float | None]
    absent: dict[str, str]
    fits: dict[str, ModelFit]
    curves: dict[str, tuple[float, float]]
    bootstrap: Floats
    bootstrap_errors: dict[str, float]
    values: Floats
    limit: float
    fails: str  # "above" or "below"
    outliers: tuple[float, ...]
    warnings: tuple[str, ...]

    @property
    def n(self) -> int:
        return len(self.values)


def estimate_pf(
    values: ArrayLike,
    *,
    fails_above: float | None = None,
    fails_below: float | None = None,
    confidence: float = 0.95,
    resamples: int = 5000,
    seed: int = 0,
) -> PfEstimate:
    """Estimate the probability that a value falls beyond a limit (Picheny et al. 2007).

    A small sample cannot tell the models apart, so the recommended figure is the highest of the
    exact normal bound and those lognormal and Weibull bounds whose model the data do not reject.
    If they reject all three it is the distribution-free bound.
    Raises InputError for fewer than two values, or for identical ones.
    """
    sample, limit = as_sample(values), as_limit(fails_above, fails_below)
    confidence = validate.confidence(confidence)
    resamples = validate.count(
        "resamples", resamples, bootstrap.MIN_RESAMPLES, bootstrap.MAX_RESAMPLES
    )
    rng = stream(validate.count("the seed", seed, 0), "bootstrap")
    estimators = Estimators(sample[None], limit, confidence, resamples, rng)
    absent = {name: reason for name in NAMES if (reason := estimators.obstacle(name))}
    pf = {name: float(estimators.pf(name)[0]) for name in NAMES if name not in absent}

    fits, outliers = models.fit_models(sample), models.find_outliers(sample)
    model, warnings = _recommend(pf, fits)
    warnings += models.diagnose(sample, fits, outliers)
    if pf["classical"] > 0.5:
        warnings.append("the mean itself is past the limit: check which side fails")

    def moments(name: str) -> tuple[float, float]:
        slope, offset = estimators.curve(name)
        std = float(sample.std(ddof=1) / slope[0])
        return float(sample.mean() - limit.sign * offset[0] * std), std

    return PfEstimate(
        recommended=pf[BOUND_OF_MODEL.get(model, model)],
        model=model,
        confidence=confidence,
        pf={name: pf.get(name) for name in NAMES},
        absent=absent,
        fits=fits,
        curves={name: moments(name) for name in CURVES if name in pf},
        bootstrap=ndtr(-estimators.resampled_index[0]),
        bootstrap_errors=bootstrap.standard_errors(estimators.resampled_index[0]),
        values=sample,
        limit=limit.value,
        fails="above" if limit.above else "below",
        outliers=outliers,
        warnings=tuple(warnings),
    )


def _recommend(pf: dict[str, float], fits: dict[str, ModelFit]) -> tuple[str, list[str]]:
    """The model to lead with, and the warnings that go with the choice."""
    bounds = {model: pf[name] for model, name in BOUND_OF_MODEL.items() if name in pf}
    plausible = [model for model in bounds if not fits[model].rejected]
    notes = []
    if fits["normal"].rejected:
        notes.append(
            f"the data reject the normal model (p = {fits['normal'].p_value:.2g}): "
            "do not rely on the estimates that assume it"
        )
    if not plausible:
        return "nonparametric", [*notes, "no model fits, so the bound only counts failures"]
    # The normal bound stays in: a failed check must never lower the figure.
    highest = max(["normal", *plausible], key=bounds.__getitem__)
    if highest not in plausible:
        notes.append("the normal bound is kept, since the models that fit give lower ones")
    elif bounds[highest] > _NOTABLE_FACTOR * min(bounds[model] for model in plausible):
        listed = ", ".join(f"{title(model)} {bounds[model]:.3g}" for model in plausible)
        notes.append(f"the choice of model matters, and the data cannot settle it: {listed}")
    return highest, notes
