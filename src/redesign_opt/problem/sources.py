"""Where a costly response comes from. A cheap one is just a function."""

import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from redesign_opt.errors import InputError
from redesign_opt.problem import checks

MOST_RUNS = 100_000
FITS = ["auto", "quadratic", "kriging"]


@dataclass(frozen=True)
class CostlyFunction:
    """A Python function that is run `runs` times and then replaced by a fit to those runs."""

    function: Callable[..., Any]
    _: KW_ONLY
    runs: int
    fit: str = "auto"

    def __post_init__(self) -> None:
        checks.whole("runs", self.runs, 1, MOST_RUNS)
        checks.one_of("fit", self.fit, FITS)


@dataclass(frozen=True)
class RunTable:
    """A table of finished runs: a column for each variable, and one for the response.

    The response's column is `column`, or else the one named like the problem's response.
    """

    path: Path
    _: KW_ONLY
    column: str | None = None
    fit: str = "auto"

    def __post_init__(self) -> None:
        checks.settle(self, path=Path(self.path).absolute())
        checks.one_of("fit", self.fit, FITS)
        if self.column is not None:
            checks.text("column", self.column)


@dataclass(frozen=True)
class Solver:
    """An external program that is run `runs` times, without a shell, each in a folder of its own.

    `{input}` and `{output}` in `command` become the paths of that run's files. The input is a
    JSON object, or `template` with its `{{name}}` fields filled in. The response comes from a
    JSON object in the output, or from the group in `pattern`, in the file named `output`.
    `files` are copied into each run's folder. Relative paths start at `folder`.
    """

    command: tuple[str, ...]
    _: KW_ONLY
    runs: int
    folder: Path = Path()
    template: str | None = None
    output: str = "output.json"
    pattern: str | None = None
    files: tuple[str, ...] = ()
    timeout: float | None = None
    retries: int = 0
    fit: str = "auto"

    def __post_init__(self) -> None:
        checks.settle(
            self,
            command=checks.texts("command", self.command),
            folder=Path(self.folder).absolute(),
            files=checks.texts("files", self.files) if self.files not in ((), []) else (),
        )
        checks.whole("runs", self.runs, 1, MOST_RUNS)
        checks.whole("retries", self.retries, 0, 10)
        checks.one_of("fit", self.fit, FITS)
        output = Path(checks.text("output", self.output))
        if output.is_absolute() or ".." in output.parts or not output.name:
            raise InputError("output must name a file inside the run's folder")
        if self.template is not None:
            checks.text("template", self.template)
        if self.timeout is not None:
            checks.positive("timeout", self.timeout)
        if self.pattern is not None:
            _check_pattern(checks.text("pattern", self.pattern))


def _check_pattern(pattern: str) -> None:
    try:
        groups = re.compile(pattern).groups
    except re.error as error:
        raise InputError(f"pattern is not a regular expression: {error}") from error
    if groups != 1:
        raise InputError(f"pattern needs one (group) around the number, but has {groups}")
