"""Spreading tasks over local workers or a Dask cluster."""

import contextlib
import math
import os
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait
from functools import partial
from pickle import PicklingError
from typing import Any

import cloudpickle
from joblib import Parallel, cpu_count, delayed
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
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.settings import Settings

# Each batch carries a copy of the work, so more cost time; with fewer, one worker finishes last.
_BATCHES_PER_WORKER = 4

_is_worker = False


def in_parallel(
    work: Callable[[Task], Result], tasks: Sequence[Task], settings: Settings, stage: str
) -> list[Result]:
    """Return `work(task)` for every task, in order, from up to one local worker a core.

    Workers take over a second to start, so this is for large tasks. They get copies, so `work` must
    return all that it finds and change nothing else. Whatever they cannot do is done in this
    process, so results and errors are the same as with one job. `stage` labels the progress bar.
    """
    workers = 1 if is_worker() or len(tasks) < 2 else min(settings.jobs, cpu_count())
    results = _on_workers_or_here(work, tasks, workers)
    return list(progress(results, settings, stage, len(tasks)))


def _on_workers_or_here(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Generator[Result, None, None]:
    finished = 0
    if workers > 1:
        # The work cannot be pickled, or a task failed. A real fault shows again below.
        with contextlib.suppress(Exception):
            size = math.ceil(len(tasks) / (_BATCHES_PER_WORKER * workers))
            batches = [
                cloudpickle.dumps(tasks[at : at + size]) for at in range(0, len(tasks), size)
            ]
            run_batch = partial(_run_batch, cloudpickle.dumps(work))
            for results in in_processes(run_batch, batches, workers, 1):
                finished += len(results)
                yield from results
    for task in tasks[finished:]:
        with one_thread():
            result = work(task)
        yield result


def _run_batch(pickled_work: bytes, pickled_tasks: bytes) -> list[Any]:
    """Unpickle and do the tasks. If joblib failed to unpickle them, it would end every worker."""
    work, tasks = cloudpickle.loads(pickled_work), cloudpickle.loads(pickled_tasks)
    with one_thread():
        return [work(task) for task in tasks]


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
