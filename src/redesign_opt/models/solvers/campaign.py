"""Making a costly model's runs, but none that the store already has."""

import contextlib
import shutil
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.models.parallel.pool import progress, run_each
from redesign_opt.models.parallel.threads import users_threads
from redesign_opt.models.solvers import failures
from redesign_opt.models.solvers.processes import KILLED
from redesign_opt.models.solvers.runner import UNUSABLE, Runner
from redesign_opt.models.solvers.solver_runner import SolverRunner
from redesign_opt.models.solvers.store import Point, Run, RunStore, digest
from redesign_opt.models.solvers.wanted import Runs, Wanted
from redesign_opt.problem.variables import Inputs
from redesign_opt.settings import Settings

_HOPELESS = 8  # if this many runs fail before any succeeds, the set-up is at fault
_GO_ON = "If that run alone is at fault, start again: the study then goes on to the next"


class Campaign:
    """The runs of one model that a study has made or found, in `runs`. Use it while `opened`."""

    def __init__(self, runner: Runner, wanted: Wanted, settings: Settings) -> None:
        self.runner, self.wanted, self.settings = runner, wanted, settings
        self.is_stored = settings.store is not None and runner.identity is not None
        self.store = RunStore(Path(settings.store or "").absolute() / str(runner.identity))
        self.runs: dict[str, Run] = {}  # by the digest of their inputs
        self._reused: list[Run] = []

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        if self.is_stored:
            with self.store.reserved():
                yield
            return
        if not any(run.folder for run in self._failed().values()):
            self.store = RunStore(Path(tempfile.mkdtemp(prefix="redesign-opt-runs-")))
        try:
            yield
        finally:
            if not any(run.folder for run in self._failed().values()):  # whose logs are needed
                shutil.rmtree(self.store.folder, ignore_errors=True)

    def points(self, plan: Inputs) -> list[Point]:
        columns = [plan[name].tolist() for name in self.runner.names]
        rows = zip(*columns, strict=True)
        return [
            self.runner.as_given(dict(zip(self.runner.names, row, strict=True))) for row in rows
        ]

    def make(self, points: Sequence[Point]) -> None:
        """Find or make a run at each point. Raises AnalysisError as soon as that looks hopeless."""
        new = {digest(point): point for point in points if digest(point) not in self.runs}
        stored = {key: _recall(self.runner, self.store, point) for key, point in new.items()}
        found = [run for run in stored.values() if run]
        self._reused += found
        missing = [new[key] for key, run in stored.items() if run is None]
        if self.settings.progress and found:
            place = self.store.folder
            print(f"{len(found)} of {len(new)} runs are already in {place}", file=sys.stderr)
        proven = any(map(self._is_usable, [*self.runs.values(), *found]))
        if not proven:
            self._refuse_what_was_never_given(missing)
        results = run_each(
            partial(_make, self.runner, self.store),
            missing,
            self.settings,
            only_waits=isinstance(self.runner, SolverRunner),
            if_lost=self._lost,
        )
        with contextlib.closing(results), users_threads():
            made = iter(progress(results, self.settings, "running the model", len(missing)))
            for key, known in stored.items():
                run = self.runs[key] = known or next(made)
                if not self.store.path(run.inputs).exists():  # a worker may see other disks
                    self.store.save(run)
                proven = proven or self._is_usable(run)
                if not proven and not known:
                    self._stop_if_hopeless(run)
            if missing:
                next(made, None)  # lets the workers and the progress bar finish

    def results(self, shortage: Callable[[int], str], without: Collection[str] = ()) -> Runs:
        """Of the runs that succeeded, `without` some. Raises AnalysisError on a `shortage`."""
        good = [
            run for key, run in self.runs.items() if key not in without and self.runner.answers(run)
        ]
        failed = self._failed()
        if lack := shortage(len(good)):
            if not failed:
                raise InputError(f"the stock sizes allow too few different runs: {lack}")
            raise self._give_up(f"too few runs succeeded: {lack}")
        warnings = failures.doubts_about_reuse(self.runner, self.store, self._reused, self.settings)
        if failed:
            warnings.append(failures.warning(failed, len(self.runs), self.store))
        answers = [self.runner.answers(run) for run in good]
        for key in self.wanted.keys:
            if len(sizes := {len(own[key]) for own in answers}) > 1:
                raise InputError(
                    f"the runs give from {min(sizes)} to {max(sizes)} values for '{key}'; each is "
                    "fitted by itself, so give the same ones every time, or only the worst"
                )
        return Runs(
            {name: np.array([run.inputs[name] for run in good]) for name in self.runner.names},
            {key: np.array([own[key] for own in answers]).T for key in self.wanted.keys},
            tuple(warnings),
        )

    def stored_points(self) -> list[Point]:
        """Of the runs in the store that need not be made again."""
        return [own for own in self.store.points() if _recall(self.runner, self.store, own)]

    def _failed(self) -> dict[int, Run]:
        numbered = enumerate(self.runs.values(), 1)
        return {number: run for number, run in numbered if not self.runner.answers(run)}

    def _is_usable(self, run: Run) -> bool:
        return bool(self.runner.answers(run)) and not self._not_positive(run)

    def _not_positive(self, run: Run) -> str:
        answers = self.runner.answers(run)
        for own in self.wanted.responses if answers else ():
            if (largest := max(max(answers[key]) for key in own.columns)) <= 0:
                return f"{largest:g} for '{own.columns[0]}'"
        return ""

    def _refuse_what_was_never_given(self, missing: Sequence[Point]) -> None:
        """Runs that served another problem show what the model gives, at no cost."""
        sound = [run for point in missing if (run := self.store.load(point)) and not run.failure]
        faults = [self.runner.reread(run, self.store.folder).failure for run in sound]
        if faults and all(fault.startswith(UNUSABLE) for fault in faults):
            raise InputError(f"the stored runs {faults[0]}")

    def _stop_if_hopeless(self, run: Run) -> None:
        if value := self._not_positive(run):
            raise InputError(
                f"the first run gave {value} at {failures.described(run.inputs)}, but a response "
                f"must be positive: the errors multiply it, so state it as a magnitude. {_GO_ON}"
            )
        if run.failure.startswith(UNUSABLE):
            this = {len(self.runs): run}
            log = failures.end_of_log(run, self.store)
            raise AnalysisError(f"{failures.listing(this, self.store, 1)}. {_GO_ON}{log}")
        if len(self._failed()) == len(self.runs) >= _HOPELESS:
            raise self._give_up(f"the first {len(self.runs)} runs failed")

    def _give_up(self, cause: str) -> AnalysisError:
        failed = self._failed()
        for run in failed.values():  # the user will mend something, and try again
            self.store.save(replace(run, terms=""))
        log = failures.end_of_log(next(iter(failed.values())), self.store)
        return AnalysisError(f"{cause}. {failures.listing(failed, self.store, 1)}{log}")

    def _lost(self, point: Point) -> Run:
        run = Run(point, {}, "ended the worker process that made it", terms=self.runner.terms)
        self.store.save(run)
        return run


def _make(runner: Runner, store: RunStore, point: Point) -> Run:
    """Saved by the worker, at once. A cluster may ask twice, so look in the store first."""
    run = _recall(runner, store, point)
    if run is None:
        run = runner.run(point, store.folder)
        run = replace(run, terms="" if run.failure == KILLED else runner.terms)
        store.save(run)
    return run


def _recall(runner: Runner, store: RunStore, point: Point) -> Run | None:
    stored = store.load(point)
    if stored is None:
        return None
    run = runner.reread(stored, store.folder)
    if not runner.answers(run):
        # One that had passed may now be seen to have diverged, which another try would not mend.
        known = stored if stored.failure else run
        stands = bool(stored.failure) or bool(run.failure and not run.failure.startswith(UNUSABLE))
        return known if stands and stored.terms == runner.terms else None
    if run != stored:
        store.save(run)
    return run
