"""Spreading tasks over local workers or a Dask cluster.

`in_parallel` is for a study's own large tasks, and `run_each` for the runs of a user's model.
"""

import contextlib
import math
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import cloudpickle
from joblib import cpu_count
from tqdm import tqdm

from redesign_opt.errors import AnalysisError
from redesign_opt.models.parallel.local import (
    in_processes,
    in_processes_despite_crashes,
    in_threads,
    is_worker,
)
from redesign_opt.models.parallel.tasks import Result, Task
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.settings import Settings

# Each batch carries a copy of the work, so more cost time; with fewer, workers wait for the last.
_BATCHES_PER_WORKER = 4


def in_parallel(
    work: Callable[[Task], Result], tasks: Sequence[Task], settings: Settings, stage: str
) -> list[Result]:
    """Return `work(task)` for every task, in order, from up to one local worker a core.

    Workers take over a second to start, so this is for large tasks. They get copies, so `work` must
    return all that it finds and change nothing else. Whatever they cannot do is done in this
    process, so results and errors are the same as with one job. `stage` labels the progress bar.
    """
    workers = 1
    if settings.jobs > 1 and len(tasks) > 1 and not is_worker():
        workers = min(settings.jobs, cpu_count())
    return list(progress(_on_workers_or_here(work, tasks, workers), settings, stage, len(tasks)))


def run_each(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    settings: Settings,
    *,
    only_waits: bool = False,
    if_lost: Callable[[Task], Result] | None = None,
) -> Generator[Result, None, None]:
    """Yield `work(task)` for every task, in order, from the cluster or from local workers.

    Closing the generator abandons the rest. Work that `only_waits` for another program gets
    threads, which cost nothing to start. A task that ends its process gives `if_lost(task)`, or
    else an AnalysisError.
    """
    if not tasks:
        return
    if settings.cluster is not None:
        from redesign_opt.models.parallel.cluster import run_on_cluster  # Dask is optional

        yield from run_on_cluster(work, tasks, settings.cluster, if_lost, may_crash=not only_waits)
    elif settings.jobs == 1 or is_worker():
        yield from map(work, tasks)
    elif only_waits:
        yield from in_threads(work, tasks, settings.jobs)
    else:
        yield from in_processes_despite_crashes(work, tasks, settings.jobs, if_lost)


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
    """Return the steps, with a progress bar on the terminal once they have taken a second."""
    if settings.progress and not is_worker() and sys.stderr and sys.stderr.isatty():
        return tqdm(steps, desc=stage, total=total, delay=1, file=sys.stderr, leave=False)
    return steps


def _on_workers_or_here(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Iterator[Result]:
    finished = 0
    if workers > 1:
        size = math.ceil(len(tasks) / (_BATCHES_PER_WORKER * workers))
        batches = [tasks[start : start + size] for start in range(0, len(tasks), size)]
        # The work may not be picklable, or a task may fail. A real fault shows again below.
        with contextlib.suppress(Exception):
            run_batch = partial(_run_batch, cloudpickle.dumps(work))
            pickled_batches = [cloudpickle.dumps(batch) for batch in batches]
            for results in in_processes(run_batch, pickled_batches, workers, batch_size=1):
                finished += len(results)
                yield from results
    for task in tasks[finished:]:
        with one_thread():
            result = work(task)
        yield result


def _run_batch(pickled_work: bytes, pickled_tasks: bytes) -> list[Any]:
    """Unpickle and do the tasks. If joblib failed to unpickle them, it would end every worker."""
    work = cloudpickle.loads(pickled_work)
    with one_thread():
        return [work(task) for task in cloudpickle.loads(pickled_tasks)]
