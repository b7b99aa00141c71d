"""Making one run of a costly model, and keeping its results in a record."""

import hashlib
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from redesign_opt.errors import InputError, suggestion
from redesign_opt.models.function import Function, as_floats
from redesign_opt.models.solvers.outputs import Results
from redesign_opt.models.solvers.store import Point, Run, digest
from redesign_opt.models.solvers.wanted import MOST_FITTED_VALUES, Wanted
from redesign_opt.problem.model_files import Content, files_within, with_their_scripts
from redesign_opt.problem.python_file import FileFunction, explain
from redesign_opt.problem.sources import CostlyFunction

# How a failure begins if the fault is likely to be in the set-up, and not in that run's inputs.
UNUSABLE = "gave no usable output"
_PLAIN, _ITEM = "response", "item "  # in a record: a function's plain result; a key of its dict


class Runner(Protocol):
    """`identity` names the model's content, or is None if that cannot be pinned down."""

    names: list[str]  # the variables that it takes
    identity: str | None
    files: list[Path]  # that the identity covers
    terms: str  # on which a run is tried; under others, a failed one is tried again

    def as_given(self, point: Point) -> Point:
        """The inputs as the model gets them."""

    def run(self, point: Point, home: Path) -> Run:
        """Make a run, with any files in a new folder within `home`."""

    def reread(self, run: Run, home: Path) -> Run:
        """A stored run, with what is wanted now if it still has that, or else with the reason."""

    def answers(self, run: Run) -> Results:
        """All that is wanted; empty if the run lacks any of it."""


class FunctionRunner:
    """Calls a function with one point at a time. All that it returns is kept, wanted or not."""

    def __init__(self, source: CostlyFunction, known: Collection[str], wanted: Wanted) -> None:
        function, self._keys = source.function, wanted.keys
        self._function = Function(function, "model", known, self._keys)
        self.names, self.terms = self._function.names, "one call"
        self.identity: str | None = None
        self.files = [file for name in source.files for file in files_within(Path(name))]
        self._listed = Content(self.files)
        if isinstance(function, FileFunction):
            scripts = with_their_scripts([function.path], loaded_here=True)
            loaded = [hashlib.sha256(text).hexdigest() for text in function.sources]
            # Also what it names: a module that was imported before is not among the sources.
            self.files = scripts + self.files
            named = list(Content(self.files).digests.values())
            self.identity = digest(["python", function.name, loaded, named])

    def as_given(self, point: Point) -> Point:
        return point

    def run(self, point: Point, home: Path) -> Run:
        try:
            results = _by_key(self._function.result_at(point))
        except (Exception, SystemExit) as error:
            return Run(point, {}, f"raised {explain(error)}")
        self._listed.check_unchanged()
        run = Run(point, recorded(results), finished=True)
        for key in self._keys:
            values = results.get(_PLAIN) or results.get(_ITEM + key, [])
            if len(values) > MOST_FITTED_VALUES:
                return replace(run, failure=too_many(len(values)))
            if bad := [value for value in values if not math.isfinite(value)]:
                which = f" for '{key}'" * (_PLAIN not in results)
                value = "NaN" if math.isnan(bad[0]) else bad[0]
                return replace(run, failure=f"returned {value}{which}")
        return self.reread(run, home)

    def reread(self, run: Run, home: Path) -> Run:
        if self.answers(run):
            return replace(run, failure="")
        if run.failure:
            return run
        given = [name.removeprefix(_ITEM) for name in names_in(run.values) if name != _PLAIN]
        if not given:
            fault = f"it must return a dict with {', '.join(self._keys)}"
        else:
            key = next(key for key in self._keys if key not in given)
            fault = f"it returned no '{key}'; {suggestion(key, given)}"
        return replace(run, failure=f"{UNUSABLE}: {fault}")

    def answers(self, run: Run) -> Results:
        found = {key: values_of(self._stored(key, run), run.values) for key in self._keys}
        return found if all(found.values()) else {}

    def _stored(self, key: str, run: Run) -> str:
        is_plain = not any(name.startswith(_ITEM) for name in run.values)
        return _PLAIN if is_plain and len(self._keys) == 1 else _ITEM + key


def recorded(results: Results) -> dict[str, float]:
    """As a record holds them: only what is finite, and several values as name[1], name[2], ..."""
    values: dict[str, float] = {}
    for name, own in results.items():
        if len(own) <= MOST_FITTED_VALUES and all(map(math.isfinite, own)):
            names = [name] if len(own) == 1 else [f"{name}[{n + 1}]" for n in range(len(own))]
            values |= dict(zip(names, own, strict=True))
    return values


def values_of(name: str, values: Mapping[str, float]) -> list[float]:
    """The inverse of `recorded`, for one name. Empty if the record lacks it."""
    if name in values:
        return [values[name]]
    found: list[float] = []
    while (key := f"{name}[{len(found) + 1}]") in values:
        found.append(values[key])
    return found


def names_in(values: Mapping[str, float]) -> list[str]:
    return list(dict.fromkeys(re.sub(r"\[\d+\]\Z", "", name) for name in values))


def too_many(count: int) -> str:
    return f"{UNUSABLE}: {count:,} values for one name, where the limit is {MOST_FITTED_VALUES}"


def _by_key(result: Any) -> Results:
    if not isinstance(result, Mapping):
        return {_PLAIN: as_floats(result).ravel().tolist()}
    results = {}
    for key, value in result.items():
        try:
            results[f"{_ITEM}{key}"] = as_floats(value).ravel().tolist() or [math.nan]
        except (TypeError, ValueError):  # such as a message beside the numbers
            results[f"{_ITEM}{key}"] = [math.nan]
    if not results:
        raise InputError("it returned an empty dict")
    return results
