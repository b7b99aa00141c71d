"""The limits on the probability of failure that a rule must meet."""

import math
from dataclasses import InitVar, dataclass, field

from redesign_opt import validate
from redesign_opt.errors import InputError

SMALLEST_LIMIT = 1e-12
_LOWEST_INDEX = 0.5  # a lower number is more likely a probability under the wrong key
_HIGHEST_INDEX = 7.0  # whose p_f is just above SMALLEST_LIMIT


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The most that p_f over the futures may be. What is None is not limited.

    Attributes:
        mean: The limit on the mean of p_f.
        p95: The limit on its 95th percentile.
        mean_index: `mean` stated as a reliability index instead. Only the p_f is kept.
        p95_index: The same for `p95`.
    """

    mean: float | None = None
    p95: float | None = None
    mean_index: InitVar[float | None] = None
    p95_index: InitVar[float | None] = None

    def __post_init__(self, mean_index: float | None, p95_index: float | None) -> None:
        validate.set_fields(
            self,
            mean=_limit_as_pf("mean", self.mean, mean_index),
            p95=_limit_as_pf("p95", self.p95, p95_index),
        )


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The limits on p_f before and after redesign.

    Attributes:
        before: For the first design.
        after: For the design that is built.
        measure: "pf", or "buffered" to limit the buffered p_f.
        as_safe_as_rule: Whether the mean and the 95th percentile after redesign may also be no
            higher than under the problem's rule. A result's `problem.limits` has those figures.
    """

    before: Limit = field(default_factory=Limit)
    after: Limit = field(default_factory=Limit)
    measure: str = "pf"
    as_safe_as_rule: bool = False

    def __post_init__(self) -> None:
        validate.instance("before", self.before, Limit)
        validate.instance("after", self.after, Limit)
        validate.one_of("measure", self.measure, ["pf", "buffered"])
        validate.instance("as_safe_as_rule", self.as_safe_as_rule, bool)


def _limit_as_pf(name: str, pf: float | None, index: float | None) -> float | None:
    """Return the checked limit, which may be stated as a p_f or as a reliability index."""
    if index is not None:
        if pf is not None:
            raise InputError(f"give either {name} or {name}_index, not both")
        if not _LOWEST_INDEX <= validate.number(f"{name}_index", index) <= _HIGHEST_INDEX:
            raise InputError(
                f"{name}_index is a reliability index, such as 3.8, and must be from "
                f"{_LOWEST_INDEX:g} to {_HIGHEST_INDEX:g}, but is {index:g}; a probability goes "
                f"under {name}"
            )
        return math.erfc(index / math.sqrt(2)) / 2  # Φ(-index)
    if pf is not None and validate.fraction(name, pf) < SMALLEST_LIMIT:
        raise InputError(f"{name} must be at least {SMALLEST_LIMIT:g}, but is {pf:g}")
    return pf
