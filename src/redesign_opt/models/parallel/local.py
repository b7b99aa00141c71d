"""Running tasks on this machine: in joblib's worker processes, or in threads."""

import contextlib
import os
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait
from pickle import PicklingError

from joblib import Parallel, delayed

from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.models.parallel.garbage import collect_garbage_seldom
from redesign_opt.models.parallel.tasks import (
    POLL_SECONDS,
    Result,
    Task,
    exit_with_parent,
    run_abandonable,
)

_is_worker = False


def is_worker() -> bool:
    """Return whether this process is a local worker, which must start no workers itself."""
    return _is_worker


def in_threads(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Generator[Result, None, None]:
    """Yield `work(task)` for every task, in order, from threads.

    Unlike joblib's threads these are waited for, so the programs that they started have ended by
    the time the generator is closed.
    """
    abandon = threading.Event()
    pool = ThreadPoolExecutor(jobs)
    try:
        futures = [pool.submit(run_abandonable, work, task, abandon.is_set) for task in tasks]
        for future in futures:
            while not future.done():
                wait([future], POLL_SECONDS)
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        abandon.set()
        pool.shutdown()


def in_processes(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int, batch_size: int | str = "auto"
) -> Generator[Result, None, None]:
    """Yield `work(task)` for every task, in order, from joblib's worker processes."""
    parallel = Parallel(
        n_jobs=jobs,
        return_as="generator",
        batch_size=batch_size,
        max_nbytes=None,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    try:
        results = parallel(map(delayed(work), tasks))
        try:
            for result in results:  # noqa: UP028 (`yield from` would close it, with the warning)
                yield result
        finally:
            with warnings.catch_warnings(action="ignore"):  # of the results that are left unused
                results.close()
    except PicklingError as error:
        raise InputError("the model cannot be sent to other processes; use one job") from error


def in_processes_despite_crashes(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    jobs: int,
    if_lost: Callable[[Task], Result] | None,
) -> Generator[Result, None, None]:
    """Yield as `in_processes` does, but `if_lost(task)` for a task that ends its process.

    A process that dies takes the whole pool along, and any running task may be the cause. So the
    next task is then tried alone.
    """
    finished = 0
    try_alone = False
    while finished < len(tasks):
        attempted = [tasks[finished]] if try_alone else tasks[finished:]
        try:
            with contextlib.closing(in_processes(work, attempted, jobs)) as results:
                for result in results:
                    finished += 1
                    yield result
            try_alone = False
        except BrokenExecutor as error:
            if if_lost is None or "un-serialize" in str(error):
                raise AnalysisError(
                    "a worker process died while running the model, or could not load it as it "
                    "is here; try it with one job"
                ) from error
            if try_alone:
                finished += 1
                yield if_lost(attempted[0])
            try_alone = not try_alone


def _start_worker(parent_pid: int) -> None:
    global _is_worker
    _is_worker = True
    collect_garbage_seldom()
    with contextlib.suppress(OSError):
        os.dup2(2, 1)  # what a model prints goes to standard error, not among the results
    if not sys.warnoptions:
        warnings.simplefilter("ignore")  # each worker would repeat a library's on the terminal
    exit_with_parent(parent_pid)
