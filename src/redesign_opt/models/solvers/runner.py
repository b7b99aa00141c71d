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
from redesign_opt.models.solvers.needed_results import MOST_FITTED_VALUES, NeededResults
from redesign_opt.models.solvers.outputs import Results
from redesign_opt.models.solvers.store import Point, Run, digest
from redesign_opt.problem.model_files import FileSnapshot, files_within, with_their_scripts
from redesign_opt.problem.python_file import FileFunction, describe_exception
from redesign_opt.problem.sources import CostlyFunction

# How a failure begins if the fault is likely to be in the set-up, and not in that run's inputs.
UNUSABLE = "gave no usable output"

# How a record names what a function returned.
_PLAIN_RESULT = "response"  # a number or a list
_ITEM_PREFIX = "item "  # before each key of a dict


class Runner(Protocol):
    """A way to make runs of a costly model.

    Attributes:
        names: The variables that the model takes.
        identity: A digest of the model's content, which names its folder in the store. None if
            that content cannot be pinned down.
        files: The files that the identity covers.
        terms: The conditions under which a run is tried. Under others, a failed one is tried again.
    """

    names: list[str]
    identity: str | None
    files: list[Path]
    terms: str

    def as_given(self, point: Point) -> Point:
        """Return the inputs as the model gets them, which an input deck may round."""

    def run(self, point: Point, store_folder: Path) -> Run:
        """Make a run, with any files in a new folder within `store_folder`."""

    def reread(self, run: Run, store_folder: Path) -> Run:
        """Return a stored run with the results that this problem needs, or with why it has none."""

    def results_of(self, run: Run) -> Results:
        """Return every result that the problem needs; nothing if the run lacks any of them."""


class FunctionRunner:
    """A Runner that calls a function with one point at a time, and keeps all that it returns."""

    def __init__(
        self, source: CostlyFunction, variables: Collection[str], needed: NeededResults
    ) -> None:
        self._keys = needed.keys
        self._function = Function(source.function, "model", variables, self._keys)
        self.names = self._function.names
        self.terms = "one call"
        self.files = [file for name in source.files for file in files_within(Path(name))]
        self._listed_content = FileSnapshot(self.files)
        self.identity: str | None = None
        if isinstance(source.function, FileFunction):
            function = source.function
            loaded_digests = [hashlib.sha256(text).hexdigest() for text in function.sources]
            # A module that was imported earlier is not among the sources, so follow names too.
            self.files = with_their_scripts([function.path], loaded_here=True) + self.files
            file_digests = list(FileSnapshot(self.files).digests.values())
            self.identity = digest(["python", function.name, loaded_digests, file_digests])

    def as_given(self, point: Point) -> Point:
        return point

    def run(self, point: Point, store_folder: Path) -> Run:
        try:
            results = _as_results(self._function.result_at(point))
        except (Exception, SystemExit) as error:
            return Run(point, failure=f"raised {describe_exception(error)}")
        self._listed_content.check_unchanged()
        run = Run(point, flatten_results(results), self._failure_in(results), finished=True)
        return run if run.failure else self.reread(run, store_folder)

    def reread(self, run: Run, store_folder: Path) -> Run:
        if self.results_of(run):
            return replace(run, failure="")
        if run.failure:
            return run
        names = result_names(run.values)
        returned_keys = [name.removeprefix(_ITEM_PREFIX) for name in names if name != _PLAIN_RESULT]
        if returned_keys:
            lacking = next(key for key in self._keys if key not in returned_keys)
            fault = f"it returned no '{lacking}'; {suggestion(lacking, returned_keys)}"
        else:
            fault = f"it must return a dict with {', '.join(self._keys)}"
        return replace(run, failure=f"{UNUSABLE}: {fault}")

    def results_of(self, run: Run) -> Results:
        returned_dict = any(name.startswith(_ITEM_PREFIX) for name in run.values)
        if len(self._keys) == 1 and not returned_dict:
            results = {self._keys[0]: values_of(_PLAIN_RESULT, run.values)}
        else:
            results = {key: values_of(_ITEM_PREFIX + key, run.values) for key in self._keys}
        return results if all(results.values()) else {}

    def _failure_in(self, results: Results) -> str:
        """Say which needed result is not finite, or has too many values; else return ""."""
        for key in self._keys:
            values = results.get(_PLAIN_RESULT) or results.get(_ITEM_PREFIX + key, [])
            if len(values) > MOST_FITTED_VALUES:
                return too_many_values(len(values))
            for value in values:
                if not math.isfinite(value):
                    failure = f"returned {'NaN' if math.isnan(value) else value}"
                    return failure if _PLAIN_RESULT in results else f"{failure} for '{key}'"
        return ""


def flatten_results(results: Results) -> dict[str, float]:
    """Return the finite results as a record holds them: several values as name[1], name[2], ..."""
    flat = {}
    for name, values in results.items():
        if len(values) > MOST_FITTED_VALUES or not all(map(math.isfinite, values)):
            continue
        if len(values) == 1:
            flat[name] = values[0]
        else:
            flat |= {f"{name}[{number}]": value for number, value in enumerate(values, 1)}
    return flat


def values_of(name: str, flat: Mapping[str, float]) -> list[float]:
    """Return one result's values from a record; none if the record lacks it."""
    if name in flat:
        return [flat[name]]
    values: list[float] = []
    while (numbered_name := f"{name}[{len(values) + 1}]") in flat:
        values.append(flat[numbered_name])
    return values


def result_names(flat: Mapping[str, float]) -> list[str]:
    """Return the names of a record's results, without the numbers of several values."""
    return list(dict.fromkeys(re.sub(r"\[\d+\]\Z", "", name) for name in flat))


def too_many_values(count: int) -> str:
    return f"{UNUSABLE}: {count:,} values for one name, where the limit is {MOST_FITTED_VALUES}"


def _as_results(returned: Any) -> Results:
    """Return what a function returned, under the names that a record gives it."""
    if not isinstance(returned, Mapping):
        return {_PLAIN_RESULT: as_floats(returned).ravel().tolist()}
    if not returned:
        raise InputError("it returned an empty dict")
    results = {}
    for key, value in returned.items():
        try:
            values = as_floats(value).ravel().tolist()
        except (TypeError, ValueError):  # such as a message beside the numbers
            values = []
        results[f"{_ITEM_PREFIX}{key}"] = values or [math.nan]
    return results
