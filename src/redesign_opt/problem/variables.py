"""Design variables, and the map from standard normal space to a model's inputs."""

import math
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError, suggestion
from redesign_opt.problem.distributions import BY_NAME, Distribution, from_normal, is_constant

Inputs = dict[str, Floats]  # each variable's values, an entry a point
Design = Mapping[str, float | str]  # each design variable's value; of a catalogue, a row's name
Correlations = Mapping[tuple[str, str], float]

MOST_SIZES = 10_000  # of one variable
MOST_COMBINATIONS = 1_000_000  # of stock sizes; every one is calculated
MOST_MIXED_COMBINATIONS = 10_000  # beside continuous variables, where each one tried is sized
_BOUNDS_LEFT_OUT = (-np.inf, np.inf)
_SIZE_ROUNDING = 1e-9  # relative; so that 0.3 counts as three steps of 0.1
_SCATTER_FAMILIES = [name for name in BY_NAME if name not in ("constant", "log_t", "student_t")]


@dataclass(frozen=True)
class Scatter:
    """Manufacturing scatter about a design variable's chosen value.

    Attributes:
        distribution: "normal", "lognormal", "uniform", "triangular", "weibull" or "gumbel".
        cv: The standard deviation over the chosen value.
        std: In place of `cv`: the standard deviation itself.
    """

    distribution: str
    _: KW_ONLY
    cv: float | None = None
    std: float | None = None

    def __post_init__(self) -> None:
        validate.one_of("distribution", self.distribution, _SCATTER_FAMILIES)
        if self.cv is None and self.distribution in ("lognormal", "weibull"):
            raise InputError(f"{self.distribution} scatter needs cv")
        _deviation(self)  # checks cv and std


@dataclass(frozen=True)
class DesignVariable:
    """A dimension that sizing may choose.

    Attributes:
        bounds: The lowest and the highest value. Equal bounds fix it. Not needed with `values`.
        scatter: How the built part varies about the chosen value.
        unit: A label; nothing is converted.
        step: If given, the variable takes whole steps from its lower bound.
        values: If given, it takes one of these stock sizes.
    """

    bounds: tuple[float, float] = _BOUNDS_LEFT_OUT
    _: KW_ONLY
    scatter: Scatter | None = None
    unit: str = ""
    step: float | None = None
    values: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if self.values is not None:
            _settle_values(self)
        if self.bounds is _BOUNDS_LEFT_OUT:
            raise InputError("the key 'bounds' is missing; or list stock sizes as values")
        validate.set_fields(self, bounds=validate.interval("bounds", self.bounds))
        validate.text("unit", self.unit)
        if self.scatter is not None:
            validate.instance("scatter", self.scatter, Scatter)
        if self.step is not None:
            validate.set_fields(self, step=validate.positive("step", self.step))
            low, high = self.bounds
            if (high - low) / self.step >= MOST_SIZES:
                raise InputError(
                    f"step = {self.step:g} gives over {MOST_SIZES:,} sizes, the limit; leave it "
                    "out, so that the variable is continuous"
                )
            if 0 < high - low < self.step * (1 - _SIZE_ROUNDING):
                raise InputError(f"step = {self.step:g} is wider than the bounds")


def stock_sizes(variable: DesignVariable) -> Floats | None:
    """Return the values that a variable may take, rising; None if it is continuous."""
    if variable.step is None:
        return None if variable.values is None else np.array(variable.values)
    low, high = variable.bounds
    steps = np.arange(int((high - low) / variable.step + _SIZE_ROUNDING) + 1)
    # Rounding to 14 digits gives 0.3, not 0.30000000000000004.
    return np.array([float(f"{low + variable.step * count:.14g}") for count in steps])


def check_value(name: str, variable: DesignVariable, value: float) -> None:
    """Refuse a value that the design variable cannot take."""
    low, high = variable.bounds
    if not low <= validate.number(name, value) <= high:
        raise InputError(f"{name} = {value:g} is outside its bounds [{low:g}, {high:g}]")
    sizes = stock_sizes(variable)
    if sizes is not None and not np.isclose(sizes, value, rtol=_SIZE_ROUNDING, atol=0).any():
        raise InputError(f"{name} = {value:g} is not one of its stock sizes")


def check_combinations(design: Mapping[str, DesignVariable]) -> None:
    """Refuse more combinations of stock sizes than sizing can go through."""
    counts, has_continuous = {}, False
    for name, variable in design.items():
        sizes = stock_sizes(variable)
        if sizes is not None:
            counts[name] = len(sizes)
        elif variable.bounds[0] < variable.bounds[1]:
            has_continuous = True
    combinations = math.prod(counts.values())
    most = MOST_MIXED_COMBINATIONS if has_continuous else MOST_COMBINATIONS
    if combinations > most:
        listed = " × ".join(f"{count} of {name}" for name, count in counts.items())
        many = f"{combinations:,}" if combinations < 1e12 else "over 1e12"
        limit = f"{most:,} beside continuous variables" if has_continuous else f"{most:,}"
        raise InputError(
            f"design: the stock sizes have {many} combinations ({listed}); the limit is {limit}. "
            "Narrow them, or make some continuous"
        )


def _settle_values(variable: DesignVariable) -> None:
    given = variable.values
    if variable.step is not None:
        raise InputError("give either step or values, not both")
    if not isinstance(given, list | tuple | range | np.ndarray) or not len(given):
        raise InputError(f"values must be a list of at least one size, not {given!r}")
    validate.whole("the number of values", len(given), 1, MOST_SIZES)
    values = tuple(sorted({validate.number("each of values", value) for value in given}))
    if variable.bounds is _BOUNDS_LEFT_OUT:
        validate.set_fields(variable, bounds=(values[0], values[-1]))
    low, high = validate.interval("bounds", variable.bounds)
    if values[0] < low or values[-1] > high:
        raise InputError(
            f"values run from {values[0]:g} to {values[-1]:g}, past the bounds [{low:g}, {high:g}]"
            "; with values, bounds can be left out"
        )
    validate.set_fields(variable, values=values)


class InputSpace:
    """The map from independent standard normal variables, u, to a model's inputs.

    The u are first correlated, and each is then mapped to its variable's distribution.

    Attributes:
        design: All the design variables.
        random: All the random variables.
        varying: The distribution along each axis of u: of the variables in `used` that vary.
    """

    def __init__(
        self,
        design: Mapping[str, DesignVariable],
        random: Mapping[str, Distribution],
        correlations: Correlations,
        used: Collection[str] | None = None,
    ) -> None:
        self.design, self.random = design, random
        scatter = {
            name: _deviation(variable.scatter)
            for name, variable in design.items()
            if variable.scatter
        }
        distributions = scatter | dict(random)
        names = [name for name in distributions if not is_constant(distributions[name])]
        matrix = correlation_matrix(names, correlations)
        self.varying = {name: distributions[name] for name in names if used is None or name in used}
        kept = [name in self.varying for name in names]
        self._mixing = mixing_matrix(matrix[np.ix_(kept, kept)])

    @property
    def dimensions(self) -> int:
        return len(self.varying)

    def nominal(self, designs: Floats) -> Inputs:
        """Return the inputs of `designs` (a row each), with every variable nominal."""
        inputs = dict(zip(self.design, designs.T, strict=True))
        for name, distribution in self.random.items():
            inputs[name] = np.full(len(designs), distribution.nominal)
        return inputs

    def draw(self, u: Floats) -> Inputs:
        """Return the random variables and the design scatter at `u`, a row a sample."""
        correlated = self._mixing @ u.T
        return {
            name: from_normal(distribution, row)
            for (name, distribution), row in zip(self.varying.items(), correlated, strict=True)
        }

    def as_built(self, designs: Floats, drawn: Inputs) -> Inputs:
        """Return the inputs of `designs` (one row, or a row a sample) under what was `drawn`."""
        count = max(map(len, [designs, *drawn.values()]))
        inputs = self.nominal(np.broadcast_to(designs, (count, len(self.design))))
        for name, values in drawn.items():
            inputs[name] = self.varied(name, inputs[name], values)
        return inputs

    def varied(self, name: str, nominal: Floats, drawn: Floats) -> Floats:
        """Return one variable's values, given its nominal ones and what was drawn for it."""
        scatter = self.design[name].scatter if name in self.design else None
        if scatter is None:
            return drawn
        return nominal + drawn if scatter.cv is None else nominal * drawn


def mixing_matrix(correlations: Floats) -> Floats:
    """Return the matrix that gives independent standard normals these correlations.

    It is the symmetric square root, which, unlike Cholesky's, exists for a correlation of 1 too.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(correlations)
    return eigenvectors * np.sqrt(np.maximum(eigenvalues, 0)) @ eigenvectors.T


def _deviation(scatter: Scatter) -> Distribution:
    """Return the factor on the chosen value for relative scatter, else what is added to it."""
    mean = 0.0 if scatter.cv is None else 1.0
    return BY_NAME[scatter.distribution](mean=mean, std=scatter.std, cv=scatter.cv)


def correlation_matrix(names: list[str], correlations: Correlations) -> Floats:
    """Return the matrix of the stated correlations, and refuse those that cannot hold."""
    matrix = np.eye(len(names))
    for pair, given in correlations.items():
        if not isinstance(pair, tuple) or len(set(pair)) != 2 or len(pair) != 2:
            raise InputError(f"correlation: {pair!r} must be two different variables")
        with validate.errors_at(f"correlation between {pair[0]} and {pair[1]}"):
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
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    if names and eigenvalues[0] < -1e-10:  # negative by more than rounding
        # The variables at fault are those in the negative eigenvalue's vector.
        weights = dict(zip(names, eigenvectors[:, 0], strict=True))
        involved = [name for name in names if abs(weights[name]) > 1e-6]
        raise InputError(
            f"correlation: the coefficients among {', '.join(involved)} cannot all hold at once "
            "(their matrix is not positive semi-definite)"
        )
    return matrix
