"""Where a costly response comes from. A cheap one is just a function."""

import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.files.tables import as_where

MOST_RUNS = 100_000
MOST_ADAPTIVE_RUNS = 500
FITS = ["auto", "quadratic", "kriging"]
SOBOL, ADAPTIVE = SAMPLINGS = ["sobol", "adaptive"]
TAKES = ["last", "largest", "smallest", "largest_magnitude", "each"]
JSON_OUTPUT, DAKOTA_OUTPUT = "output.json", "results.out"


@dataclass(frozen=True)
class CostlyFunction:
    """A Python function that is run `runs` times and then replaced by a fit to those runs.

    With `sampling="adaptive"`, `runs` is the most to spend, in rounds of `runs_per_round`.
    `files` are those that it reads: stored runs are reused only while these stay the same.
    """

    function: Callable[..., Any]
    _: KW_ONLY
    runs: int
    fit: str = "auto"
    sampling: str = SOBOL
    runs_per_round: int | None = None
    files: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        validate.settle(self, files=_texts_or_none("files", self.files))
        _check_runs(self)


@dataclass(frozen=True)
class RunTable:
    """A table of finished runs: a column for each variable, and one for each result.

    Without modes, the response's column is `column`, or else the one named like the response.
    `columns` gives the header of any variable that the table calls otherwise. `where` keeps only
    the rows with these values in these columns. With `sampling="adaptive"`, `sample_runs` writes
    the best runs to add to it.
    """

    path: Path
    _: KW_ONLY
    column: str | None = None
    fit: str = "auto"
    sampling: str = SOBOL
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        validate.settle(
            self,
            path=Path(self.path).absolute(),
            columns=_texts_by_name("columns", self.columns),
            where=frozendict(as_where(self.where)),
        )
        _check_fit(self)
        if self.column is not None:
            validate.text("column", self.column)


@dataclass(frozen=True)
class Solver:
    """An external program that is run `runs` times, without a shell, each in a folder of its own.

    `{input}` and `{output}` in `command` become the paths of that run's files. The input is a
    JSON object, or `template` with its `{{formula}}` fields filled in. The results come from a
    JSON object in the file named `output`, or from the group in `pattern`, of whose matches
    `take` chooses. For several results, give those two by name.

    With `interface="dakota"`, the command is a Dakota driver, which writes `responses` in order.
    `files` are copied into each run's folder. Relative paths start at `folder`. `sampling` and
    `runs_per_round` are as for a CostlyFunction.
    """

    command: tuple[str, ...]
    _: KW_ONLY
    runs: int
    folder: Path = Path()
    template: str | None = None
    output: str = JSON_OUTPUT
    pattern: str | Mapping[str, str] | None = None
    take: str | Mapping[str, str] = "last"
    files: tuple[str, ...] = ()
    timeout: float | None = None
    retries: int = 0
    fit: str = "auto"
    sampling: str = SOBOL
    runs_per_round: int | None = None
    interface: str | None = None
    responses: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        validate.settle(
            self,
            command=validate.texts("command", self.command),
            folder=Path(self.folder).absolute(),
            files=_texts_or_none("files", self.files),
            responses=_texts_or_none("responses", self.responses),
        )
        _check_runs(self)
        validate.whole("retries", self.retries, 0, 10)
        output = Path(validate.text("output", self.output))
        if output.is_absolute() or ".." in output.parts or not output.name:
            raise InputError("output must name a file inside the run's folder")
        if self.template is not None:
            validate.text("template", self.template)
        if self.timeout is not None:
            validate.positive("timeout", self.timeout)
        _settle_patterns(self)
        _settle_interface(self)


def _check_fit(source: CostlyFunction | RunTable | Solver) -> None:
    validate.one_of("fit", source.fit, FITS)
    validate.one_of("sampling", source.sampling, SAMPLINGS)
    if source.sampling == ADAPTIVE and source.fit != "auto":
        raise InputError(f'adaptive sampling has a fit of its own; leave out fit = "{source.fit}"')


def _check_runs(source: CostlyFunction | Solver) -> None:
    _check_fit(source)
    adaptive = source.sampling == ADAPTIVE
    validate.whole("runs", source.runs, 1, MOST_ADAPTIVE_RUNS if adaptive else MOST_RUNS)
    if source.runs_per_round is not None:
        validate.whole("runs_per_round", source.runs_per_round, 1, MOST_ADAPTIVE_RUNS)
        if not adaptive:
            raise InputError('runs_per_round is for sampling = "adaptive"')


def _settle_patterns(solver: Solver) -> None:
    if solver.pattern is None:
        if solver.take != "last":
            raise InputError("take chooses among a pattern's matches, but there is no pattern")
        return
    for key, check in [("pattern", check_pattern), ("take", check_take)]:
        given = getattr(solver, key)
        if not isinstance(given, Mapping):
            check(given)
            continue
        validate.settle(solver, **{key: _texts_by_name(key, given)})
        for name, own in given.items():
            with validate.at(name):
                check(own)
    if isinstance(solver.take, Mapping):
        if not isinstance(solver.pattern, Mapping):
            raise InputError("take is given by name, so pattern must be too")
        with validate.at("take"):
            validate.names(solver.take, solver.pattern, "pattern")


def _settle_interface(solver: Solver) -> None:
    if solver.interface is None:
        if solver.responses:
            raise InputError('responses is for interface = "dakota"')
        return
    validate.one_of("interface", solver.interface, ["dakota"])
    if not solver.responses:
        raise InputError("a Dakota driver needs responses: the names of what it writes, in order")
    if solver.template is not None or solver.pattern is not None:
        raise InputError(
            "a Dakota driver takes no template or pattern; list the files that it reads under files"
        )
    if solver.output == JSON_OUTPUT:
        validate.settle(solver, output=DAKOTA_OUTPUT)


def check_pattern(pattern: object) -> None:
    try:
        groups = re.compile(validate.text("pattern", pattern)).groups
    except re.error as error:
        raise InputError(f"pattern is not a regular expression: {error}") from error
    if groups != 1:
        raise InputError(f"pattern needs one (group) around the number, but has {groups}")


def check_take(take: object) -> None:
    validate.one_of("take", take, TAKES)


def _texts_or_none(name: str, given: object) -> tuple[str, ...]:
    return () if given in ((), []) else validate.texts(name, given)


def _texts_by_name(key: str, given: object) -> Mapping[str, str]:
    if not isinstance(given, Mapping):
        raise InputError(f'{key} must be given by name, as in {{ name = "..." }}, not {given!r}')
    return frozendict({name: validate.text(f"{key}.{name}", own) for name, own in given.items()})
