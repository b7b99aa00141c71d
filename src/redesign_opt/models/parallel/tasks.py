"""Stopping the tasks and workers that a study has stopped waiting for."""

import contextlib
import os
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import psutil

Task = TypeVar("Task")
Result = TypeVar("Result")

POLL_SECONDS = 0.2  # on Windows, Ctrl-C does not interrupt a wait that has no end

_this_thread = threading.local()


class Abandoned(Exception):
    """The study has stopped waiting for this task."""


def run_abandonable(
    work: Callable[[Task], Result], task: Task, is_abandoned: Callable[[], bool]
) -> Result:
    """Return `work(task)`. Meanwhile `is_task_abandoned()` asks `is_abandoned`."""
    _this_thread.is_abandoned = is_abandoned
    try:
        return work(task)
    finally:
        del _this_thread.is_abandoned


def is_task_abandoned() -> bool:
    """Return whether the study has stopped waiting for the task that this thread is running."""
    return hasattr(_this_thread, "is_abandoned") and _this_thread.is_abandoned()


def exit_with_parent(parent_pid: int) -> None:
    """End this process when its parent ends. Left alone, it would go on with the queued runs."""

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(parent_pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(POLL_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
