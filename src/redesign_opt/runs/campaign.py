"""Making all of a costly model's runs, but none that the store already has."""

import contextlib
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from redesign_opt.errors import AnalysisError
from redesign_opt.fits.fitting import shortage
from redesign_opt.problem.variables import Inputs
from redesign_opt.runs.content import named_files
from redesign_opt.runs.processes import KILLED, LOG
from redesign_opt.runs.runners import Runner, SolverRunner
from redesign_opt.runs.store import Point, Run, RunStore
from redesign_opt.settings import Settings
from redesign_opt.workers.pool import progress, run_each

_HOPELESS = 8  # if this many runs fail before any succeeds, the set-up is at fault
_LISTED = 10
_HOW_TO_RETRY = ". To try them again, change `retries` or `timeout`"


@dataclass(frozen=True)
class Runs:
    """The runs that succeeded: their inputs, and their "response" and any "cost"."""

    inputs: Inputs
    results: Inputs
    warnings: tuple[str, ...]


def make_runs(runner: Runner, plan: Inputs, fit: str, settings: Settings) -> Runs:
    """Raises AnalysisError if too few succeed for the `fit`."""
    columns = [column.tolist() for column in plan.values()]
    points = [dict(zip(plan, row, strict=True)) for row in zip(*columns, strict=True)]
    with _opened(runner, settings) as store:
        stored = [_recall(runner, store, point) for point in points]
        warnings = _doubts_about_reuse(runner, store, [run for run in stored if run], settings)
        runs = _complete(runner, store, points, stored, settings)
        good = [run for run in runs if runner.answers(run)]
        failed = {n: run for n, run in enumerate(runs, 1) if not runner.answers(run)}
        variables = sum(bool(np.ptp(column)) for column in plan.values())
        if lack := shortage(len(good), variables, fit):
            for run in failed.values():  # the user will mend something, and try again
                store.save(replace(run, terms=""))
            cause = (
                f"too few runs succeeded: {lack}" if good else f"the first {len(runs)} runs failed"
            )
            raise AnalysisError(
                f"{cause}. {_listing(failed, store, 1)}{_end_of_log(failed, store)}"
            )
        if failed:
            warnings.append(
                f"{len(failed)} of {len(runs)} runs failed and are left out of the fit; if the "
                f"part itself fails there, p_f is too low. {_listing(failed, store, _LISTED)}"
                + (_HOW_TO_RETRY if isinstance(runner, SolverRunner) else "")
            )
        elif _is_temporary(runner, settings):
            shutil.rmtree(store.folder, ignore_errors=True)
    answers = [runner.answers(run) for run in good]
    return Runs(
        {name: np.array([run.inputs[name] for run in good]) for name in plan},
        {quantity: np.array([own[quantity] for own in answers]) for quantity in answers[0]},
        tuple(warnings),
    )


def _is_temporary(runner: Runner, settings: Settings) -> bool:
    return settings.store is None or runner.identity is None


@contextlib.contextmanager
def _opened(runner: Runner, settings: Settings) -> Iterator[RunStore]:
    if not _is_temporary(runner, settings):
        store = RunStore(Path(settings.store or "").absolute() / str(runner.identity))
        with store.reserved():
            yield store
        return
    folder = Path(tempfile.mkdtemp(prefix="redesign-opt-runs-"))
    try:
        yield RunStore(folder)
    finally:
        if not isinstance(runner, SolverRunner):  # which leaves the logs of failed runs
            shutil.rmtree(folder, ignore_errors=True)


def _complete(
    runner: Runner,
    store: RunStore,
    points: Sequence[Point],
    stored: Sequence[Run | None],
    settings: Settings,
) -> list[Run]:
    """A run for each point, or only the first few if they all fail."""
    missing = [point for point, run in zip(points, stored, strict=True) if run is None]
    if settings.progress and len(missing) < len(points):
        reused = len(points) - len(missing)
        print(f"{reused} of {len(points)} runs are already in {store.folder}", file=sys.stderr)
    work, waits = partial(_make, runner, store), isinstance(runner, SolverRunner)
    runs: list[Run] = []
    with contextlib.closing(run_each(work, missing, settings, only_waits=waits)) as results:
        made = iter(progress(results, settings, "running the model", len(missing)))
        for run in stored:
            if run is None:
                run = next(made)
                if not store.path(run.inputs).exists():  # a worker may see other disks
                    store.save(run)
            runs.append(run)
            if len(runs) == _HOPELESS and not any(map(runner.answers, runs)):
                break
        else:
            if missing:
                next(made, None)  # lets the workers and the progress bar finish
    return runs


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
        return stored if stored.failure and stored.terms == runner.terms else None
    if run != stored:
        store.save(run)
    return run


def _doubts_about_reuse(
    runner: Runner, store: RunStore, reused: Sequence[Run], settings: Settings
) -> list[str]:
    if runner.identity is None and settings.store is not None:
        return [
            "no run was stored or reused, since a change to a function made in Python cannot be "
            'detected; name it in a problem file, as python = "file.py:function", to keep its runs'
        ]
    if not reused:
        return []
    made = min(store.path(run.inputs).stat().st_mtime for run in reused)
    covered = {file.resolve() for file in runner.files}
    return [
        f"{script.name} names {file.name}, which has changed since the stored runs were made. If "
        f"the model reads it, they are out of date: delete {store.folder}"
        for script in runner.files
        for file in named_files(script)
        if file.resolve() not in covered
        and file.suffix != ".log"
        and file.name != "problem.toml"
        and file.stat().st_mtime > made
    ]


def _listing(failed: dict[int, Run], store: RunStore, most: int) -> str:
    lines = []
    for number, run in list(failed.items())[:most]:
        point = ", ".join(f"{name} = {value:.6g}" for name, value in run.inputs.items())
        place = f"see {store.folder / run.folder}" if run.folder else f"at {point}"
        lines.append(f"run {number} {run.failure} ({place})")
    if others := list(failed)[most:]:
        lines.append(f"also failed: {', '.join(map(str, others))}")
    return "R" + "; ".join(lines)[1:]


def _end_of_log(failed: dict[int, Run], store: RunStore) -> str:
    log = store.folder / next(iter(failed.values())).folder / LOG
    try:
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - 600))
            lines = file.read().decode(errors="replace").splitlines()
    except OSError:
        return ""
    last = [f"\n    {line.strip()}" for line in lines if line.strip()][-4:]
    return f". Its log ends:{''.join(last)}" if last else ""
