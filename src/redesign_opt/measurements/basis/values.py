"""A- and B-basis values: what 99% and 90% of parts exceed, with 95% confidence."""

from collections.abc import Mapping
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
SHARES = {"a": 0.01, "b": 0.10}
_SIZES = {key: order_statistics.size_needed(share, CONFIDENCE) for key, share in SHARES.items()}
_NOT_POSITIVE = "needs positive values"
_MODELS_IN_ORDER = ("normal", "weibull", "lognormal")
_BATCHES_FOR_ANOVA = 5
_HINT_OF_BATCHES = 0.25  # the p-value below which passing the test between batches is no comfort


@dataclass(frozen=True)
class Basis:
    """One method's A- and B-basis. A value that it cannot give is None, and `note` says why."""

    a: float | None
    b: float | None
    note: str = ""


_NO_BATCHES = Basis(None, None, "needs two batches, one of them of two values")
_NO_CONDITIONS = Basis(None, None, "needs two conditions")


@dataclass(frozen=True, eq=False)
class BasisValues:
    """Basis values by each method, in the units of the data.

    `recommended` is that of `method`, to which the `checks` led. `fits` has the test of each model
    that could be fitted. `sizes_needed` has the sample sizes that the distribution-free "a" and
    "b" take; below them `hanson_koopmans` stands in. `batches` has the values of each, if named.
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
    """Basis values of strengths in one condition, by CMH-17-1G. `batches` has a label for each.

    It recommends ANOVA if the batches differ; else the first of the normal, Weibull and lognormal
    models that fits; else a distribution-free value. `modified_cv` raises a low scatter, for the
    normal model and the test between batches.
    Raises InputError for fewer than two values, or for identical ones.
    """
    sample, by_batch = as_sample(values), {}
    if batches is not None:
        labels = groupings.as_labels(batches, len(sample), "batches")
        by_batch = groupings.split(as_array(values, "values"), labels)
    if modified_cv and sample[0] <= 0:
        raise InputError(f"the modified cv needs positive values, but one is {sample[0]:g}")
    fits, outliers = models.fit_models(sample), models.find_outliers(sample)
    by_model = {
        model: _model_basis(model, sample) if model in fits else Basis(None, None, _NOT_POSITIVE)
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
        sizes_needed=dict(_SIZES),
        fits=fits,
        outliers=outliers,
        warnings=(),
        anova=_anova_basis(list(by_batch.values())),
        checks=tuple(checks),
        modified_cv=bool(modified_cv),
        values=read_only(sample),
        batches=frozendict({name: read_only(own) for name, own in by_batch.items()}),
    )
    return recommend(result, method)


def recommend(result: BasisValues, method: str) -> BasisValues:
    """The result with this method's values recommended, and with the warnings that follow."""
    basis = getattr(result, method)
    if method == "nonparametric":
        ranks, extrapolated = result.nonparametric, result.hanson_koopmans
        a = extrapolated.a if ranks.a is None else ranks.a
        b = extrapolated.b if ranks.b is None else ranks.b
        if ranks.b is None:
            method, basis = "hanson_koopmans", extrapolated
        elif ranks.a is None:
            basis = Basis(a, b, "A by Hanson-Koopmans" if a is not None else ranks.note)
    result = replace(result, method=method, recommended=basis)
    return replace(result, warnings=(*_doubts_of_batches(result), *_doubts_of_values(result)))


def _choose_method(
    batches: Mapping[str, Floats],
    fits: Mapping[str, ModelFit],
    outliers: tuple[float, ...],
    modified_cv: bool,
) -> tuple[str, list[AssumptionTest]]:
    found = f"possible outliers, kept: {models.listed(outliers)}" if outliers else "no outlier"
    checks = [AssumptionTest("outliers", not outliers, found)]
    if groups := list(batches.values()):
        alike = check_alike(widened_batches(groups) if modified_cv else groups)
        checks += [check_outliers(batches), alike]
        if alike.held is False:
            return "anova", [*checks, groupings.check_equal_scatter(groups, "batches")]
    for model in filter(fits.__contains__, _MODELS_IN_ORDER):
        fit, title = fits[model], models.title(model)
        if fit.p_value is None:
            return model, [
                *checks,
                AssumptionTest(model, None, f"too few values to check the {title} fit"),
            ]
        finding = f"the values {'reject' if fit.rejected else 'fit'} a {title} distribution"
        checks.append(
            AssumptionTest(model, not fit.rejected, finding, fit.p_value, fit.anderson_darling)
        )
        if not fit.rejected:
            return model, checks
    return "nonparametric", checks


def _doubts_of_batches(result: BasisValues) -> list[str]:
    batches, anova, chosen = list(result.batches.values()), result.anova.b, result.recommended.b
    failed = {check.name: check.finding for check in result.checks if check.held is False}
    notes = [failed[name] for name in ("outliers_in_batches", "equal_scatter") if name in failed]
    if len(batches) == 1:
        notes.append("the values are of one batch, and the basis values hold for that batch alone")
    if result.method == "anova" and len(batches) < _BATCHES_FOR_ANOVA:
        notes.append(
            f"the batches differ, and the handbook wants {_BATCHES_FOR_ANOVA} for ANOVA; "
            f"with {len(batches)} its values are low, and count only as estimates"
        )
    is_above_anova = anova is not None and chosen is not None and chosen > anova
    if is_above_anova and groupings.same_mean(batches) < _HINT_OF_BATCHES:
        notes.append(
            "the batches pass the handbook's test, which is weak, but their means hint at a "
            f"difference; ANOVA's B-basis of {anova:.6g} allows for it"
        )
    return notes


def _doubts_of_values(result: BasisValues) -> list[str]:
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


def _anova_basis(batches: list[Floats]) -> Basis:
    if len(batches) < 2 or max(map(len, batches)) < 2:
        return _NO_BATCHES
    a, b = (anova_limit(batches, share, CONFIDENCE) for share in SHARES.values())
    return Basis(a, b)


def _model_basis(model: str, sample: Floats) -> Basis:
    a, b = (models.lower_tolerance_limit(model, sample, p, CONFIDENCE) for p in SHARES.values())
    return Basis(a, b)


def _rank_basis(sample: Floats) -> Basis:
    a, b = (order_statistics.rank_limit(sample, p, CONFIDENCE) for p in SHARES.values())
    short = [f"{key.upper()} needs {n} values" for key, n in _SIZES.items() if len(sample) < n]
    return Basis(a, b, "; ".join(short))


def _hanson_koopmans_basis(sample: Floats) -> Basis:
    if sample[0] <= 0:
        return Basis(None, None, _NOT_POSITIVE)
    n = len(sample)
    if n >= _SIZES["a"]:
        return Basis(None, None, "use the distribution-free values")
    a = order_statistics.hanson_koopmans_limit(sample, n, SHARES["a"], CONFIDENCE)
    if n >= _SIZES["b"]:
        return Basis(a, None, "use the distribution-free B")
    rank = order_statistics.HANDBOOK_B_RANKS[n]
    b = order_statistics.hanson_koopmans_limit(sample, rank, SHARES["b"], CONFIDENCE)
    return Basis(a, b, f"no B, since the lowest {rank} values tie" if b is None else "")
