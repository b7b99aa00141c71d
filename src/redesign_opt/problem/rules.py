"""Rules that say, before the test, which results lead to which redesign."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.by_mode import UNNAMED, Numbers, as_numbers, per_mode
from redesign_opt.problem.variables import Design


@dataclass(frozen=True)
class Policy:
    """Size to a margin, test, and size again if the corrected margin is too low or too high.

    With several modes, each number is a mapping by mode, or one number for all. A redesign is
    for safety if any tested mode is below its `lower`, and otherwise for weight if every one is
    above its `upper`. A mode that is not tested needs only `initial`, and keeps it.

    Attributes:
        initial: The margin that the first design is sized to.
        lower: Redesign for safety if the corrected margin is below this; -inf or "never".
        upper: Redesign for weight if it is above this; inf or "never". To leave one mode out of
            that decision, give it "any", which stands for its `lower`.
        redesign: The corrected margin that a redesign is sized to.
    """

    initial: Numbers
    lower: Numbers
    upper: Numbers
    redesign: Numbers

    def __post_init__(self) -> None:
        lower_by_mode = _as_trigger("lower", self.lower, never=-math.inf)
        validate.set_fields(
            self,
            initial=as_numbers("initial", self.initial),
            lower=lower_by_mode,
            upper=_as_trigger("upper", self.upper, never=math.inf, any_is=lower_by_mode),
            redesign=as_numbers("redesign", self.redesign),
        )
        mode_names: list[str] = []
        for trigger in (self.lower, self.upper):
            if isinstance(trigger, Mapping):
                mode_names += trigger
        lowers = per_mode(self.lower, mode_names or [UNNAMED])
        uppers = per_mode(self.upper, mode_names or [UNNAMED])
        for name, lower in lowers.items():
            _check_order(lower, uppers.get(name, math.inf), f" for {name}" if name else "")

    @classmethod
    def without_redesign(cls, initial: Numbers) -> "Policy":
        """Return the policy that keeps its first design whatever the test shows.

        Args:
            initial: The margin to size to; with several modes, one for all or by mode.
        """
        return cls(initial, -math.inf, math.inf, initial)


@dataclass(frozen=True, kw_only=True)
class Triggers:
    """The margins of one test of a programme. Each is one number, or a mapping by mode.

    Attributes:
        lower: Redesign for safety below this corrected margin. A pass/fail test is made at it.
        upper: Redesign for weight above it. It may be None for a test that never lightens.
        redesign: The corrected margin that a redesign is sized to.
    """

    lower: Numbers
    upper: Numbers | None = None
    redesign: Numbers

    def __post_init__(self) -> None:
        upper = math.inf if self.upper is None else self.upper
        checked = Policy(0.0, self.lower, upper, self.redesign)  # only for its validation
        validate.set_fields(self, lower=checked.lower, redesign=checked.redesign)
        if self.upper is not None:
            validate.set_fields(self, upper=checked.upper)


@dataclass(frozen=True)
class ProgrammePolicy:
    """A `Policy` for several tests: size to the margin `initial`, and apply each test's triggers.

    Attributes:
        initial: The first design's margin: one number, or a mapping by mode.
        tests: The `Triggers` of each test, by its name.
    """

    initial: Numbers
    tests: Mapping[str, Triggers]

    def __post_init__(self) -> None:
        validate.instance("tests", self.tests, Mapping)
        for name, triggers in self.tests.items():
            validate.instance(f"test.{name}", triggers, Triggers)
        validate.set_fields(
            self, initial=as_numbers("initial", self.initial), tests=frozendict(self.tests)
        )


MarginRule = Policy | ProgrammePolicy


def triggers_of(rule: MarginRule) -> Sequence[Triggers | Policy]:
    """Return each test's triggers, in order. A `Policy` is the triggers of its one test."""
    return [rule] if isinstance(rule, Policy) else list(rule.tests.values())


def never_redesigns(rule: Policy) -> bool:
    """Return whether no reading of any test can lead to a redesign."""
    return rule.lower == -math.inf and rule.upper == math.inf


@dataclass(frozen=True, kw_only=True)
class ScopedRule:
    """What the rules of Villanueva, Haftka and Sankar (2011) share: see RatioRule's attributes."""

    lower: float
    upper: float
    initial: float | None = None
    design: Design | None = None
    variables: tuple[str, ...] | None = None
    max_change: float | None = None
    min_saving: float | None = None
    min_saving_for: str = "weight"

    def __post_init__(self) -> None:
        validate.set_fields(
            self,
            lower=validate.non_negative("lower", self.lower),
            upper=validate.number("upper", self.upper, infinite=True),
        )
        _check_order(self.lower, self.upper)
        if (self.initial is None) == (self.design is None):
            raise InputError("give exactly one of initial (a margin) and design (dimensions)")
        if self.design is None:
            validate.set_fields(self, initial=validate.number("initial", self.initial))
        else:
            validate.instance("design", self.design, Mapping)
            design = {
                name: value if isinstance(value, str) else validate.number(name, value)
                for name, value in self.design.items()
            }
            validate.set_fields(self, design=frozendict(design))
        if self.variables is not None:
            validate.set_fields(self, variables=validate.texts("variables", self.variables))
        if self.max_change is not None:
            validate.fraction("max_change", self.max_change)
        if self.min_saving is not None:
            validate.fraction("min_saving", self.min_saving)
        validate.one_of("min_saving_for", self.min_saving_for, ["weight", "all"])
        if self.min_saving_for == "all" and self.min_saving is None:
            raise InputError("min_saving_for needs min_saving")


@dataclass(frozen=True, kw_only=True)
class RatioRule(ScopedRule):
    """Restore the first design's margin if measured over calculated leaves [lower, upper].

    Attributes:
        lower: The lowest ratio at which the design is kept.
        upper: The highest such ratio.
        initial: The first design's margin.
        design: In place of `initial`: the first design itself, by variable.
        variables: Those that a redesign may change; by default all.
        max_change: The largest relative change of each variable in a redesign.
        min_saving: A redesign that saves less than this fraction of the cost is not made.
        min_saving_for: The redesigns that `min_saving` holds back: "weight" or "all".
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.lower <= 1 <= self.upper:
            raise InputError(
                "lower and upper are ratios of measured to calculated, such as 0.95 and 1.05, "
                "so 1 must lie between them"
            )


@dataclass(frozen=True, kw_only=True)
class ProbabilityRule(ScopedRule):
    """Redesign to a p_f if the p_f estimated after the test leaves [lower, upper].

    Attributes:
        target: The estimated p_f that a redesign is sized to.
        lower: The lowest estimated p_f at which the design is kept.
        upper: The highest such p_f.
        initial: The first design's margin.
        design: In place of `initial`: the first design itself, by variable.
        variables: Those that a redesign may change; by default all.
        max_change: The largest relative change of each variable in a redesign.
        min_saving: A redesign that saves less than this fraction of the cost is not made.
        min_saving_for: The redesigns that `min_saving` holds back: "weight" or "all".
    """

    target: float

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.fraction("upper", self.upper)
        validate.positive("target", self.target)
        if not self.lower <= self.target <= self.upper:
            raise InputError(f"target = {self.target:g} must lie between lower and upper")


Rule = Policy | ProgrammePolicy | RatioRule | ProbabilityRule
RULE_KINDS: dict[str, type[Rule]] = {
    "margin": Policy,
    "ratio": RatioRule,
    "probability": ProbabilityRule,
}


def _as_trigger(key: str, value: object, never: float, any_is: Numbers | None = None) -> Numbers:
    """Return a trigger in numbers. `never` and `any_is` are what those two words stand for."""

    def as_number(mode: str | None, item: object) -> object:
        if not isinstance(item, str):
            return item
        if item == "never":
            return never
        if item == "any" and any_is is not None and mode is not None:
            return per_mode(any_is, [mode]).get(mode, -math.inf)
        words = '"never"' if any_is is None else '"never", or "any" for one of several modes'
        raise InputError(f"{key} must be a number or {words}, not {item!r}")

    if isinstance(value, Mapping):
        by_mode = {mode: as_number(mode, item) for mode, item in value.items()}
        return as_numbers(key, by_mode, infinite=True)
    return as_numbers(key, as_number(None, value), infinite=True)


def _check_order(lower: float, upper: float, place: str = "") -> None:
    if lower > upper:
        raise InputError(f"lower = {lower:g} is above upper = {upper:g}{place}")
