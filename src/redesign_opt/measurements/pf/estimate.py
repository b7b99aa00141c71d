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

_NOTABLE_FACTOR = 2  # between two models' bounds; a larger one earns a warning


@dataclass(frozen=True, eq=False)
class PfEstimate:
    """Estimates of a probability of failure from one sample. Probabilities are fractions.

    Attributes:
        recommended: The upper bound on p_f to use.
        model: The model behind it: "normal", "lognormal", "weibull" or "nonparametric".
        confidence: The confidence of every upper bound.
        pf: Every estimator's figure, or None if it cannot be used.
        absent: Why, for each estimator that cannot be used.
        fits: The test of each model that could be fitted.
        curves: The mean and standard deviation of each normal curve behind an estimator.
        bootstrap: The p_f of every resample.
        bootstrap_errors: The standard errors that the finite number of resamples leaves.
        values: The sample, sorted.
        limit: Where failure begins.
        fails: The side of the limit that fails: "above" or "below".
        outliers: Possible outliers, which are kept in every result.
        warnings: What to know before using the figures.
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
    fails: str
    outliers: tuple[float, ...]
    warnings: tuple[str, ...]

    @property
    def n(self) -> int:
        """The number of values."""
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

    Args:
        values: The sample.
        fails_above: The limit, if values above it fail.
        fails_below: The limit, if values below it fail. Give exactly one of the two.
        confidence: The confidence of the upper bounds.
        resamples: The number of bootstrap resamples.
        seed: The seed of the resampling.

    Returns:
        The recommended bound, with the figure of every estimator.

    Raises:
        InputError: For fewer than two values, or for identical ones.
    """
    sample = as_sample(values)
    limit = as_limit(fails_above, fails_below)
    confidence = validate.confidence(confidence)
    resamples = validate.count(
        "resamples", resamples, bootstrap.MIN_RESAMPLES, bootstrap.MAX_RESAMPLES
    )
    rng = stream(validate.count("the seed", seed, 0), "bootstrap")
    estimators = Estimators(sample[None], limit, confidence, resamples, rng)
    reasons = {name: estimators.why_unusable(name) for name in NAMES}
    absent = {name: reason for name, reason in reasons.items() if reason}
    pf = {name: float(estimators.pf(name)[0]) for name in NAMES if name not in absent}

    fits = models.fit_models(sample)
    outliers = models.find_outliers(sample)
    model, warnings = _recommend(pf, fits)
    warnings += models.diagnose(sample, fits, outliers)
    if pf["classical"] > 0.5:
        warnings.append("the mean itself is past the limit: check which side fails")

    def mean_and_std(name: str) -> tuple[float, float]:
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
        curves={name: mean_and_std(name) for name in CURVES if name in pf},
        bootstrap=ndtr(-estimators.resampled_index[0]),
        bootstrap_errors=bootstrap.standard_errors(estimators.resampled_index[0]),
        values=sample,
        limit=limit.value,
        fails="above" if limit.above else "below",
        outliers=outliers,
        warnings=tuple(warnings),
    )


def _recommend(pf: dict[str, float], fits: dict[str, ModelFit]) -> tuple[str, list[str]]:
    """Return the model whose bound to recommend, and the warnings that go with the choice."""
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
