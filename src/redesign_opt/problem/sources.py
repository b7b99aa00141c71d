"""Where a costly response comes from. A cheap one is just a function."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.files.tables import as_row_numbers, as_sheet, as_where

MOST_RUNS = 100_000
MOST_ADAPTIVE_RUNS = 500
MOST_RETRIES = 10
FITS = ["auto", "quadratic", "kriging"]
SOBOL, ADAPTIVE = "sobol", "adaptive"
SAMPLINGS = [SOBOL, ADAPTIVE]
TAKES = ["last", "largest", "smallest", "largest_magnitude", "each"]
JSON_OUTPUT, DAKOTA_OUTPUT = "output.json", "results.out"


@dataclass(frozen=True)
class CostlyFunction:
    """A Python function that is run `runs` times and then replaced by a fit to those runs.

    Attributes:
        function: The model. It takes the variables that it names, by keyword.
        runs: How often it is run; with adaptive sampling, the most to spend.
        fit: "auto", "quadratic" or "kriging".
        sampling: "sobol" spreads the runs evenly; "adaptive" chooses them in rounds.
        runs_per_round: With adaptive sampling, how many runs are chosen at a time.
        files: Those that it reads. Stored runs are reused only while these stay the same.
        extremes_are_real: Whether to fit values that look like codes for failed runs.
    """

    function: Callable[..., Any]
    _: KW_ONLY
    runs: int
    fit: str = "auto"
    sampling: str = SOBOL
    runs_per_round: int | None = None
    files: tuple[str, ...] = ()
    extremes_are_real: bool = False

    def __post_init__(self) -> None:
        validate.set_fields(self, files=_optional_texts("files", self.files))
        _check_runs(self)


@dataclass(frozen=True)
class RunTable:
    """A table of finished runs: a column for each variable, and one for each result.

    Attributes:
        path: The table file.
        column: Without modes, the response's column; by default the one named like the response.
        fit: "auto", "quadratic" or "kriging".
        sampling: With "adaptive", `sample_runs` writes the best runs to add to the table.
        columns: The header of each variable that the table calls otherwise.
        where: Keeps only the rows with these values in these columns.
        keep_rows: The numbers of rows that are data, whatever they look like.
        skip_rows: The numbers of rows to leave out.
        sheet: The name of a workbook's sheet.
        extremes_are_real: Whether to fit values that look like codes for failed runs.
    """

    path: Path
    _: KW_ONLY
    column: str | None = None
    fit: str = "auto"
    sampling: str = SOBOL
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str | float] = field(default_factory=dict)
    keep_rows: Sequence[int] = ()
    skip_rows: Sequence[int] = ()
    sheet: str | None = None
    extremes_are_real: bool = False

    def __post_init__(self) -> None:
        validate.set_fields(
            self,
            path=Path(self.path).absolute(),
            columns=_texts_by_name("columns", self.columns),
            where=frozendict(as_where(self.where)),
            keep_rows=as_row_numbers("keep_rows", self.keep_rows),
            skip_rows=as_row_numbers("skip_rows", self.skip_rows),
            sheet=as_sheet(self.sheet),
        )
        _check_fit(self)
        if self.column is not None:
            validate.text("column", self.column)


@dataclass(frozen=True)
class Solver:
    """An external program that is run `runs` times, without a shell, each in a folder of its own.

    Attributes:
        command: The program and its arguments. `{input}` and `{output}` become a run's files.
        runs: How often it is run; with adaptive sampling, the most to spend.
        folder: Where relative paths start.
        template: An input deck with `{{formula}}` fields. Without one, the input is a JSON object.
        output: The file in which a run leaves its results; without `pattern`, as a JSON object.
        pattern: A regular expression with one group around the number; for several, by name.
        take: Which of a pattern's matches counts: "last", "largest", "smallest",
            "largest_magnitude" or "each"; for several patterns, by name.
        files: Copied into each run's folder.
        timeout: The seconds that a run may take.
        retries: How often a failed run is tried again.
        fit: "auto", "quadratic" or "kriging".
        sampling: "sobol" spreads the runs evenly; "adaptive" chooses them in rounds.
        runs_per_round: With adaptive sampling, how many runs are chosen at a time.
        interface: "dakota" if the command is a Dakota driver.
        responses: The names of what a Dakota driver writes, in order.
        extremes_are_real: Whether to fit values that look like codes for failed runs.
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
    extremes_are_real: bool = False

    def __post_init__(self) -> None:
        validate.set_fields(
            self,
            command=validate.texts("command", self.command),
            folder=Path(self.folder).absolute(),
            files=_optional_texts("files", self.files),
            responses=_optional_texts("responses", self.responses),
        )
        _check_runs(self)
        validate.whole("retries", self.retries, 0, MOST_RETRIES)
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
    validate.instance("extremes_are_real", source.extremes_are_real, bool)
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
    validate.set_fields(
        solver,
        pattern=_one_or_by_name("pattern", solver.pattern, check_pattern),
        take=_one_or_by_name("take", solver.take, check_take),
    )
    if isinstance(solver.take, Mapping):
        if not isinstance(solver.pattern, Mapping):
            raise InputError("take is given by name, so pattern must be too")
        with validate.errors_at("take"):
            validate.known_names(solver.take, solver.pattern, "pattern")


def _one_or_by_name(key: str, given: object, check_text: Callable[[object], None]) -> object:
    """Return one checked text, or a frozen mapping of them."""
    if not isinstance(given, Mapping):
        check_text(given)
        return given
    texts = _texts_by_name(key, given)
    for name, text in texts.items():
        with validate.errors_at(name):
            check_text(text)
    return texts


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
        validate.set_fields(solver, output=DAKOTA_OUTPUT)


def check_pattern(pattern: object) -> None:
    """Refuse anything but a regular expression with one group."""
    try:
        groups = re.compile(validate.text("pattern", pattern)).groups
    except re.error as error:
        raise InputError(f"pattern is not a regular expression: {error}") from error
    if groups != 1:
        raise InputError(f"pattern needs one (group) around the number, but has {groups}")


def check_take(take: object) -> None:
    """Refuse an unknown way to choose among a pattern's matches."""
    validate.one_of("take", take, TAKES)


def _optional_texts(name: str, given: object) -> tuple[str, ...]:
    return () if given in ((), []) else validate.texts(name, given)


def _texts_by_name(key: str, given: object) -> Mapping[str, str]:
    if not isinstance(given, Mapping):
        raise InputError(f'{key} must be given by name, as in {{ name = "..." }}, not {given!r}')
    return frozendict({name: validate.text(f"{key}.{name}", text) for name, text in given.items()})
