"""Array types and seeded random streams."""

import zlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Once it has freed a block so large, glibc reuses the memory of temporary arrays. Until then it
# maps each anew, which can take longer than the arithmetic. The block is never touched.
np.empty(30_000_000, dtype=np.uint8)


def stream(seed: int, purpose: str) -> np.random.Generator:
    """A generator of its own for each purpose, so that no stage shifts another's numbers."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def read_only(values: ArrayLike) -> np.ndarray:
    """A copy that cannot be changed."""
    array = np.array(values)
    array.flags.writeable = False
    return array
