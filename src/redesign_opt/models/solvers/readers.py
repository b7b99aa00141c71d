"""Choosing how a solver's output is read: as Dakota's results, as JSON, or by patterns."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from redesign_opt.errors import InputError, suggestion
from redesign_opt.models.solvers.dakota import read_results
from redesign_opt.models.solvers.needed_results import NeededResults
from redesign_opt.models.solvers.outputs import Results, read_object
from redesign_opt.models.solvers.patterns import read_pattern
from redesign_opt.problem.sources import Solver


class Reader:
    """Reads a solver's output. Raises InputError, before any run, for a result that it cannot give.

    Attributes:
        names: By its key, the name under which each needed result is read and stored. For a
            pattern that holds the pattern itself, so that a mended one is read afresh.
        old_names: The same, in the records of release 0.1. Its patterns passed over NaN, so those
            numbers serve only if the run's files are gone.
    """

    def __init__(self, solver: Solver, needed: NeededResults, variables: Collection[str]) -> None:
        self._names_in_problem = {*variables, *needed.keys}
        self._dakota_responses = solver.responses
        self._patterns = _patterns_by_key(solver, needed)
        self.names = {key: key for key in needed.keys}
        self.old_names = dict(self.names)
        for key, (pattern, take) in self._patterns.items():
            self.names[key] = f"{take} of {pattern}"
            self.old_names[key] = f"pattern {pattern}" if take == "last" else self.names[key]
        if solver.responses:
            self._refuse_unlisted_results(needed, solver.responses)

    def read(self, path: Path) -> Results:
        """Return the results in an output file. Raises InputError, or Diverged."""
        if self._dakota_responses:
            return read_results(path, self._dakota_responses)
        if not self._patterns:
            return read_object(path)
        results = {}
        for key, (pattern, take) in self._patterns.items():
            try:
                results[self.names[key]] = read_pattern(path, pattern, take)
            except InputError as error:
                raise type(error)(f"for '{key}', {error}") from None
        return results

    def match_name(self, name: str, candidates: Iterable[str]) -> str | None:
        """Return this name, or else the only candidate that differs in case and spacing alone.

        A name that the problem uses for something else never matches: `t` is not `T`.
        """
        distinct = set(candidates)
        if name in distinct:
            return name
        if self._patterns:  # in which case and spacing have a meaning
            return None
        others = distinct - self._names_in_problem
        alike = [other for other in others if _plain_name(other) == _plain_name(name)]
        return alike[0] if len(alike) == 1 else None

    def with_current_names(self, values: dict[str, float]) -> dict[str, float]:
        """Return a record's values, with those under an old name also under the current one."""
        renamed = {
            self.names[key]: values[old] for key, old in self.old_names.items() if old in values
        }
        return values | renamed

    def _refuse_unlisted_results(self, needed: NeededResults, responses: Sequence[str]) -> None:
        for quantity in needed.quantities:
            for key in quantity.columns:
                if self.match_name(key, responses) is None:
                    raise InputError(
                        f"responses has no '{key}', which the {quantity.role} needs; "
                        f"{suggestion(key, dict.fromkeys(responses))}"
                    )


def _plain_name(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def _patterns_by_key(solver: Solver, needed: NeededResults) -> dict[str, tuple[str, str]]:
    """Return each needed result's pattern, and what to take of its matches."""
    if solver.pattern is None:
        return {}
    if isinstance(solver.pattern, Mapping) and solver.pattern:
        patterns = solver.pattern
    elif len(needed.keys) > 1 and needed.quantities[0].role != "model":
        raise InputError(f"one pattern cannot read {', '.join(needed.keys)}; give each its own")
    else:  # the pattern under [model] is the response's
        patterns = {needed.keys[0]: str(solver.pattern)}
    for quantity in needed.quantities:
        for key in quantity.columns:
            if key not in patterns:
                raise InputError(
                    f"the {quantity.role} has no pattern to read '{key}' by; give it one, or a "
                    "formula or a function"
                )
    if isinstance(solver.take, Mapping):
        return {key: (patterns[key], solver.take.get(key, "last")) for key in needed.keys}
    return {key: (patterns[key], solver.take) for key in needed.keys}
