"""Making one run of a costly model: of a Python function, or of an external program."""

import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from redesign_opt.errors import AnalysisError, InputError, suggestion
from redesign_opt.models.function import Function
from redesign_opt.models.python_file import FileFunction
from redesign_opt.problem.sources import Solver
from redesign_opt.runs.content import Content, is_file, with_their_scripts
from redesign_opt.runs.decks import Template, read_object, read_pattern
from redesign_opt.runs.processes import LOG, run_program
from redesign_opt.runs.store import Point, Run, digest

_INPUT = "input.json"


class Runner(Protocol):
    """`identity` names the model's content, or is None if that cannot be pinned down."""

    names: list[str]  # the variables that it takes
    identity: str | None
    files: list[Path]  # that the identity covers
    terms: str  # on which a run is tried; under others, a failed one is tried again

    def run(self, point: Point, home: Path) -> Run:
        """Make a run, with any files in a new folder within `home`."""

    def reread(self, run: Run, home: Path) -> Run:
        """A stored run, with what is wanted now if its files still have that."""

    def answers(self, run: Run) -> dict[str, float]:
        """The "response" and any "cost"; empty if the run lacks one."""


class FunctionRunner:
    """Calls a function with one point at a time."""

    def __init__(self, function: Callable[..., Any], known: Collection[str]) -> None:
        self._function = Function(function, "model", known, ["response"])
        self.names, self.terms = self._function.names, "one call"
        self.identity: str | None = None
        self.files: list[Path] = []
        if isinstance(function, FileFunction):
            self.files = with_their_scripts([function.path], loaded_here=True)
            loaded = [hashlib.sha256(source).hexdigest() for source in function.sources]
            # Also what it names: a module that was imported before is not among the sources.
            named = list(Content(self.files).digests.values())
            self.identity = digest(["python", function.name, loaded, named])

    def run(self, point: Point, home: Path) -> Run:
        inputs = {name: np.array([value]) for name, value in point.items()}
        value, failure = self._function.at(inputs, 0)
        return Run(
            point, {} if value is None else {"response": float(value.item())}, failure, not failure
        )

    def reread(self, run: Run, home: Path) -> Run:
        return run

    def answers(self, run: Run) -> dict[str, float]:
        return run.values


class SolverRunner:
    """Runs a command. `keys` maps "response" and any "cost" to their keys in its JSON output."""

    def __init__(self, solver: Solver, known: Collection[str], keys: Mapping[str, str]) -> None:
        self._solver, self._keys = solver, dict(keys)
        if solver.pattern is not None:
            if "cost" in keys:
                raise InputError("a pattern reads only the response; give the cost as a function")
            self._keys = {"response": f"pattern {solver.pattern}"}
        self._template, self._input, self.names = None, _INPUT, list(known)
        if solver.template is not None:
            path = _path(solver, solver.template)
            self._template, self._input = Template(path, known), path.name
            self.names = self._template.names
        self._copies = _copies(solver)
        if self._input in self._copies or LOG in self._copies:
            raise InputError(f"files must not include {self._input} or {LOG}: each run has its own")
        if Path(solver.output).as_posix() in (self._input, *self._copies):
            raise InputError(f"output = '{solver.output}' is one of a run's input files")
        own = {self._input, LOG, Path(solver.output).as_posix(), *self._copies}
        self._named = _named_files(solver, own)
        # A launcher such as mpirun has the real solver among its arguments.
        launched = [shutil.which(word) for word in solver.command[1:] if Path(word).name == word]
        self.files = with_their_scripts(
            [*self._named.values(), *self._copies.values(), *map(Path, filter(None, launched))]
        )
        self._content = Content(self.files)
        digests = self._content.digests
        # By content and not by place, so that a project can be moved with its runs.
        command = self._arguments(lambda file: digests[file], "{input}", "{output}")
        self.identity: str | None = digest(
            [
                ["command", command, self._input, solver.output],
                self._template.text if self._template else None,
                {name: digests[file] for name, file in self._copies.items()},
                list(digests.values()),
            ]
        )
        self.terms = digest([solver.timeout, solver.retries, self._keys])

    def run(self, point: Point, home: Path) -> Run:
        for _ in range(1 + self._solver.retries):
            self._content.check_unchanged()
            # Never an old folder, whose output would pass for this run's.
            folder = home / f"{digest(point)}-{uuid.uuid4().hex[:6]}"
            self._prepare(folder, point)
            paths = str(folder / self._input), str(folder / self._solver.output)
            failure = run_program(self._arguments(str, *paths), folder, self._solver.timeout)
            self._content.check_unchanged()
            run = self.reread(Run(point, {}, failure, not failure, folder.name), home)
            if not run.failure:
                break
        return run

    def reread(self, run: Run, home: Path) -> Run:
        if not run.finished or self.answers(run):
            return run
        path, pattern = home / run.folder / self._solver.output, self._solver.pattern
        if not path.is_file():
            return replace(run, failure=f"wrote no {self._solver.output}")
        try:
            if pattern is None:
                values = read_object(path)
            else:
                values = {self._keys["response"]: read_pattern(path, pattern)}
        except InputError as error:
            return replace(run, failure=f"gave no usable output: {error}")
        run = replace(run, values=run.values | values, failure="")
        for key in self._keys.values():
            if _lookup(key, run.values) is None:
                hint = f"; {suggestion(key, values)}" if values else ""
                return replace(run, failure=f"gave no number for '{key}' in {path.name}{hint}")
        return run

    def answers(self, run: Run) -> dict[str, float]:
        found = {quantity: _lookup(key, run.values) for quantity, key in self._keys.items()}
        numbers = {quantity: value for quantity, value in found.items() if value is not None}
        return numbers if len(numbers) == len(found) else {}

    def _prepare(self, folder: Path, point: Point) -> None:
        try:
            for name in (self._solver.output, *self._copies):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            for name, file in self._copies.items():
                shutil.copy(file, folder / name)
            if self._template:
                self._template.write(folder / self._input, point)
            else:
                (folder / _INPUT).write_text(json.dumps(point, indent=1) + "\n")
        except OSError as error:
            raise AnalysisError(f"cannot prepare a run in {folder}: {error.strerror}") from error

    def _arguments(self, place: Callable[[Path], str], input: str, output: str) -> list[str]:
        paths, arguments = {"{input}": input, "{output}": output}, []
        for index, argument in enumerate(self._solver.command):
            if index in self._named:
                arguments.append(_option(argument)[0] + place(self._named[index]))
            else:
                arguments.append(re.sub(r"\{(in|out)put\}", lambda at: paths[at[0]], argument))
        return arguments


def _lookup(key: str, values: Mapping[str, float]) -> float | None:
    """The value of this key, or else of the only one that differs in case and spacing alone."""

    def plain(text: str) -> str:
        return re.sub(r"[\s_]", "", text).casefold()

    if key in values or key.startswith("pattern "):
        return values.get(key)
    found = [value for name, value in values.items() if plain(name) == plain(key)]
    return found[0] if len(found) == 1 else None


def _path(solver: Solver, name: str) -> Path:
    return solver.folder / name.replace("\\", "/")


def _option(argument: str) -> tuple[str, str]:
    """An option and its value, as in --mesh=part.msh or input=part.inp."""
    match = re.fullmatch(r"([-\w]+=)?(.*)", argument, re.DOTALL)
    assert match
    return match[1] or "", match[2]


def _copies(solver: Solver) -> dict[str, Path]:
    """The listed files, and those in listed folders, by their place in a run's folder."""
    copies: dict[str, Path] = {}
    for name in solver.files:
        source, target = _path(solver, name), Path(name.replace("\\", "/"))
        if not source.exists():
            raise InputError(f"files: {source} does not exist")
        if solver.folder.resolve().is_relative_to(source.resolve()):
            raise InputError(f"files: '{name}' holds the whole problem; list the solver's own")
        if target.is_absolute() or ".." in target.parts:
            target = Path(target.name)
        within = [
            Path(top, file) for top, _, files in os.walk(source, followlinks=True) for file in files
        ]
        for file in sorted(within) if source.is_dir() else [source]:
            place = target / file.relative_to(source)
            if (
                "__pycache__" not in place.parts
                and copies.setdefault(place.as_posix(), file) != file
            ):
                raise InputError(f"files: two of them would be copied to {place}")
    return copies


def _named_files(solver: Solver, own: Collection[str]) -> dict[int, Path]:
    """The program, and the arguments that name a file other than a run's `own` or a log."""
    program = solver.command[0]
    if any("\0" in argument for argument in solver.command):
        raise InputError("command must not hold a null character")
    beside = _path(solver, program)
    found = shutil.which(str(beside)) or (
        None if re.search(r"[/\\]", program) else shutil.which(program)
    )
    if found is None:
        if is_file(beside):
            advice = "it is not executable; put its interpreter first"
        elif " " in program:
            advice = "there is no shell, so give each argument as an item of its own"
        else:
            advice = f"it is neither in {solver.folder} nor on the PATH"
        raise InputError(f"cannot run the program '{program}': {advice}")
    named = {0: Path(found).absolute()}
    for index, argument in enumerate(solver.command[1:], 1):
        name = _option(argument)[1]
        path = _path(solver, name)
        if Path(name).as_posix() not in own and path.suffix != ".log" and is_file(path):
            named[index] = path
    return named
