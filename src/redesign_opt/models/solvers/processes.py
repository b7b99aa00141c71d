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

from redesign_opt.models.parallel.tasks import Abandoned, is_task_abandoned

LOG = "solver.log"
KILLED = "was killed from outside"  # which says nothing about the run's inputs
_SIGNALS_FROM_OUTSIDE = (1, 2, 9, 15)  # SIGHUP, SIGINT, SIGKILL and SIGTERM
_SHELL_SIGNAL_OFFSET = 128  # a shell exits with this plus the signal that ended its child
_POLL_SECONDS = 0.05  # how soon a time-out, or the end of the study, is noticed


def run_program(command: Sequence[str], folder: Path, timeout: float | None) -> str:
    """Run the command in `folder`, and return what went wrong; "" if nothing did.

    What it prints goes to the log there. It is started by the script `guard.py`, which ends all
    its processes once its standard input closes. Raises Abandoned if the study stops first.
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
    report_pipe = guard.stdout
    reader = threading.Thread(target=lambda: report.append(report_pipe.read()), daemon=True)
    started = time.monotonic()
    try:
        reader.start()
        while reader.is_alive():
            if is_task_abandoned():
                raise Abandoned
            if timeout is not None and time.monotonic() - started > timeout:
                return f"took longer than the time-out of {timeout:g} s"
            reader.join(_POLL_SECONDS)
    finally:
        guard.stdin.close()
        reader.join()
        if sys.platform != "win32":  # in case the guard itself was killed
            with contextlib.suppress(OSError):
                os.killpg(guard.pid, signal.SIGKILL)
        guard.wait()
        report_pipe.close()
    return _failure_in(report[0].decode(errors="replace").strip())


def _failure_in(report: str) -> str:
    """Return what the guard's report, an exit status or a reason, says went wrong."""
    if not report:
        return KILLED
    if not report.lstrip("-").isdecimal():
        return f"could not be started: {report}"
    status = int(report)
    signal_number = -status if status < 0 else status - _SHELL_SIGNAL_OFFSET
    if signal_number in _SIGNALS_FROM_OUTSIDE:
        return KILLED
    if status < 0:
        return f"crashed with signal {signal_number}"
    return f"exited with status {status}" if status else ""
