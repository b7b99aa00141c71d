"""The two ways an analysis ends without a result."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave cannot be used. The command line exits with 2."""


class AnalysisError(RuntimeError):
    """The input is sound but the analysis could not finish. The command line exits with 1."""


class NoFeasiblePolicy(AnalysisError):
    """No policy within the bounds meets the limits."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the nearest known name, or all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(name.lower(), known, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"expected one of: {', '.join(known)}"
