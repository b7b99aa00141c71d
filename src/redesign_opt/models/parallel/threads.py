"""The threads of the linear algebra.

Our matrices are small, so more threads gain nothing. They take cores from the workers, and would
make the last digits depend on the machine.
"""

import contextlib
from collections.abc import Iterator
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_before: list[Any] = []  # the pools as they were, for each `one_thread` in force


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Also a decorator."""
    _before.append(_pools().info())
    try:
        with _pools().limit(limits=1):
            yield
    finally:
        _before.pop()


def users_threads() -> contextlib.AbstractContextManager[object]:
    """As many as before any `one_thread`, for a costly model that can use them."""
    return _pools().limit(limits=_before[0] if _before else None)


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()
