"""A- and B-basis values: what 99% and 90% of parts exceed, with 95% confidence."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from frozendict import frozendict
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats, read_only
from redesign_opt.errors import InputError
from redesign_opt.measurements import groupings
from redesign_opt.measurements.assumptions import AssumptionTest
from redesign_opt.measurements.basis import order_statistics
from redesign_opt.measurements.basis.batches import (
    anova_limit,
    check_alike,
    check_outliers,
    widened,
    widened_batches,
)
from redesign_opt.measurements.distributions import models
from redesign_opt.measurements.distributions.models import ModelFit
from redesign_opt.measurements.inputs import as_array, as_sample

CONFIDENCE = 0.95
SHARES = {"a": 0.01, "b": 0.10}  # of the population, that may fall below each basis value
_SIZES_NEEDED = {
    key: order_statistics.size_needed(share, CONFIDENCE) for key, share in SHARES.items()
}
_MODELS_IN_ORDER = ("normal", "weibull", "lognormal")  # the first that fits is recommended
_BATCHES_FOR_ANOVA = 5  # the handbook counts values from fewer only as estimates
# Below this p-value of equal means, batches that pass the handbook's test still earn a warning.
_HINT_OF_BATCHES = 0.25


@dataclass(frozen=True)
class Basis:
    """One method's A- and B-basis.

    Attributes:
        a: The A-basis, or None if the method cannot give it.
        b: The B-basis, or None if the method cannot give it.
        note: Why a value is missing, or how it was found.
    """

    a: float | None
    b: float | None
    note: str = ""


NOT_POSITIVE = Basis(None, None, "needs positive values")
_NO_BATCHES = Basis(None, None, "needs two batches, one of them of two values")
_NO_CONDITIONS = Basis(None, None, "needs two conditions")


@dataclass(frozen=True, eq=False)
class BasisValues:
    """Basis values by each method, in the units of the data.

    Attributes:
        n: The number of values.
        mean: Their mean.
        std: Their standard deviation.
        normal: By the normal model.
        lognormal: By the lognormal model.
        weibull: By the two-parameter Weibull model.
        nonparametric: By the values' ranks, with no model.
        hanson_koopmans: By extrapolation, for samples too small for `nonparametric`. It needs
            positive values, and assumes that the logarithm of their CDF is concave.
        sizes_needed: The sample sizes that `nonparametric` takes, under "a" and "b".
        fits: The test of each model that could be fitted.
        outliers: Possible outliers, which are kept in every result.
        warnings: What to know before using the values.
        anova: By the analysis of variance, which allows for batches that differ.
        pooled_sd: With the standard deviation of all conditions together.
        pooled_cv: With the coefficient of variation of all conditions together.
        recommended: The values to use, which are those of `method`.
        method: The name of the attribute to which the checks led.
        checks: The tests that chose the method, in the order in which they were made.
        modified_cv: Whether the modified cv was asked for.
        values: The values, sorted.
        batches: The values of each batch, if batches were named.
    """

    n: int
    mean: float
    std: float
    normal: Basis
    lognormal: Basis
    weibull: Basis
    nonparametric: Basis
    hanson_koopmans: Basis
    sizes_needed: dict[str, int]
    fits: dict[str, ModelFit]
    outliers: tuple[float, ...]
    warnings: tuple[str, ...]
    anova: Basis = _NO_BATCHES
    pooled_sd: Basis = _NO_CONDITIONS
    pooled_cv: Basis = _NO_CONDITIONS
    recommended: Basis = Basis(None, None)
    method: str = ""
    checks: tuple[AssumptionTest, ...] = ()
    modified_cv: bool = False
    values: Floats = field(default_factory=lambda: read_only([]), repr=False)
    batches: Mapping[str, Floats] = field(default_factory=frozendict, repr=False)


def basis_values(
    values: ArrayLike, *, batches: ArrayLike | None = None, modified_cv: bool = False
) -> BasisValues:
    """Find the A- and B-basis values of strengths in one condition, by CMH-17-1G.

    It recommends ANOVA if the batches differ; else the first of the normal, Weibull and lognormal
    models that fits; else a distribution-free value.

    Args:
        values: The test results.
        batches: The label of each value's batch.
        modified_cv: Raise a low scatter, for the normal model and the test between batches.

    Returns:
        The values by every method, and the recommended ones.

    Raises:
        InputError: For fewer than two values, or for identical ones.
    """
    sample = as_sample(values)
    by_batch = {}
    if batches is not None:
        labels = groupings.as_labels(batches, len(sample), "batches")
        by_batch = groupings.split(as_array(values, "values"), labels)
    if modified_cv and sample[0] <= 0:
        raise InputError(f"the modified cv needs positive values, but one is {sample[0]:g}")
    fits = models.fit_models(sample)
    outliers = models.find_outliers(sample)
    by_model = {
        model: _model_basis(model, sample) if model in fits else NOT_POSITIVE
        for model in models.MODELS
    }
    if modified_cv:
        by_model["normal"] = replace(_model_basis("normal", widened(sample)), note="modified cv")
    method, checks = _choose_method(by_batch, fits, outliers, modified_cv)
    result = BasisValues(
        n=len(sample),
        mean=float(sample.mean()),
        std=float(sample.std(ddof=1)),
        normal=by_model["normal"],
        lognormal=by_model["lognormal"],
        weibull=by_model["weibull"],
        nonparametric=_rank_basis(sample),
        hanson_koopmans=_hanson_koopmans_basis(sample),
        sizes_needed=dict(_SIZES_NEEDED),
        fits=fits,
        outliers=outliers,
        warnings=(),
        anova=_anova_basis(list(by_batch.values())),
        checks=tuple(checks),
        modified_cv=bool(modified_cv),
        values=read_only(sample),
        batches=frozendict({name: read_only(batch) for name, batch in by_batch.items()}),
    )
    return recommend(result, method)


def recommend(result: BasisValues, method: str) -> BasisValues:
    """Return the result with this method's values recommended, and the warnings that follow."""
    basis = getattr(result, method)
    if method == "nonparametric":
        ranks, extrapolated = result.nonparametric, result.hanson_koopmans
        if ranks.b is None:
            method = "hanson_koopmans"
            basis = extrapolated
        elif ranks.a is None:
            note = ranks.note if extrapolated.a is None else "A by Hanson-Koopmans"
            basis = Basis(extrapolated.a, ranks.b, note)
    result = replace(result, method=method, recommended=basis)
    return replace(result, warnings=(*_batch_warnings(result), *_value_warnings(result)))


def _choose_method(
    batches: Mapping[str, Floats],
    fits: Mapping[str, ModelFit],
    outliers: tuple[float, ...],
    modified_cv: bool,
) -> tuple[str, list[AssumptionTest]]:
    """Follow the handbook's flow chart. Return the method, and the tests that led to it."""
    outlier_finding = (
        f"possible outliers, kept: {models.list_values(outliers)}" if outliers else "no outlier"
    )
    checks = [AssumptionTest("outliers", not outliers, outlier_finding)]
    if groups := list(batches.values()):
        alike = check_alike(widened_batches(groups) if modified_cv else groups)
        checks += [check_outliers(batches), alike]
        if alike.held is False:
            return "anova", [*checks, groupings.check_equal_scatter(groups, "batches")]
    for model in _MODELS_IN_ORDER:
        if model not in fits:
            continue
        fit = fits[model]
        title = models.title(model)
        if fit.p_value is None:
            checks.append(AssumptionTest(model, None, f"too few values to check the {title} fit"))
            return model, checks
        finding = f"the values {'reject' if fit.rejected else 'fit'} a {title} distribution"
        checks.append(
            AssumptionTest(model, not fit.rejected, finding, fit.p_value, fit.anderson_darling)
        )
        if not fit.rejected:
            return model, checks
    return "nonparametric", checks


def _batch_warnings(result: BasisValues) -> list[str]:
    batches = list(result.batches.values())
    anova_b = result.anova.b
    recommended_b = result.recommended.b
    failed = {check.name: check.finding for check in result.checks if check.held is False}
    notes = [failed[name] for name in ("outliers_in_batches", "equal_scatter") if name in failed]
    if len(batches) == 1:
        notes.append("the values are of one batch, and the basis values hold for that batch alone")
    if result.method == "anova" and len(batches) < _BATCHES_FOR_ANOVA:
        notes.append(
            f"the batches differ, and the handbook wants {_BATCHES_FOR_ANOVA} for ANOVA; "
            f"with {len(batches)} its values are low, and count only as estimates"
        )
    is_above_anova = anova_b is not None and recommended_b is not None and recommended_b > anova_b
    if is_above_anova and groupings.same_mean(batches) < _HINT_OF_BATCHES:
        notes.append(
            "the batches pass the handbook's test, which is weak, but their means hint at a "
            f"difference; ANOVA's B-basis of {anova_b:.6g} allows for it"
        )
    return notes


def _value_warnings(result: BasisValues) -> list[str]:
    notes = models.diagnose(result.values, result.fits, result.outliers)
    notes += [
        f"the data reject the {models.title(model)} model (p = {fit.p_value:.2g}); "
        "do not use its values"
        for model, fit in result.fits.items()
        if fit.rejected and not result.method.startswith("pooled")
    ]
    if result.method.startswith("pooled") and result.fits["normal"].rejected:
        notes.append("pooling takes the values as normal, though alone they reject that")
    if result.values[0] > 0:
        if (result.normal.a or 0) <= 0:
            notes.append("a normal basis value is negative: too few values for so wide a scatter")
        elif result.recommended.a is not None and result.recommended.a <= 0:
            notes.append("a recommended value is negative: too few tests for so wide a scatter")
    if result.modified_cv and result.method not in ("normal", "pooled_sd", "pooled_cv"):
        notes.append("the modified cv is for normal data in like batches, so it was not applied")
    return notes


def _basis_from(limit_at: Callable[[float], float | None], note: str = "") -> Basis:
    """Return the A- and B-basis, given the lower tolerance limit for a share of the population."""
    return Basis(limit_at(SHARES["a"]), limit_at(SHARES["b"]), note)


def _anova_basis(batches: list[Floats]) -> Basis:
    if len(batches) < 2 or max(map(len, batches)) < 2:
        return _NO_BATCHES
    return _basis_from(lambda share: anova_limit(batches, share, CONFIDENCE))


def _model_basis(model: str, sample: Floats) -> Basis:
    return _basis_from(lambda share: models.lower_tolerance_limit(model, sample, share, CONFIDENCE))


def _rank_basis(sample: Floats) -> Basis:
    shortfalls = [
        f"{key.upper()} needs {n} values" for key, n in _SIZES_NEEDED.items() if len(sample) < n
    ]
    return _basis_from(
        lambda share: order_statistics.rank_limit(sample, share, CONFIDENCE), "; ".join(shortfalls)
    )


def _hanson_koopmans_basis(sample: Floats) -> Basis:
    if sample[0] <= 0:
        return NOT_POSITIVE
    n = len(sample)
    if n >= _SIZES_NEEDED["a"]:
        return Basis(None, None, "use the distribution-free values")
    a = order_statistics.hanson_koopmans_limit(sample, n, SHARES["a"], CONFIDENCE)
    if n >= _SIZES_NEEDED["b"]:
        return Basis(a, None, "use the distribution-free B")
    rank = order_statistics.HANDBOOK_B_RANKS[n]
    b = order_statistics.hanson_koopmans_limit(sample, rank, SHARES["b"], CONFIDENCE)
    return Basis(a, b, f"no B, since the lowest {rank} values tie" if b is None else "")
