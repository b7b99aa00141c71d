"""Running a program without a shell, so that no process of it is left behind."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from redesign_opt.models.parallel.tasks import Abandoned, abandoned

LOG = "solver.log"
_FROM_OUTSIDE = (1, 2, 9, 15)  # SIGHUP, SIGINT, SIGKILL and SIGTERM
KILLED = "was killed from outside"  # which says nothing about the run's inputs


def run_program(command: Sequence[str], folder: Path, timeout: float | None) -> str:
    """Run it in `folder`, with its output in the log there. Returns what went wrong, if anything.

    Raises Abandoned if the study stops first.
    """
    guard = subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("guard.py"), LOG, *command],
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # Ctrl-C is for the study alone, or it would look like a failure of the run.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert guard.stdin and guard.stdout
    report: list[bytes] = []
    pipe = guard.stdout
    reader = threading.Thread(target=lambda: report.append(pipe.read()), daemon=True)
    started = time.monotonic()
    try:
        reader.start()
        while reader.is_alive():
            if abandoned():
                raise Abandoned
            if timeout is not None and time.monotonic() - started > timeout:
                return f"took longer than the time-out of {timeout:g} s"
            reader.join(0.05)
    finally:
        guard.stdin.close()
        reader.join()
        if sys.platform != "win32":  # in case the guard itself was killed
            with contextlib.suppress(OSError):
                os.killpg(guard.pid, signal.SIGKILL)
        guard.wait()
        pipe.close()
    return _failure(report[0].decode(errors="replace").strip())


def _failure(report: str) -> str:
    if not report:
        return KILLED
    if not report.lstrip("-").isdecimal():
        return f"could not be started: {report}"
    status = int(report)
    if -status in _FROM_OUTSIDE or status - 128 in _FROM_OUTSIDE:  # as a shell reports it
        return KILLED
    if status < 0:
        return f"crashed with signal {-status}"
    return f"exited with status {status}" if status else ""
