"""Spreading tasks over local workers or a Dask cluster."""

import contextlib
import importlib
import os
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait
from functools import cache
from pickle import PicklingError

from joblib import Parallel, delayed
from tqdm import tqdm

from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.models.parallel.garbage import collect_garbage_seldom
from redesign_opt.models.parallel.tasks import (
    POLL_SECONDS,
    Result,
    Task,
    closing_quietly,
    end_with,
    watched,
)
from redesign_opt.settings import Settings

_is_worker = False


def run_all(
    work: Callable[[Task], Result], tasks: Sequence[Task], settings: Settings, stage: str
) -> list[Result]:
    """`work` of every task, in order."""
    with contextlib.closing(run_each(work, tasks, settings)) as results:
        return list(progress(results, settings, stage, len(tasks)))


def run_each(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    settings: Settings,
    *,
    only_waits: bool = False,
    if_lost: Callable[[Task], Result] | None = None,
) -> Generator[Result, None, None]:
    """`work` of every task, in order. Closing the generator abandons the rest.

    Work that `only_waits` for another program gets threads, which cost nothing to start. A task
    that ends the process that works on it gives `if_lost` of it, or else an AnalysisError.
    """
    if not tasks:
        return
    if settings.cluster is not None:
        from redesign_opt.models.parallel.cluster import run_on_cluster  # Dask is optional

        yield from run_on_cluster(work, tasks, settings.cluster, if_lost, may_crash=not only_waits)
    elif settings.jobs == 1 or is_worker():
        yield from map(work, tasks)
    elif only_waits:
        yield from _in_threads(work, tasks, settings.jobs)
    else:
        yield from _despite_losses(work, tasks, settings.jobs, if_lost)


def is_worker() -> bool:
    """Whether this process is a local worker, which starts none of its own."""
    return _is_worker


def check_cluster(settings: Settings) -> None:
    """Raise AnalysisError if a cluster is asked for and cannot be reached."""
    if settings.cluster is None:
        return
    try:
        from redesign_opt.models.parallel.cluster import connect
    except ImportError as error:
        raise AnalysisError(
            'a cluster needs Dask: run pip install ".[cluster]" in the checkout'
        ) from error
    connect(settings.cluster).close()


def progress(
    steps: Iterable[Result], settings: Settings, stage: str, total: int | None = None
) -> Iterable[Result]:
    """The same steps, with a bar once they have taken a second, if standard error is a terminal."""
    if is_worker() or not (settings.progress and sys.stderr and sys.stderr.isatty()):
        return steps
    return tqdm(steps, desc=stage, total=total, delay=1, file=sys.stderr, leave=False)


def _in_threads(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Generator[Result, None, None]:
    # Unlike joblib's threads these are waited for, so their programs have ended when we return.
    stop, pool = threading.Event(), ThreadPoolExecutor(jobs)
    try:
        for future in [pool.submit(watched, work, task, stop.is_set) for task in tasks]:
            while not wait([future], POLL_SECONDS).done:
                pass
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop.set()
        pool.shutdown()


def _despite_losses(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    jobs: int,
    if_lost: Callable[[Task], Result] | None,
) -> Generator[Result, None, None]:
    """A process that dies takes its pool along. The next task is then tried alone, to tell."""
    done, alone = 0, False
    while done < len(tasks):
        some = tasks[done : done + 1 if alone else None]
        try:
            with contextlib.closing(in_processes(work, some, jobs)) as results:
                for result in results:
                    done += 1
                    yield result
            alone = False
        except BrokenExecutor as error:
            if if_lost is None or "un-serialize" in str(error):
                raise AnalysisError(
                    "a worker process died while running the model, or could not load it as it "
                    "is here; try it with one job"
                ) from error
            if alone:
                done += 1
                yield if_lost(some[0])
            alone = not alone


def have_started(jobs: int) -> bool:
    """Whether so many local workers are ready. The first call starts them, and does not wait."""
    return not _starter(jobs).is_alive()


@cache
def _starter(jobs: int) -> threading.Thread:
    def start() -> None:
        with contextlib.suppress(Exception):  # the first real task will show it
            list(in_processes(_load, ["scipy.stats"] * jobs, jobs, 1))

    thread = threading.Thread(target=start)
    thread.start()
    return thread


def _load(module: str) -> None:
    importlib.import_module(module)


def in_processes(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int, batch: int | None = None
) -> Generator[Result, None, None]:
    """`work` of every task, in order, by joblib. It sends `batch` at a time, or finds how many."""
    parallel = Parallel(
        n_jobs=jobs,
        return_as="generator",
        batch_size=batch or "auto",
        max_nbytes=None,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    try:
        with closing_quietly(parallel(map(delayed(work), tasks))) as results:
            yield from results
    except PicklingError as error:
        raise InputError("the model cannot be sent to other processes; use one job") from error


def _start_worker(study: int) -> None:
    global _is_worker
    _is_worker = True
    collect_garbage_seldom()
    with contextlib.suppress(OSError):
        os.dup2(2, 1)  # what a model prints must not end up among the results
    if not sys.warnoptions:
        warnings.simplefilter("ignore")  # each worker would repeat a library's on the terminal
    end_with(study)
