"""Design variables, and the map from standard normal space to a model's inputs."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError, suggestion
from redesign_opt.problem.distributions import BY_NAME, Distribution, from_normal, is_constant

Inputs = dict[str, Floats]
Correlations = Mapping[tuple[str, str], float]

MOST_SIZES = 10_000
_FROM_VALUES = (-np.inf, np.inf)


@dataclass(frozen=True)
class Scatter:
    """Manufacturing scatter about the chosen value: relative (`cv`) or absolute (`std`)."""

    distribution: str
    _: KW_ONLY
    cv: float | None = None
    std: float | None = None

    def __post_init__(self) -> None:
        validate.one_of(
            "distribution",
            self.distribution,
            [k for k in BY_NAME if k not in ("constant", "log_t")],
        )
        if self.cv is None and self.distribution in ("lognormal", "weibull"):
            raise InputError(f"{self.distribution} scatter needs cv")
        _deviation(self)


@dataclass(frozen=True)
class DesignVariable:
    """A dimension that sizing may choose within `bounds`. Equal bounds fix it.

    With `step` it takes whole steps from the lower bound. With `values` it takes one of those
    stock sizes, and needs no bounds.
    """

    bounds: tuple[float, float] = _FROM_VALUES
    _: KW_ONLY
    scatter: Scatter | None = None
    unit: str = ""
    step: float | None = None
    values: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if self.values is not None:
            _settle_values(self)
        if self.bounds is _FROM_VALUES:
            raise InputError("the key 'bounds' is missing; or list stock sizes as values")
        validate.settle(self, bounds=validate.interval("bounds", self.bounds))
        validate.text("unit", self.unit)
        if self.scatter is not None:
            validate.instance("scatter", self.scatter, Scatter)
        if self.step is not None:
            validate.settle(self, step=validate.positive("step", self.step))
            low, high = self.bounds
            if (high - low) / self.step >= MOST_SIZES:
                raise InputError(
                    f"step = {self.step:g} gives over {MOST_SIZES:,} sizes, the limit; leave it "
                    "out, so that the variable is continuous"
                )
            if 0 < high - low < self.step * (1 - 1e-9):
                raise InputError(f"step = {self.step:g} is wider than the bounds")


def stock_sizes(variable: DesignVariable) -> Floats | None:
    """The values that it may take, rising; None if it is continuous."""
    if variable.step is None:
        return None if variable.values is None else np.array(variable.values)
    low, high = variable.bounds
    steps = np.arange(int((high - low) / variable.step + 1e-9) + 1)
    return np.array([float(f"{low + variable.step * count:.14g}") for count in steps])


def _settle_values(variable: DesignVariable) -> None:
    given = variable.values
    if variable.step is not None:
        raise InputError("give either step or values, not both")
    if not isinstance(given, list | tuple | range | np.ndarray) or not len(given):
        raise InputError(f"values must be a list of at least one size, not {given!r}")
    validate.whole("the number of values", len(given), 1, MOST_SIZES)
    values = tuple(sorted({validate.number("each of values", value) for value in given}))
    if variable.bounds is _FROM_VALUES:
        validate.settle(variable, bounds=(values[0], values[-1]))
    low, high = validate.interval("bounds", variable.bounds)
    if values[0] < low or values[-1] > high:
        raise InputError(
            f"values run from {values[0]:g} to {values[-1]:g}, past the bounds [{low:g}, {high:g}]"
            "; with values, bounds can be left out"
        )
    validate.settle(variable, values=values)


class InputSpace:
    """All of a problem's variables, of which those in `used` that vary span normal space."""

    def __init__(
        self,
        design: Mapping[str, DesignVariable],
        random: Mapping[str, Distribution],
        correlations: Correlations,
        used: Collection[str] | None = None,
    ) -> None:
        self.design, self.random = design, random
        scatter = {name: _deviation(v.scatter) for name, v in design.items() if v.scatter}
        varying = {name: d for name, d in (scatter | dict(random)).items() if not is_constant(d)}
        matrix = correlation_matrix(list(varying), correlations)
        kept = [used is None or name in used for name in varying]
        self.varying = {name: d for name, d in varying.items() if used is None or name in used}
        self._mixing = mixing_matrix(matrix[np.ix_(kept, kept)])

    @property
    def dimensions(self) -> int:
        return len(self.varying)

    def nominal(self, designs: Floats) -> Inputs:
        """The inputs of `designs` (a row each), with no scatter and nominal random variables."""
        fixed = {name: np.full(len(designs), d.nominal) for name, d in self.random.items()}
        return dict(zip(self.design, designs.T, strict=True)) | fixed

    def draw(self, scores: Floats) -> Inputs:
        """Random variables and design scatter at independent normal `scores`, a row a sample."""
        correlated = self._mixing @ scores.T
        return {
            name: from_normal(distribution, row)
            for (name, distribution), row in zip(self.varying.items(), correlated, strict=True)
        }

    def as_built(self, designs: Floats, drawn: Inputs) -> Inputs:
        """The inputs of `designs` (one row, or a row a sample) under the `drawn` variation."""
        count = max(map(len, [designs, *drawn.values()]))
        inputs = self.nominal(np.broadcast_to(designs, (count, len(self.design))))
        for name, values in drawn.items():
            inputs[name] = self.varied(name, inputs[name], values)
        return inputs

    def varied(self, name: str, nominal: Floats, drawn: Floats) -> Floats:
        """One variable's values, given its nominal ones and what was drawn for it."""
        scatter = self.design[name].scatter if name in self.design else None
        if scatter is None:
            return drawn
        return nominal + drawn if scatter.cv is None else nominal * drawn


def mixing_matrix(correlations: Floats) -> Floats:
    """Times independent normal scores, this gives scores with these correlations."""
    values, vectors = np.linalg.eigh(correlations)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def _deviation(scatter: Scatter) -> Distribution:
    """The factor on the chosen value if the scatter is relative, else what is added to it."""
    mean = 0.0 if scatter.cv is None else 1.0
    return BY_NAME[scatter.distribution](mean=mean, std=scatter.std, cv=scatter.cv)


def correlation_matrix(names: list[str], correlations: Correlations) -> Floats:
    matrix = np.eye(len(names))
    for pair, given in correlations.items():
        if not isinstance(pair, tuple) or len(set(pair)) != 2 or len(pair) != 2:
            raise InputError(f"correlation: {pair!r} must be two different variables")
        with validate.at(f"correlation between {pair[0]} and {pair[1]}"):
            for name in pair:
                if name not in names:
                    raise InputError(f"'{name}' does not vary here; {suggestion(name, names)}")
            if pair[::-1] in correlations:
                raise InputError("it is given twice")
            coefficient = validate.number("coefficient", given)
            if abs(coefficient) > 1:
                raise InputError(f"coefficient must be from -1 to 1, but is {coefficient:g}")
        first, second = map(names.index, pair)
        matrix[first, second] = matrix[second, first] = coefficient
    values, vectors = np.linalg.eigh(matrix)
    if names and values[0] < -1e-10:
        culprits = [n for n, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 1e-6]
        raise InputError(
            f"correlation: the coefficients among {', '.join(culprits)} cannot all hold at once "
            "(their matrix is not positive semi-definite)"
        )
    return matrix
