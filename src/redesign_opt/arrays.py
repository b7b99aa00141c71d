"""Array types and seeded random streams."""

import zlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Allocate and free one large block, which is never touched. From then on glibc reuses the memory
# of temporary arrays. Otherwise it maps each anew, which can take longer than the arithmetic.
np.empty(30_000_000, dtype=np.uint8)


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Return a random generator for one purpose, so that no stage changes another's numbers."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def read_only(values: ArrayLike) -> np.ndarray:
    """Return a copy of the values that cannot be changed."""
    array = np.array(values)
    array.flags.writeable = False
    return array


def rows_of(table: Floats, rows: NDArray[np.intp]) -> Floats:
    """Return `table[rows]`, stored by column: with few columns, arithmetic is far quicker so."""
    return table.T.take(rows, axis=1).T
