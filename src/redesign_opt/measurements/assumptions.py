"""What a method assumes, and whether the data bear it out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AssumptionTest:
    """A statistical test of something that a method assumes of the data.

    Unlike a `redesign_opt.checks.Check`, it may be undecided, and has a finding even if it held.

    Attributes:
        name: What was assumed. Programs can rely on it.
        held: Whether the data bear it out, or None if they cannot test it.
        finding: The outcome in words.
        p_value: The test's p-value, if it has one.
        statistic: The test's statistic, if it is one that the handbook tabulates.
    """

    name: str
    held: bool | None
    finding: str
    p_value: float | None = None
    statistic: float | None = None
