"""When a result was made, and from which files."""

import datetime
import os
from dataclasses import dataclass, field

from redesign_opt.problem.origin import Origin
from redesign_opt.problem.problem import Problem

_MOST_EPOCH_DIGITS = 11  # with more, the year can pass 9999, which a date cannot hold


@dataclass(frozen=True)
class Identity:
    """When a result was made, and from which files.

    Neither plays a part in comparisons: the same inputs give the same result on any day.

    Attributes:
        date: The day, as YYYY-MM-DD.
        origin: The problem's files; None for a problem that was made or changed in Python.
    """

    date: str = field(compare=False)
    origin: Origin | None = field(compare=False)


def identity_of(problem: Problem) -> Identity:
    """Return today's date and the problem's files.

    As in reproducible builds, SOURCE_DATE_EPOCH stands in for the clock.
    """
    day = datetime.date.today()
    epoch = os.environ.get("SOURCE_DATE_EPOCH", "")
    if epoch.isdecimal() and len(epoch) <= _MOST_EPOCH_DIGITS:
        day = datetime.datetime.fromtimestamp(int(epoch), datetime.UTC).date()
    return Identity(day.isoformat(), problem.origin)
