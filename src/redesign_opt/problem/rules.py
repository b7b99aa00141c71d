"""Rules that say, before the test, which results lead to which redesign."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.by_mode import UNNAMED, Numbers, as_numbers, per_mode


@dataclass(frozen=True)
class Policy:
    """Size to the margin `initial`. If the margin corrected by the test is below `lower` or
    above `upper`, size again to the margin `redesign`. An infinite trigger never fires.

    With several modes, each number is a mapping by mode, or one number for all. A redesign is
    for safety if any tested mode is below its `lower`, and otherwise for weight if every one is
    above its `upper`. A mode that is not tested needs only `initial`, and keeps it.
    """

    initial: Numbers
    lower: Numbers
    upper: Numbers
    redesign: Numbers

    def __post_init__(self) -> None:
        validate.settle(
            self,
            initial=as_numbers("initial", self.initial),
            lower=as_numbers("lower", self.lower, infinite=True),
            upper=as_numbers("upper", self.upper, infinite=True),
            redesign=as_numbers("redesign", self.redesign),
        )
        named = [name for x in (self.lower, self.upper) if isinstance(x, Mapping) for name in x]
        lowers, uppers = (per_mode(x, named or [UNNAMED]) for x in (self.lower, self.upper))
        for name, lower in lowers.items():
            _check_order(lower, uppers.get(name, math.inf), f" for {name}" if name else "")

    @classmethod
    def without_redesign(cls, initial: Numbers) -> "Policy":
        """Size to `initial`, and keep the design whatever the test shows."""
        return cls(initial, -math.inf, math.inf, initial)


@dataclass(frozen=True, kw_only=True)
class ScopedRule:
    """What the rules of Villanueva, Haftka and Sankar (2011) share.

    The first design is sized to the margin `initial`, or given as `design`. A redesign may
    change only `variables` (default: all), each by at most the fraction `max_change`. One that
    saves less than the fraction `min_saving` of the cost is not made: this holds back redesigns
    for weight, or with `min_saving_for="all"` those for safety too.
    """

    lower: float
    upper: float
    initial: float | None = None
    design: Mapping[str, float] | None = None
    variables: tuple[str, ...] | None = None
    max_change: float | None = None
    min_saving: float | None = None
    min_saving_for: str = "weight"

    def __post_init__(self) -> None:
        validate.settle(
            self,
            lower=validate.non_negative("lower", self.lower),
            upper=validate.number("upper", self.upper, infinite=True),
        )
        _check_order(self.lower, self.upper)
        if (self.initial is None) == (self.design is None):
            raise InputError("give exactly one of initial (a margin) and design (dimensions)")
        if self.design is None:
            validate.settle(self, initial=validate.number("initial", self.initial))
        else:
            validate.instance("design", self.design, Mapping)
            design = {name: validate.number(name, value) for name, value in self.design.items()}
            validate.settle(self, design=frozendict(design))
        if self.variables is not None:
            validate.settle(self, variables=validate.texts("variables", self.variables))
        for name in ("max_change", "min_saving"):
            if getattr(self, name) is not None:
                validate.fraction(name, getattr(self, name))
        validate.one_of("min_saving_for", self.min_saving_for, ["weight", "all"])
        if self.min_saving_for == "all" and self.min_saving is None:
            raise InputError("min_saving_for needs min_saving")


@dataclass(frozen=True, kw_only=True)
class RatioRule(ScopedRule):
    """Restore the first design's margin if measured over calculated leaves [lower, upper]."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.lower <= 1 <= self.upper:
            raise InputError(
                "lower and upper are ratios of measured to calculated, such as 0.95 and 1.05, "
                "so 1 must lie between them"
            )


@dataclass(frozen=True, kw_only=True)
class ProbabilityRule(ScopedRule):
    """Redesign to the p_f `target` if the p_f estimated after the test leaves [lower, upper]."""

    target: float

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.fraction("upper", self.upper)
        validate.positive("target", self.target)
        if not self.lower <= self.target <= self.upper:
            raise InputError(f"target = {self.target:g} must lie between lower and upper")


Rule = Policy | RatioRule | ProbabilityRule
RULE_KINDS: dict[str, type[Rule]] = {
    "margin": Policy,
    "ratio": RatioRule,
    "probability": ProbabilityRule,
}


def _check_order(lower: float, upper: float, place: str = "") -> None:
    if lower > upper:
        raise InputError(f"lower = {lower:g} is above upper = {upper:g}{place}")
