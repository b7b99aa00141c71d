"""Timing for the benchmark."""

import os
import subprocess
import sys
import tempfile
import time

# A child's peak memory starts at its parent's, so a small process stands in between.
_WATCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def timed(work, repeats=3):
    """The least time that `work` takes, and its result."""
    return timed_in_turns([work], repeats)[0]


def timed_in_turns(works, repeats):
    """As `timed`, for each. In turns, so that a machine whose speed drifts slows all alike."""
    times, results = [[] for _ in works], [None] * len(works)
    for _ in range(repeats):
        for place, work in enumerate(works):
            started = time.perf_counter()
            results[place] = work()
            times[place].append(time.perf_counter() - started)
    return [(min(seconds), result) for seconds, result in zip(times, results, strict=True)]


def in_new_process(*arguments, repeats=3):
    """The least time of Python with these arguments, and its peak memory in MB."""
    runs, environment = [], {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", _WATCHER, sys.executable, *arguments]
            done = subprocess.run(
                command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True
            )
        runs.append([float(word) for word in done.stdout.split()])
    seconds, memory = min(runs)
    return seconds, memory / (1e6 if sys.platform == "darwin" else 1e3)
