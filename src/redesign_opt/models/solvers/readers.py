"""From a solver's output file to the results that a problem wants, in one of three ways."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from redesign_opt.errors import InputError, suggestion
from redesign_opt.models.solvers.dakota import read_results
from redesign_opt.models.solvers.outputs import Results, read_object, read_pattern
from redesign_opt.models.solvers.wanted import Wanted
from redesign_opt.problem.sources import Solver


class Reader:
    """Raises InputError, before any run, for a result that the solver cannot give.

    `stored` has each wanted result's name in a record. For a pattern that is the pattern itself,
    so that a mended one is read afresh. `earlier` has its name in the first release's records,
    whose patterns passed over NaN: those numbers serve only if the run's files are gone.
    """

    def __init__(self, solver: Solver, wanted: Wanted) -> None:
        self._responses = solver.responses
        self._patterns = _patterns(solver, wanted)
        self.stored = {key: key for key in wanted.keys}
        self.earlier = dict(self.stored)
        for key, (pattern, take) in self._patterns.items():
            self.stored[key] = f"{take} of {pattern}"
            self.earlier[key] = f"pattern {pattern}" if take == "last" else self.stored[key]
        for own in wanted.quantities if solver.responses else ():
            for key in own.columns:
                if self.name_among(key, solver.responses) is None:
                    raise InputError(
                        f"responses has no '{key}', which the {own.role} needs; "
                        f"{suggestion(key, dict.fromkeys(solver.responses))}"
                    )

    def read(self, path: Path) -> Results:
        """By their names in a record. Raises InputError, or Diverged."""
        if self._responses:
            return read_results(path, self._responses)
        if not self._patterns:
            return read_object(path)
        results = {}
        for key, (pattern, take) in self._patterns.items():
            try:
                results[self.stored[key]] = read_pattern(path, pattern, take)
            except InputError as error:
                raise type(error)(f"for '{key}', {error}") from None
        return results

    def name_among(self, name: str, names: Iterable[str]) -> str | None:
        """This name, or else the only one that differs in case and spacing alone."""

        def plain(text: str) -> str:
            return re.sub(r"[\s_]", "", text).casefold()

        names = set(names)
        if name in names:
            return name
        found = [] if self._patterns else [own for own in names if plain(own) == plain(name)]
        return found[0] if len(found) == 1 else None


def _patterns(solver: Solver, wanted: Wanted) -> dict[str, tuple[str, str]]:
    """Each wanted result's pattern, and what to take of its matches."""
    if solver.pattern is None:
        return {}
    given = solver.pattern if isinstance(solver.pattern, Mapping) else {}
    if not given and len(wanted.keys) > 1 and wanted.quantities[0].role != "model":
        raise InputError(f"one pattern cannot read {', '.join(wanted.keys)}; give each its own")
    given = given or {wanted.keys[0]: str(solver.pattern)}
    for own in wanted.quantities:
        for key in own.columns:
            if key not in given:
                raise InputError(
                    f"the {own.role} has no pattern to read '{key}' by; give it one, or a formula "
                    "or a function"
                )
    takes = solver.take if isinstance(solver.take, Mapping) else dict.fromkeys(given, solver.take)
    return {key: (given[key], takes.get(key, "last")) for key in wanted.keys}
