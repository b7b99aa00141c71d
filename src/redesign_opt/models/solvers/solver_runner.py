"""Making one run of an external program."""

import json
import math
import re
import shutil
import uuid
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from redesign_opt.errors import AnalysisError, InputError, suggestion
from redesign_opt.models.solvers import dakota
from redesign_opt.models.solvers.decks import FREE_WIDTH, Template, real_text
from redesign_opt.models.solvers.outputs import Diverged, Results
from redesign_opt.models.solvers.processes import LOG, run_program
from redesign_opt.models.solvers.readers import Reader
from redesign_opt.models.solvers.runner import UNUSABLE, names_in, recorded, too_many, values_of
from redesign_opt.models.solvers.store import Point, Run, digest
from redesign_opt.models.solvers.wanted import MOST_FITTED_VALUES, Wanted
from redesign_opt.problem.model_files import Content, files_within, is_file, with_their_scripts
from redesign_opt.problem.sources import Solver

_INPUT = "input.json"
_PLACEHOLDER = re.compile(r"\{(in|out)put\}")


class SolverRunner:
    """Runs a command. Of the `known` variables, those in `whole` are only ever whole numbers."""

    def __init__(
        self, solver: Solver, known: Collection[str], wanted: Wanted, whole: Collection[str] = ()
    ) -> None:
        self._solver, self._reader, self._whole = solver, Reader(solver, wanted), whole
        self._template, self._input, self.names = None, _INPUT, list(known)
        if solver.template is not None:
            path = _path(solver, solver.template)
            self._template, self._input = Template(path, known), path.name
            self.names = self._template.names
        elif solver.interface:
            self._input = dakota.PARAMETERS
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
                # A Dakota driver may read its variables by position.
                *([self.names] if solver.interface else []),
            ]
        )
        read = {
            own.name: ", ".join(self._reader.earlier[key] for key in own.columns)
            for own in wanted.quantities
        }
        self.terms = digest([solver.timeout, solver.retries, read, *solver.responses])

    def as_given(self, point: Point) -> Point:
        if self._template is None:
            return point
        return {name: float(real_text(value, FREE_WIDTH)) for name, value in point.items()}

    def run(self, point: Point, home: Path) -> Run:
        for _ in range(1 + self._solver.retries):
            self._content.check_unchanged()
            # Never an old folder, whose output would pass for this run's.
            folder = home / f"{digest(point)}-{uuid.uuid4().hex[:6]}"
            try:
                self._prepare(folder, point)
            except InputError as error:
                return Run(point, {}, f"could not be set up: {error}")
            # Dakota gives a driver the bare names, from which some drivers make others.
            start = Path() if self._solver.interface else folder
            paths = str(start / self._input), str(start / self._solver.output)
            failure = run_program(self._arguments(str, *paths), folder, self._solver.timeout)
            self._content.check_unchanged()
            run = self.reread(Run(point, {}, failure, not failure, folder.name), home)
            if not run.failure:
                break
        return run

    def reread(self, run: Run, home: Path) -> Run:
        if not run.finished:
            return run
        if self.answers(run):
            return replace(run, failure="")
        path = home / run.folder / self._solver.output
        if not path.is_file():
            if not run.values:
                return replace(run, failure=f"{UNUSABLE}: it wrote no {self._solver.output}")
            renamed = {self._reader.stored[key]: old for key, old in self._reader.earlier.items()}
            kept = {new: run.values[old] for new, old in renamed.items() if old in run.values}
            return replace(run, values=run.values | kept)
        try:
            results = self._reader.read(path)
        except Diverged as error:
            return replace(run, failure=f"gave no result: {error}")
        except InputError as error:
            return replace(run, failure=f"{UNUSABLE}: {error}")
        values = run.values | recorded(self._labelled(results))
        return replace(run, values=values, failure=self._fault(results, path))

    def answers(self, run: Run) -> Results:
        names, found = [*run.values, *names_in(run.values)], {}
        for key, stored in self._reader.stored.items():
            name = self._reader.name_among(self._label(stored), names)
            found[key] = [] if name is None else values_of(name, run.values)
        return found if all(found.values()) else {}

    def _label(self, name: str) -> str:
        """What a Dakota result is depends on the order of `responses`, so its record says that."""
        responses = self._solver.responses
        return f"{name} of {', '.join(responses)}" if responses else name

    def _labelled(self, results: Results) -> Results:
        return {self._label(name): values for name, values in results.items()}

    def _fault(self, results: Results, path: Path) -> str:
        for key, stored in self._reader.stored.items():
            name = self._reader.name_among(stored, results)
            if name is None:
                hint = f"; {suggestion(key, results)}" if results else ""
                return f"{UNUSABLE}: {path.name} has no '{key}'{hint}"
            if len(results[name]) > MOST_FITTED_VALUES:
                return too_many(len(results[name]))
            if not all(map(math.isfinite, results[name])):
                return f"gave no number for '{key}' in {path.name}"
        return ""

    def _prepare(self, folder: Path, point: Point) -> None:
        try:
            for name in (self._solver.output, *self._copies):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            for name, file in self._copies.items():
                shutil.copy(file, folder / name)
            point = {name: point[name] for name in self.names}
            if self._template:
                self._template.write(folder / self._input, point)
            elif self._solver.interface:
                text = dakota.parameters_text(point, self._solver.responses, self._whole)
                (folder / self._input).write_text(text, encoding="utf-8")
            else:
                (folder / self._input).write_text(json.dumps(point, indent=1) + "\n")
        except OSError as error:
            raise AnalysisError(f"cannot prepare a run in {folder}: {error.strerror}") from error

    def _arguments(self, place: Callable[[Path], str], input: str, output: str) -> list[str]:
        paths, arguments = {"{input}": input, "{output}": output}, []
        for index, argument in enumerate(self._solver.command):
            if index in self._named:
                arguments.append(_option(argument)[0] + place(self._named[index]))
            else:
                arguments.append(_PLACEHOLDER.sub(lambda at: paths[at[0]], argument))
        if self._solver.interface and not any(map(_PLACEHOLDER.search, self._solver.command)):
            arguments += [input, output]
        return arguments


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
        if solver.folder.resolve().is_relative_to(source.resolve()):
            raise InputError(f"files: '{name}' holds the whole problem; list the solver's own")
        if target.is_absolute() or ".." in target.parts:
            target = Path(target.name)
        for file in files_within(source):
            place = target / file.relative_to(source)
            if copies.setdefault(place.as_posix(), file) != file:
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
