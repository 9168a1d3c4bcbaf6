"""Names for the array types used throughout, and arrays laid out for the kernels."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]

_CACHE_LINE = 64  # bytes


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> Array:
    """Starting on a cache line, since a vector that straddles two costs two loads."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return np.ndarray(shape, dtype, memory, start)
