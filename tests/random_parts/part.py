"""A part that is simple enough to have exact answers.

It has two dimensions, x and y, in multiples of a reference size. Each value of a mode's response
is a power law in them, times a power of one load that all modes share, times lognormal scatter.
A mode's `usage` is its nominal response over its headroom, or the inverse if it fails below, so
that more is always worse.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Error:
    """`kind` "uniform" or "normal" is an error, 1 less the factor; "lognormal" is the factor."""

    kind: str
    mean: float
    std: float

    def factor(self, score):
        """True over calculated, or over measured. It rises with the normal score."""
        if self.kind == "lognormal":
            spread = log_spread(self.std / self.mean)
            return self.mean * np.exp(spread * score - spread**2 / 2)
        if self.kind == "uniform":
            score = np.sqrt(3) * (2 * special.ndtr(score) - 1)
        return 1 - self.mean + self.std * score


@dataclass(frozen=True)
class Mode:
    """Either the allowable scatters by `cv`, or each value does, independently of the others."""

    name: str
    sign: int  # 1 if it fails above its allowable, -1 if below
    margin: str
    factor_of_safety: float
    design_value: float
    baseline: float
    usages: np.ndarray  # of each value, at x = y = 1
    powers: np.ndarray  # a row a value: its usage falls with these powers of x and y
    load_power: float
    cv: float
    allowable_scatters: bool
    model: Error
    test: Error
    tested: bool
    # If not None, the errors are offsets, and this is added to the response and its design value.
    zero: float | None = None

    @property
    def headroom(self):
        return self.design_value - self.baseline

    def usages_at(self, designs):
        """A column a value."""
        return self.usages * np.exp(-np.log(designs) @ self.powers.T)

    def margin_at(self, usage):
        total = self.baseline + self.headroom * usage**self.sign
        if self.margin == "difference":
            return self.sign * (self.design_value - total)
        factor = (self.design_value / total) ** self.sign
        return factor if self.margin == "factor" else factor / self.factor_of_safety - 1

    def usage_at(self, margin):
        if self.margin == "difference":
            total = self.design_value - self.sign * margin
        else:
            factor = margin if self.margin == "factor" else (margin + 1) * self.factor_of_safety
            total = self.design_value / factor**self.sign
        return np.maximum((total - self.baseline) / self.headroom, 1e-9) ** self.sign

    def offset(self, error, score):
        """An error as an offset: the same share of the headroom."""
        return self.headroom * (error.factor(score) - 1)

    def model_factor(self, score):
        """The factor on the response that makes the same parts fail as the model error does."""
        if self.zero is None:
            return self.model.factor(score)
        # The allowable is constant, so an offset only takes away from the headroom.
        return 1 / np.maximum(1 - self.offset(self.model, score) / self.headroom, 1e-9)


@dataclass(frozen=True)
class Part:
    """It costs `prices` @ (x, y). Its strongest design has both at their upper bounds."""

    modes: tuple[Mode, ...]
    prices: np.ndarray
    bounds: np.ndarray  # a row a dimension
    stock: tuple[np.ndarray | None, np.ndarray | None]  # if y has stock sizes, so has x
    most_aspect: float | None  # a constraint on y / x
    units: np.ndarray  # the reference sizes
    load: tuple[str, float]  # its distribution and its cv; its mean is 1
    error_correlation: float  # between the first two modes, of true over calculated
    similarity: tuple[float, float | None] | None  # the correlation, and at what change
    last_is_alone: bool = False  # whether the last mode has limits of its own


def log_spread(cv):
    """The standard deviation of a lognormal variable's logarithm."""
    return np.sqrt(np.log1p(cv**2))
