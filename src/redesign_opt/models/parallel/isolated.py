"""Running one task in a separate process, which it may crash without harm."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from redesign_opt.models.parallel.tasks import POLL_SECONDS, Abandoned, exit_with_parent


class Crashed(Exception):
    """The task ended its process."""


def run_isolated(pickled_work: bytes, pickled_task: bytes, is_abandoned: Callable[[], bool]) -> Any:
    """Return `work(task)` from a new process, or raise what it raised there, or Crashed."""
    with tempfile.TemporaryDirectory(prefix="redesign-opt-task-") as folder_name:
        folder = Path(folder_name)
        (folder / "work").write_bytes(pickled_work)
        (folder / "task").write_bytes(pickled_task)
        command = [sys.executable, "-P", "-m", __name__, folder_name, str(os.getpid())]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        with subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL) as process:
            while process.poll() is None:
                if is_abandoned():
                    process.kill()
                    raise Abandoned
                time.sleep(POLL_SECONDS)
        if not (folder / "result").exists():
            raise Crashed
        result, error = cloudpickle.loads((folder / "result").read_bytes())
    if error is not None:
        raise error
    return result


def _main(folder: Path, parent_pid: int) -> None:
    """Do the task in the folder, and leave its result or its error there."""
    exit_with_parent(parent_pid)
    outcome: tuple[Any, Exception | None]
    try:
        work = cloudpickle.loads((folder / "work").read_bytes())
        task = cloudpickle.loads((folder / "task").read_bytes())
        outcome = work(task), None
    except Exception as error:
        outcome = None, error
    (folder / "result").write_bytes(cloudpickle.dumps(outcome))


if __name__ == "__main__":
    _main(Path(sys.argv[1]), int(sys.argv[2]))
