"""Doing one task in a process of its own, which it may crash."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from redesign_opt.models.parallel.tasks import POLL_SECONDS, Abandoned, end_with


class Crashed(Exception):
    """The task ended its process."""


def run_apart(work: bytes, task: bytes, given_up: Callable[[], bool]) -> Any:
    """The pickled `work` of the pickled `task`. What it raises is raised here."""
    with tempfile.TemporaryDirectory(prefix="redesign-opt-task-") as name:
        folder = Path(name)
        (folder / "work").write_bytes(work)
        (folder / "task").write_bytes(task)
        command = [sys.executable, "-P", "-m", __name__, name, str(os.getpid())]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        with subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL) as process:
            while process.poll() is None:
                if given_up():
                    process.kill()
                    raise Abandoned
                time.sleep(POLL_SECONDS)
        if not (folder / "result").exists():
            raise Crashed
        result, error = cloudpickle.loads((folder / "result").read_bytes())
    if error is not None:
        raise error
    return result


def _main(folder: Path, parent: int) -> None:
    end_with(parent)
    outcome: tuple[Any, Exception | None]
    try:
        work, task = (cloudpickle.loads((folder / own).read_bytes()) for own in ("work", "task"))
        outcome = work(task), None
    except Exception as error:
        outcome = None, error
    (folder / "result").write_bytes(cloudpickle.dumps(outcome))


if __name__ == "__main__":
    _main(Path(sys.argv[1]), int(sys.argv[2]))
