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

from redesign_opt.arrays import Floats
from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.models.fits.fitting import describe_point
from redesign_opt.models.parallel.pool import progress, run_each
from redesign_opt.models.parallel.threads import users_threads
from redesign_opt.models.solvers import failures
from redesign_opt.models.solvers.needed_results import NeededResults, Runs
from redesign_opt.models.solvers.outputs import Results
from redesign_opt.models.solvers.processes import KILLED
from redesign_opt.models.solvers.runner import UNUSABLE, Runner
from redesign_opt.models.solvers.solver_runner import SolverRunner
from redesign_opt.models.solvers.store import Point, Run, RunStore, digest
from redesign_opt.problem.variables import Inputs
from redesign_opt.settings import Settings

_MOST_FAILURES_AT_START = 8  # if this many runs fail before any succeeds, the set-up is at fault
_HOW_TO_GO_ON = "If that run alone is at fault, start again: the study then goes on to the next"


class Campaign:
    """The runs of one model that a study has made, or taken from the store.

    Use it within `opened`.

    Attributes:
        runs: Every run so far, failed ones too, by the digest of its inputs.
        is_stored: Whether the runs outlive the study. If not, `store` is a temporary folder.
    """

    def __init__(self, runner: Runner, needed: NeededResults, settings: Settings) -> None:
        self.runner = runner
        self.needed = needed
        self.settings = settings
        self.is_stored = settings.store is not None and runner.identity is not None
        self.store = RunStore(Path(settings.store or "").absolute() / str(runner.identity))
        self.runs: dict[str, Run] = {}
        self._reused: list[Run] = []

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """Reserve the store, or else make a temporary one, which stays if a failed run needs it."""
        if self.is_stored:
            with self.store.reserved():
                yield
            return
        if not self._has_logs_of_failures():
            self.store = RunStore(Path(tempfile.mkdtemp(prefix="redesign-opt-runs-")))
        try:
            yield
        finally:
            if not self._has_logs_of_failures():
                shutil.rmtree(self.store.folder, ignore_errors=True)

    def points(self, plan: Inputs) -> list[Point]:
        """Return each planned run's inputs, exactly as the model will get them."""
        names = self.runner.names
        rows = zip(*(plan[name].tolist() for name in names), strict=True)
        return [self.runner.as_given(dict(zip(names, row, strict=True))) for row in rows]

    def make(self, points: Sequence[Point]) -> None:
        """Add a run at each point to `runs`, from the store if it has one.

        Until one run is usable, a fault in the set-up raises InputError or AnalysisError.
        """
        new = {digest(point): point for point in points if digest(point) not in self.runs}
        stored = {key: _recall(self.runner, self.store, point) for key, point in new.items()}
        reused = [run for run in stored.values() if run]
        missing = [new[key] for key, run in stored.items() if run is None]
        self._reused += reused
        if self.settings.progress and reused:
            folder = self.store.folder
            print(f"{len(reused)} of {len(new)} runs are already in {folder}", file=sys.stderr)
        set_up_works = any(map(self._is_usable, [*self.runs.values(), *reused]))
        if not set_up_works:
            self._refuse_if_stored_outputs_are_unusable(missing)

        pending = run_each(
            partial(_recall_or_make, self.runner, self.store),
            missing,
            self.settings,
            only_waits=isinstance(self.runner, SolverRunner),
            if_lost=self._record_lost_run,
        )
        with contextlib.closing(pending), users_threads():
            made = iter(progress(pending, self.settings, "running the model", len(missing)))
            for key, stored_run in stored.items():
                run = stored_run or next(made)
                self.runs[key] = run
                if not self.store.path(run.inputs).exists():  # a worker may see other disks
                    self.store.save(run)
                set_up_works = set_up_works or self._is_usable(run)
                if not set_up_works and stored_run is None:
                    self._stop_if_set_up_is_faulty(run)
            if missing:
                next(made, None)  # lets the workers and the progress bar finish

    def results(self, shortage: Callable[[int], str], without: Collection[str] = ()) -> Runs:
        """Return the runs that succeeded, except those whose digests are in `without`.

        `shortage` says why a number of runs is too few, or returns "". Too few raise
        AnalysisError if some failed, and else InputError.
        """
        kept = [run for key, run in self.runs.items() if key not in without]
        succeeded = [run for run in kept if self.runner.results_of(run)]
        failed = self._failed_runs()
        if lack := shortage(len(succeeded)):
            if failed:
                raise self._give_up(f"too few runs succeeded: {lack}")
            raise InputError(f"the stock sizes allow too few different runs: {lack}")
        store = self.store
        warnings = failures.warnings_about_reuse(self.runner, store, self._reused, self.settings)
        if failed:
            warnings.append(failures.warning_about_failures(failed, len(self.runs), store))
        results_by_run = [self.runner.results_of(run) for run in succeeded]
        return Runs(
            {name: np.array([run.inputs[name] for run in succeeded]) for name in self.runner.names},
            {key: _stack_values(key, results_by_run) for key in self.needed.keys},
            tuple(warnings),
        )

    def stored_points(self) -> list[Point]:
        """Return the inputs of the stored runs that need not be made again."""
        return [point for point in self.store.points() if _recall(self.runner, self.store, point)]

    def _failed_runs(self) -> dict[int, Run]:
        numbered = enumerate(self.runs.values(), 1)
        return {number: run for number, run in numbered if not self.runner.results_of(run)}

    def _has_logs_of_failures(self) -> bool:
        return any(run.folder for run in self._failed_runs().values())

    def _is_usable(self, run: Run) -> bool:
        return bool(self.runner.results_of(run)) and not self._non_positive_response(run)

    def _non_positive_response(self, run: Run) -> str:
        """Describe the first response of the run that has no positive value; else return ""."""
        results = self.runner.results_of(run)
        if not results:
            return ""
        for response in self.needed.positive_responses:
            largest = max(max(results[key]) for key in response.columns)
            if largest <= 0:
                return f"{largest:g} for '{response.columns[0]}'"
        return ""

    def _refuse_if_stored_outputs_are_unusable(self, missing: Sequence[Point]) -> None:
        """Raise InputError if runs stored for another problem show that a result is lacking."""
        records = [self.store.load(point) for point in missing]
        once_usable = [run for run in records if run and not run.failure]
        faults = [self.runner.reread(run, self.store.folder).failure for run in once_usable]
        if faults and all(fault.startswith(UNUSABLE) for fault in faults):
            raise InputError(f"the stored runs {faults[0]}")

    def _stop_if_set_up_is_faulty(self, latest: Run) -> None:
        if value := self._non_positive_response(latest):
            raise InputError(
                f"the first run gave {value} at {describe_point(latest.inputs)}, but a "
                "response must be positive: the errors multiply it, so state it as a magnitude, "
                f"or the errors as offsets. {_HOW_TO_GO_ON}"
            )
        count = len(self.runs)
        if latest.failure.startswith(UNUSABLE):
            failure = failures.describe_failures({count: latest}, self.store, most=1)
            log = failures.end_of_log(latest, self.store)
            raise AnalysisError(f"{failure}. {_HOW_TO_GO_ON}{log}")
        if count >= _MOST_FAILURES_AT_START and len(self._failed_runs()) == count:
            raise self._give_up(f"the first {count} runs failed")

    def _give_up(self, cause: str) -> AnalysisError:
        """Return the error to raise, and mark the failed runs to be tried again once mended."""
        failed = self._failed_runs()
        for run in failed.values():
            self.store.save(replace(run, terms=""))
        first_failure = failures.describe_failures(failed, self.store, most=1)
        log = failures.end_of_log(failed[min(failed)], self.store)
        return AnalysisError(f"{cause}. {first_failure}{log}")

    def _record_lost_run(self, point: Point) -> Run:
        run = Run(point, failure="ended the worker process that made it", terms=self.runner.terms)
        self.store.save(run)
        return run


def _stack_values(key: str, results_by_run: Sequence[Results]) -> Floats:
    """Return one result of all the runs, of shape (values, runs)."""
    counts = {len(results[key]) for results in results_by_run}
    if len(counts) > 1:
        raise InputError(
            f"the runs give from {min(counts)} to {max(counts)} values for '{key}'; each is "
            "fitted by itself, so give the same ones every time, or only the worst"
        )
    return np.array([results[key] for results in results_by_run]).T


def _recall_or_make(runner: Runner, store: RunStore, point: Point) -> Run:
    """Make a run and save it at once. A cluster may ask twice, so look in the store first."""
    run = _recall(runner, store, point)
    if run is None:
        run = runner.run(point, store.folder)
        # Being killed says nothing about the inputs, so such a run is always tried again.
        run = replace(run, terms="" if run.failure == KILLED else runner.terms)
        store.save(run)
    return run


def _recall(runner: Runner, store: RunStore, point: Point) -> Run | None:
    """Return the stored run at this point; None if there is none, or it is worth another try."""
    stored = store.load(point)
    if stored is None:
        return None
    reread = runner.reread(stored, store.folder)
    if runner.results_of(reread):
        if reread != stored:
            store.save(reread)
        return reread
    if stored.terms != runner.terms:
        return None
    if stored.failure:
        return stored
    # It once passed. If its output shows that it diverged, another try would not mend that.
    has_diverged = reread.failure and not reread.failure.startswith(UNUSABLE)
    return reread if has_diverged else None
