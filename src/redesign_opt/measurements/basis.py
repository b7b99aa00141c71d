"""A- and B-basis values: what 99% and 90% of parts exceed, with 95% confidence."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats
from redesign_opt.measurements import models, order_statistics
from redesign_opt.measurements.checks import as_sample
from redesign_opt.measurements.models import ModelFit

_CONFIDENCE = 0.95
_SHARES = {"a": 0.01, "b": 0.10}
_SIZES = {key: order_statistics.size_needed(share, _CONFIDENCE) for key, share in _SHARES.items()}
_NOT_POSITIVE = "needs positive values"


@dataclass(frozen=True)
class Basis:
    """One method's A- and B-basis. A value that it cannot give is None, and `note` says why."""

    a: float | None
    b: float | None
    note: str = ""


@dataclass(frozen=True, eq=False)
class BasisValues:
    """Basis values by each method, in the units of the data.

    `fits` has the test of each model that could be fitted. `sizes_needed` has the sample sizes
    that the distribution-free "a" and "b" take; below them `hanson_koopmans` stands in.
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


def basis_values(values: ArrayLike) -> BasisValues:
    """Basis values of one batch of strengths, by the single-sample methods of CMH-17-1G.

    Raises InputError for fewer than two values, or for identical ones.
    """
    sample = as_sample(values)
    fits, outliers = models.fit_models(sample), models.find_outliers(sample)
    by_model = {
        model: _model_basis(model, sample) if model in fits else Basis(None, None, _NOT_POSITIVE)
        for model in models.MODELS
    }
    warnings = models.diagnose(sample, fits, outliers)
    warnings += [
        f"the data reject the {models.title(model)} model (p = {fit.p_value:.2g}); "
        "do not use its values"
        for model, fit in fits.items()
        if fit.rejected
    ]
    if sample[0] > 0 >= (by_model["normal"].a or 0):
        warnings.append("a normal basis value is negative: too few values for so wide a scatter")
    return BasisValues(
        n=len(sample),
        mean=float(sample.mean()),
        std=float(sample.std(ddof=1)),
        **by_model,
        nonparametric=_rank_basis(sample),
        hanson_koopmans=_hanson_koopmans_basis(sample),
        sizes_needed=dict(_SIZES),
        fits=fits,
        outliers=outliers,
        warnings=tuple(warnings),
    )


def _model_basis(model: str, sample: Floats) -> Basis:
    a, b = (models.lower_tolerance_limit(model, sample, p, _CONFIDENCE) for p in _SHARES.values())
    return Basis(a, b)


def _rank_basis(sample: Floats) -> Basis:
    a, b = (order_statistics.rank_limit(sample, p, _CONFIDENCE) for p in _SHARES.values())
    short = [f"{key.upper()} needs {n} values" for key, n in _SIZES.items() if len(sample) < n]
    return Basis(a, b, "; ".join(short))


def _hanson_koopmans_basis(sample: Floats) -> Basis:
    if sample[0] <= 0:
        return Basis(None, None, _NOT_POSITIVE)
    n = len(sample)
    if n >= _SIZES["a"]:
        return Basis(None, None, "use the distribution-free values")
    a = order_statistics.hanson_koopmans_limit(sample, n, _SHARES["a"], _CONFIDENCE)
    if n >= _SIZES["b"]:
        return Basis(a, None, "use the distribution-free B")
    rank = order_statistics.best_rank(n, _SHARES["b"], _CONFIDENCE)
    b = order_statistics.hanson_koopmans_limit(sample, rank, _SHARES["b"], _CONFIDENCE)
    return Basis(a, b, f"no B, since the lowest {rank} values tie" if b is None else "")
