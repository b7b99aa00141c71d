"""Spreading tasks over local workers or a Dask cluster."""

import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

from redesign_opt.settings import Settings

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_all(
    work: Callable[[Task], Result], tasks: Sequence[Task], settings: Settings, stage: str
) -> list[Result]:
    """`work` of every task, in order."""
    parallel = Parallel(n_jobs=settings.jobs, return_as="generator")
    return list(progress(parallel(map(delayed(work), tasks)), settings, stage, len(tasks)))


def progress(
    steps: Iterable[Result], settings: Settings, stage: str, total: int | None = None
) -> Iterable[Result]:
    """The same steps, with a bar on standard error once they have taken a second."""
    return tqdm(
        steps, desc=stage, total=total, delay=1, file=sys.stderr, disable=not settings.progress
    )
