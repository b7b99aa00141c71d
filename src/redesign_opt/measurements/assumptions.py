"""What a method assumes, and whether the data bear it out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """One assumption, by name. `held` is None if the data cannot test it."""

    name: str
    held: bool | None
    finding: str
    p_value: float | None = None
    statistic: float | None = None
