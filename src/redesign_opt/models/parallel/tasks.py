"""Giving up tasks that a study no longer waits for."""

import contextlib
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import TypeVar

import psutil

Task = TypeVar("Task")
Result = TypeVar("Result")

POLL_SECONDS = 0.2  # on Windows, Ctrl-C does not interrupt a wait that has no end

_this_thread = threading.local()


class Abandoned(Exception):
    """The study no longer waits for this task."""


def watched(work: Callable[[Task], Result], task: Task, given_up: Callable[[], bool]) -> Result:
    """Do the work, during which `abandoned` asks `given_up`."""
    _this_thread.given_up = given_up
    try:
        return work(task)
    finally:
        del _this_thread.given_up


def abandoned() -> bool:
    """Whether the task that this thread is running has been given up."""
    return hasattr(_this_thread, "given_up") and _this_thread.given_up()


@contextlib.contextmanager
def closing_quietly(results: Generator[Result, None, None]) -> Iterator[Iterator[Result]]:
    """joblib's results, without its warning about those that are left unused."""
    try:
        yield (result for result in results)  # closing this one does not close joblib's
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            results.close()


def end_with(study: int) -> None:
    """Make a worker end with its study: left alone, it would go on with the queued runs."""

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(study)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
