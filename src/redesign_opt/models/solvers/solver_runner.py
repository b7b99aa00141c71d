"""Making one run of an external program: write its input, start it, and read its output."""

import json
import math
import shutil
import uuid
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from redesign_opt.errors import AnalysisError, InputError, suggestion
from redesign_opt.models.solvers import dakota
from redesign_opt.models.solvers.command import Command, files_to_copy, path_beside_problem
from redesign_opt.models.solvers.decks import FREE_WIDTH, Template, real_text
from redesign_opt.models.solvers.needed_results import MOST_FITTED_VALUES, NeededResults
from redesign_opt.models.solvers.outputs import Diverged, Results
from redesign_opt.models.solvers.processes import LOG, run_program
from redesign_opt.models.solvers.readers import Reader
from redesign_opt.models.solvers.runner import (
    UNUSABLE,
    flatten_results,
    result_names,
    too_many_values,
    values_of,
)
from redesign_opt.models.solvers.store import Point, Run, digest
from redesign_opt.problem.definitions import NO_DEFINITIONS, Definitions
from redesign_opt.problem.model_files import FileSnapshot, with_their_scripts
from redesign_opt.problem.sources import Solver

_JSON_INPUT = "input.json"


class SolverRunner:
    """A Runner that starts a command. Raises InputError for a fault that shows before any run.

    Of the problem's `variables`, those in `integers` are only ever whole numbers.
    """

    def __init__(
        self,
        solver: Solver,
        variables: Collection[str],
        needed: NeededResults,
        integers: Collection[str] = (),
        definitions: Definitions = NO_DEFINITIONS,
    ) -> None:
        self._solver = solver
        self._reader = Reader(solver, needed, variables)
        self._integers = integers
        self._template: Template | None = None
        self._input_name = dakota.PARAMETERS if solver.interface else _JSON_INPUT
        self.names = list(variables)
        if solver.template is not None:
            template_path = path_beside_problem(solver, solver.template)
            self._template = Template(template_path, variables, definitions)
            self._input_name = template_path.name
            self.names = self._template.names

        self._copies = files_to_copy(solver)
        self._command = Command(solver, self._run_files())
        self.files = with_their_scripts(
            [
                *self._command.named_files.values(),
                *self._copies.values(),
                *self._command.launched_programs(),
            ]
        )
        self._content = FileSnapshot(self.files)
        self.identity: str | None = self._digest_of_model()
        self.terms = self._digest_of_terms(needed)

    def as_given(self, point: Point) -> Point:
        if self._template is None:
            return point
        return {name: float(real_text(value, FREE_WIDTH)) for name, value in point.items()}

    def run(self, point: Point, store_folder: Path) -> Run:
        for _ in range(1 + self._solver.retries):
            self._content.check_unchanged()
            # Never an old folder, whose output would pass for this run's.
            folder = store_folder / f"{digest(point)}-{uuid.uuid4().hex[:6]}"
            try:
                self._prepare(folder, point)
            except InputError as error:
                return Run(point, failure=f"could not be set up: {error}")
            failure = run_program(self._arguments(folder), folder, self._solver.timeout)
            self._content.check_unchanged()
            unread = Run(point, failure=failure, finished=not failure, folder=folder.name)
            run = self.reread(unread, store_folder)
            if not run.failure:
                break
        return run

    def reread(self, run: Run, store_folder: Path) -> Run:
        """Read the output again if it is still there, since the record may hold a misreading."""
        if not run.finished:
            return run
        path = store_folder / run.folder / self._solver.output
        if path.is_file():
            run = self._read_output(run, path)
            is_misread = run.failure and self.results_of(run)
            return replace(run, values={}) if is_misread else run
        if self.results_of(run):
            return replace(run, failure="")
        if run.values:
            return replace(run, values=self._reader.with_current_names(run.values))
        return replace(run, failure=f"{UNUSABLE}: it wrote no {self._solver.output}")

    def results_of(self, run: Run) -> Results:
        names_in_record = [*run.values, *result_names(run.values)]
        results = {}
        for key, name in self._reader.names.items():
            match = self._reader.match_name(self._name_in_record(name), names_in_record)
            results[key] = [] if match is None else values_of(match, run.values)
        return results if all(results.values()) else {}

    def _run_files(self) -> set[str]:
        """Return the names of the files in a run's folder. Raises InputError if two clash."""
        output = self._solver.output
        if self._input_name in self._copies or LOG in self._copies:
            raise InputError(
                f"files must not include {self._input_name} or {LOG}: each run has its own"
            )
        input_files = {self._input_name, *self._copies}
        if Path(output).as_posix() in input_files:
            raise InputError(f"output = '{output}' is one of a run's input files")
        return input_files | {LOG, Path(output).as_posix()}

    def _digest_of_model(self) -> str:
        """Return the identity. Files count by content, so a project can move with its runs."""
        digests = self._content.digests
        command = self._command.arguments("{input}", "{output}", lambda file: digests[file])
        content: list[object] = [
            ["command", command, self._input_name, self._solver.output],
            self._template.text if self._template else None,
            {name: digests[file] for name, file in self._copies.items()},
            list(digests.values()),
        ]
        if self._solver.interface:  # a Dakota driver may read its variables by position
            content.append(self.names)
        if self._template and self._template.definitions:
            content.append(sorted(self._template.definitions.items()))
        return digest(content)

    def _digest_of_terms(self, needed: NeededResults) -> str:
        old_names = self._reader.old_names  # stored failures are matched by these
        names_read = {
            quantity.name: ", ".join(old_names[key] for key in quantity.columns)
            for quantity in needed.quantities
        }
        solver = self._solver
        return digest([solver.timeout, solver.retries, names_read, *solver.responses])

    def _read_output(self, run: Run, path: Path) -> Run:
        try:
            results = self._reader.read(path)
        except Diverged as error:
            return replace(run, failure=f"gave no result: {error}")
        except InputError as error:
            return replace(run, failure=f"{UNUSABLE}: {error}")
        named = {self._name_in_record(name): values for name, values in results.items()}
        values = run.values | flatten_results(named)
        return replace(run, values=values, failure=self._failure_in(results, path))

    def _name_in_record(self, name: str) -> str:
        """Return a result's stored name. A Dakota result's includes the order of `responses`."""
        responses = self._solver.responses
        return f"{name} of {', '.join(responses)}" if responses else name

    def _failure_in(self, results: Results, path: Path) -> str:
        """Say which needed result is lacking, not finite or too long; else return ""."""
        for key, name in self._reader.names.items():
            match = self._reader.match_name(name, results)
            if match is None:
                hint = f"; {suggestion(key, results)}" if results else ""
                return f"{UNUSABLE}: {path.name} has no '{key}'{hint}"
            if len(results[match]) > MOST_FITTED_VALUES:
                return too_many_values(len(results[match]))
            if not all(map(math.isfinite, results[match])):
                return f"gave no number for '{key}' in {path.name}"
        return ""

    def _prepare(self, folder: Path, point: Point) -> None:
        """Make the run's folder, with the listed files and the input in it."""
        try:
            for name in (self._solver.output, *self._copies):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            for name, file in self._copies.items():
                shutil.copy(file, folder / name)
            self._write_input(folder / self._input_name, {name: point[name] for name in self.names})
        except OSError as error:
            raise AnalysisError(f"cannot prepare a run in {folder}: {error.strerror}") from error

    def _write_input(self, path: Path, point: Point) -> None:
        if self._template:
            self._template.write(path, point)
        elif self._solver.interface:
            text = dakota.parameters_text(point, self._solver.responses, self._integers)
            path.write_text(text, encoding="utf-8")
        else:
            path.write_text(json.dumps(point, indent=1) + "\n")

    def _arguments(self, folder: Path) -> list[str]:
        # Dakota gives a driver the bare names, from which some drivers make others.
        base = Path() if self._solver.interface else folder
        return self._command.arguments(
            str(base / self._input_name), str(base / self._solver.output)
        )
