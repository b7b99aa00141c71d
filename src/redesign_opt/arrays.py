"""Array types and seeded random streams."""

import zlib

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def stream(seed: int, purpose: str) -> np.random.Generator:
    """A generator of its own for each purpose, so that no stage shifts another's numbers."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])
