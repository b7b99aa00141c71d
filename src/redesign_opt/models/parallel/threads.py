"""Limiting the threads of the linear algebra libraries.

Our matrices are small, so more threads gain nothing. They take cores from the workers, and would
make the last digits depend on the machine.
"""

import contextlib
from collections.abc import Iterator
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_earlier_limits: list[Any] = []  # one entry for each `one_thread` in force, the outermost first


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Run the linear algebra on one thread, within a `with` block or a decorated function."""
    _earlier_limits.append(_controller().info())
    try:
        with _controller().limit(limits=1):
            yield
    finally:
        _earlier_limits.pop()


def users_threads() -> contextlib.AbstractContextManager[object]:
    """Restore the threads that the user had, for a costly model that can use them."""
    return _controller().limit(limits=_earlier_limits[0] if _earlier_limits else None)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
