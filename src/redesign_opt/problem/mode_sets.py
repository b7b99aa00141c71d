"""The sets of failure modes whose p_f is reported, each with its limits.

The first set has the modes that state no limits, and `[limits]` is for it. Its p_f, that any of
them fails, is a result's `pf_before` and `pf_after`. Each mode that states limits is a further set.
If every mode does, the first set has them all, and no limits.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from redesign_opt.errors import InputError
from redesign_opt.problem.limits import Limits
from redesign_opt.problem.terms import stated_fields

TOGETHER = ""  # the name of the first set


class MayHaveLimits(Protocol):
    @property
    def limits(self) -> Limits | None: ...


class LimitedProblem(Protocol):
    """A problem, or a result's summary of one."""

    @property
    def limits(self) -> Limits: ...
    @property
    def modes(self) -> Mapping[str, MayHaveLimits]: ...


@dataclass(frozen=True)
class ModeSet:
    """Modes whose p_f is the probability that any of them fails.

    Attributes:
        name: TOGETHER, or that of the one mode which states the limits.
        rows: The modes' places among all the problem's.
        limits: The limits on that p_f.
    """

    name: str
    rows: tuple[int, ...]
    limits: Limits

    @property
    def key(self) -> str:
        """Where a problem file states the limits."""
        return f"mode.{self.name}.limits" if self.name else "limits"


def mode_sets(problem: LimitedProblem) -> tuple[ModeSet, ...]:
    """Return the modes that are held together, and then each that has limits of its own."""
    alone, together = [], []
    for row, (name, mode) in enumerate(problem.modes.items()):
        if mode.limits is None:
            together.append(row)
        else:
            alone.append(ModeSet(name, (row,), mode.limits))
    every_mode = range(len(problem.modes) or 1)
    first = ModeSet(TOGETHER, tuple(together or every_mode), problem.limits)
    return (first, *alone)


def set_of_each_mode(problem: LimitedProblem) -> list[ModeSet]:
    """Return, for each mode, the set whose limits it is held to."""
    by_name = {mode_set.name: mode_set for mode_set in mode_sets(problem)}
    return [by_name.get(name, by_name[TOGETHER]) for name in problem.modes or [TOGETHER]]


def limit_values(limits: Limits) -> list[float]:
    """Return the limits that are stated as numbers, before and after redesign."""
    return [*stated_fields(limits.before).values(), *stated_fields(limits.after).values()]


def all_limit_values(problem: LimitedProblem) -> list[float]:
    """Return the limits of every set of modes that are stated as numbers."""
    return [value for mode_set in mode_sets(problem) for value in limit_values(mode_set.limits)]


def limits_anything(limits: Limits) -> bool:
    """Return whether any limit is stated, as a number or by today's rule."""
    return bool(limit_values(limits) or limits.as_safe_as_rule)


def is_limited(problem: LimitedProblem) -> bool:
    """Return whether the p_f of any mode has a limit."""
    return any(limits_anything(mode_set.limits) for mode_set in mode_sets(problem))


def modes_without_limits(problem: LimitedProblem) -> list[str]:
    """Return the named modes that no limit covers."""
    if limits_anything(problem.limits):
        return []
    return [name for name, mode in problem.modes.items() if mode.limits is None]


def check_mode_sets(problem: LimitedProblem, *, has_rule: bool) -> None:
    """Refuse limits that cover no mode, or that refer to a rule which is not stated."""
    sets = mode_sets(problem)
    together, *alone = sets
    if alone and len(alone) == len(problem.modes) and limits_anything(together.limits):
        raise InputError(
            "limits: every mode has limits of its own, so these cover none. Leave them out, or "
            "take the limits from the modes that they are for"
        )
    for mode_set in sets:
        if mode_set.limits.as_safe_as_rule and not has_rule:
            raise InputError(
                f"{mode_set.key}: as_safe_as_rule needs today's rule, stated under [rule]"
            )
