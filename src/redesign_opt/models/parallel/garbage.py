"""Tuning Python's garbage collector, in the processes that this package starts."""

import atexit
import gc

_ALLOCATIONS_BETWEEN_COLLECTIONS = 500_000


def collect_garbage_seldom() -> None:
    """Make the garbage collector run seldom, and skip its last pass at exit.

    Looking through the libraries' objects, as they load and at the end, takes half a second.
    """
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
