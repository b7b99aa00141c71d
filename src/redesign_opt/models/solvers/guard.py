"""A script that runs one command, and ends it and all its children when standard input closes.

The study holds the other end of that pipe, which the system closes however the study dies.
Arguments: the log file, then the command. It prints the exit status, or why nothing started.
It starts once for every run, so it imports little, and nothing of this package.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading

_SET_CHILD_SUBREAPER = 36  # an option of Linux's prctl
_MOST_SWEEPS = 100  # a process may start another while it is being ended


def main(log: str, command: list[str]) -> None:
    if sys.platform == "linux":
        import ctypes

        # Orphans become our children, so that one that detaches itself is still found.
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    solver_or_study_ended = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        with open(log, "ab") as file:  # noqa: PTH123
            solver = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
    except OSError as error:
        print(error.strerror, flush=True)
        return

    def wait_for_solver() -> None:
        solver.wait()
        solver_or_study_ended.set()

    def wait_for_study() -> None:
        os.read(0, 1)
        solver_or_study_ended.set()

    try:
        for wait in (wait_for_solver, wait_for_study):
            threading.Thread(target=wait, daemon=True).start()
        solver_or_study_ended.wait()
        if solver.returncode is not None:
            os.write(1, str(solver.returncode).encode())
    finally:
        _end_descendants()


def _end_descendants() -> None:
    for _ in range(_MOST_SWEEPS):
        if not _may_have_children():
            break
        import psutil

        descendants = psutil.Process().children(recursive=True)
        for process in descendants:
            with contextlib.suppress(psutil.Error):
                process.kill()
        if not descendants:
            break
        psutil.wait_procs(descendants, timeout=0.1)
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # where orphans are not adopted, they are still in our group


def _may_have_children() -> bool:
    """Return False only if there is surely none, which spares the slow import of psutil."""
    if sys.platform == "linux":
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
    return True


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
