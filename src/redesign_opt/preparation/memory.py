"""Refusing a study that cannot fit in memory, though each of its sizes is within its own limit."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path

import psutil

from redesign_opt.errors import InputError
from redesign_opt.futures.similarity import is_partial
from redesign_opt.problem.problem import Problem, design_bounds, errors_in, modes_of
from redesign_opt.results.numbers import counted
from redesign_opt.settings import Settings
from redesign_opt.sizing.design_set import DesignSet

_LIBRARIES = 200e6  # bytes
# Numbers that are held for each future, and more for each of its modes.
_KEPT, _KEPT_A_MODE = 4, 7
_WORKING, _WORKING_A_MODE = 10, 12
_COPIES_OF_TESTS = 3  # while they are drawn
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def futures_for(problem: Problem, settings: Settings) -> int:
    """With several modes and a similarity, the risk lies in a rare corner: the default is more."""
    errors = [own for world in (None, *problem.scenarios) for own in errors_in(problem, world)]
    sparse = len(problem.modes) > 1 and any(is_partial(own.similarity) for own in errors)
    return settings.futures * (4 if sparse and settings.futures == Settings.futures else 1)


def memory_needed(problems: Sequence[Problem], settings: Settings) -> float:
    """In bytes, erring low. Every part's and scenario's futures are kept; one is worked on."""
    kept, working = 0, 0
    for problem in problems:
        futures, modes = futures_for(problem, settings), len(modes_of(problem))
        tests, scenarios = problem.calibration.tests, 1 + len(problem.scenarios)
        kept += scenarios * futures * (_KEPT + modes * (_KEPT_A_MODE + tests))
        a_mode = max(_WORKING_A_MODE, _COPIES_OF_TESTS * tests)
        working = max(working, futures * (_WORKING + modes * a_mode), _scanned(problem))
    return _LIBRARIES + 8 * (kept + working)


def _scanned(problem: Problem) -> int:
    """The numbers that it takes to calculate every design, if there are only stock sizes."""
    design_set = DesignSet(problem, design_bounds(problem))
    each = len(problem.design) + 2 * (len(modes_of(problem)) + len(problem.constraints))
    return 0 if design_set.dimensions else design_set.combinations * each


def check_memory(problems: Sequence[Problem], settings: Settings) -> None:
    """Raise InputError if the futures of these parts cannot fit."""
    needed, room = memory_needed(problems, settings), memory_here()
    if needed <= room:
        return
    largest = max(problems, key=lambda own: memory_needed([own], settings))
    sizes = [
        counted(futures_for(largest, settings), "future"),
        counted(len(problems), "part"),
        counted(len(largest.scenarios), "scenario"),
        counted(len(modes_of(largest)), "mode"),
    ]
    raise InputError(
        f"{', '.join(sizes)} and {counted(largest.calibration.tests, 'test')} need about "
        f"{needed / 1e9:,.1f} GB of memory together, and the limit here is {room / 1e9:,.1f} GB. "
        "Use fewer futures, or fewer of the others"
    )


def memory_here() -> float:
    """The machine's, or less if a container or a batch system allows less."""
    limits = [psutil.virtual_memory().total]
    for name in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    if sys.platform == "linux":
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(own for own in limits if own > 0)
