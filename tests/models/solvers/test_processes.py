import signal
import subprocess
import sys

import pytest

import redesign_opt as ro
from redesign_opt.models.solvers.processes import KILLED, run_program

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")

# The child leaves the solver's process group where that can be undone, as MPI launchers do.
WITH_CHILD = """\
import os, subprocess, sys, time
child = subprocess.Popen(
    [sys.executable, "-S", "-c", "import time; time.sleep(100)"],
    start_new_session=sys.platform == "linux",
)
print("pids", os.getpid(), child.pid, flush=True)
"""


def pids(folder):
    lines = [log.read_text() for log in folder.rglob("solver.log")]
    return [int(pid) for line in lines for pid in line.split()[1:3]]


def study(rod, *options):
    command = [sys.executable, "-m", "redesign_opt", "run", rod.path, "--out", rod.store.parent]
    return subprocess.Popen(
        [*command, *options],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # if a shell ignores it
    )


@pytest.mark.parametrize(
    ("ending", "timeout", "failure"),
    [
        ("time.sleep(100)", 2, "took longer than the time-out of 2 s"),
        pytest.param("", None, "", marks=posix),
        pytest.param("sys.exit(3)", None, "exited with status 3", marks=posix),
        pytest.param("os.kill(os.getpid(), 9)", None, KILLED, marks=posix),
    ],
)
def test_no_process_outlives_a_run(tmp_path, alive, ending, timeout, failure):
    command = [sys.executable, "-S", "-c", WITH_CHILD + ending]
    assert run_program(command, tmp_path, timeout) == failure
    assert len(pids(tmp_path)) == 2
    assert not any(map(alive, pids(tmp_path)))


def test_a_program_that_cannot_start(tmp_path):
    assert run_program([str(tmp_path / "missing")], tmp_path, None).startswith("could not be")


@posix
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_no_process_outlives_the_study(rod, wait_until, alive, how):
    rod.use_solver(WITH_CHILD + "time.sleep(100)")
    with study(rod, "--jobs", "2") as process:
        try:
            wait_until(lambda: len(pids(rod.store)) == 4)
            process.send_signal(getattr(signal, how))
            assert b"Traceback" not in process.communicate(timeout=30)[1]
        finally:
            process.kill()
    wait_until(lambda: not any(map(alive, pids(rod.store))), 10)
    assert len(rod.calls()) == 2
    assert not list(rod.store.glob("*/*.json"))


@posix
@pytest.mark.long
def test_a_killed_study_resumes_to_the_same_front(rod, wait_until, tmp_path):
    problem = rod.use_solver("result['stress'] += x['area'] ** 0.5", runs=20)
    with study(rod, "--jobs", "2") as process:
        try:
            wait_until(lambda: len(rod.calls()) >= 8)
        finally:
            process.kill()
    finished = len(list(rod.store.glob("*/*.json")))
    assert 6 <= finished < 20
    few = ro.Settings(futures=1024)
    ro.run_study(problem, rod.store.parent, settings=few)
    assert 20 <= len(rod.calls()) <= 22
    ro.run_study(problem, tmp_path / "whole", settings=few)
    front = (rod.store.parent / "front.csv").read_bytes()
    assert front == (tmp_path / "whole" / "front.csv").read_bytes()
