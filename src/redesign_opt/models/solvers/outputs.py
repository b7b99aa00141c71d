"""Reading a solver's output as a JSON object, and what every way of reading one shares."""

import json
import math
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.text import read_text
from redesign_opt.models.solvers.numbers import NO_NUMBER, solver_number

Results = dict[str, list[float]]  # each name's values; NaN where the solver gave no number


class Diverged(InputError):
    """The output is understood, and says that this run has no result."""


def read_object(path: Path) -> Results:
    """Return the numbers, and lists of numbers, in a JSON object. Raises InputError or Diverged."""
    text = read_text(path)
    try:
        content = json.loads(text, parse_int=float, object_pairs_hook=_dict_without_conflicts)
    except (json.JSONDecodeError, RecursionError) as error:
        if isinstance(error, json.JSONDecodeError) and NO_NUMBER.match(text, error.pos):
            raise Diverged(f"{path.name}, line {error.lineno} has no number") from error
        raise InputError(f"{path.name} is not JSON ({error}); for text, give a pattern") from error
    if not isinstance(content, dict):
        raise InputError(f'{path.name} must hold a JSON object, such as {{"stress": 212.5}}')
    return {key: _numbers_in(value) or [math.nan] for key, value in content.items()}


def _dict_without_conflicts(pairs: list[tuple[str, object]]) -> dict[str, object]:
    content: dict[str, object] = {}
    for key, value in pairs:
        first = content.setdefault(key, value)
        if first is not value and first != value:  # NaN differs even from itself
            raise InputError(f"the output gives '{key}' twice")
    return content


def _numbers_in(value: object) -> list[float]:
    """Return a JSON value as a flat list, with NaN for whatever is not a number."""
    if isinstance(value, list):
        return [number for item in value for number in _numbers_in(item)]
    if isinstance(value, str) and "," not in value:  # scripts often quote their numbers
        value = solver_number(value.strip())
    return [value if isinstance(value, float) else math.nan]
