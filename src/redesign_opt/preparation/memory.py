"""Refusing a study that cannot fit in memory, though each of its sizes is within its own limit."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path

import psutil

from redesign_opt.errors import InputError
from redesign_opt.futures.similarity import is_partial
from redesign_opt.problem.problem import Problem, design_bounds, errors_in, modes_of, programme_of
from redesign_opt.problem.programmes import readings_of
from redesign_opt.results.number_text import counted
from redesign_opt.settings import DefaultCount, Settings
from redesign_opt.sizing.design_set import DesignSet

_MORE_FUTURES = 4  # times the default, where the risk lies in a rare corner of the errors
_LIBRARY_BYTES, _BYTES_PER_NUMBER = 200e6, 8
# The numbers that are held for each future, and more for each of its modes: of every part and
# scenario all the time, and of one while it is worked on.
_KEPT, _KEPT_PER_MODE = 4, 7
_WORKING, _WORKING_PER_MODE = 10, 12
_PER_LATER_READING = 2  # its correction, and the fresh error of its redesign
_COPIES_OF_TESTS = 3  # while they are drawn
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def futures_for(problem: Problem, settings: Settings) -> int:
    """Return how many futures to draw. The default is more for several modes with a similarity."""
    scenarios = (None, *problem.scenarios)
    errors = [of_mode for scenario in scenarios for of_mode in errors_in(problem, scenario)]
    errors_change = any(is_partial(of_mode.similarity) for of_mode in errors)
    if errors_change and len(problem.modes) > 1 and isinstance(settings.futures, DefaultCount):
        return _MORE_FUTURES * settings.futures
    return int(settings.futures)


def check_memory(problems: Sequence[Problem], settings: Settings, noun: str = "part") -> None:
    """Raise InputError if these problems' futures cannot fit. `noun` is what it calls each."""
    needed, available = memory_needed(problems, settings), memory_here()
    if needed <= available:
        return
    largest = max(problems, key=lambda problem: memory_needed([problem], settings))
    sizes = [
        counted(futures_for(largest, settings), "future"),
        counted(len(problems), noun),
        counted(len(largest.scenarios), "scenario"),
        counted(len(modes_of(largest)), "mode"),
    ]
    raise InputError(
        f"{', '.join(sizes)} and {counted(largest.calibration.tests, 'test')} need about "
        f"{needed / 1e9:,.1f} GB of memory together, and the limit here is "
        f"{available / 1e9:,.1f} GB. Use fewer futures, or fewer of the others"
    )


def memory_needed(problems: Sequence[Problem], settings: Settings) -> float:
    """Return the bytes that a study of these parts takes. The estimate errs low."""
    kept = working = 0
    for problem in problems:
        futures, modes = futures_for(problem, settings), len(modes_of(problem))
        later_readings = len(readings_of(programme_of(problem))) - 1
        tests = problem.calibration.tests + _PER_LATER_READING * later_readings
        scenarios = 1 + len(problem.scenarios)
        kept += scenarios * futures * (_KEPT + modes * (_KEPT_PER_MODE + tests))
        working_per_mode = max(_WORKING_PER_MODE, _COPIES_OF_TESTS * tests)
        for_futures = futures * (_WORKING + modes * working_per_mode)
        working = max(working, for_futures, _numbers_for_listed_designs(problem))
    return _LIBRARY_BYTES + _BYTES_PER_NUMBER * (kept + working)


def memory_here() -> float:
    """Return the machine's bytes of memory, or fewer if a container or a batch system says so."""
    limits = [psutil.virtual_memory().total]
    for name in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    if sys.platform == "linux":
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def _numbers_for_listed_designs(problem: Problem) -> int:
    """Return the numbers held where there are only stock sizes, and every design is calculated."""
    design_set = DesignSet(problem, design_bounds(problem))
    per_design = len(problem.design) + 2 * (len(modes_of(problem)) + len(problem.constraints))
    return design_set.combinations * per_design if design_set.is_listed else 0
