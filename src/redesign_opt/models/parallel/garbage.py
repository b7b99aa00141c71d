"""Python's garbage collector, in a process that is ours."""

import atexit
import gc


def collect_garbage_seldom() -> None:
    """Looking through the libraries' objects, as they load and at the end, takes half a second."""
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
