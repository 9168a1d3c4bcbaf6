"""Sixteen numbers at a time, for the loops over a grid.

Those loops are often five or six vectors long, so the compiler's own vectorising would spend much
of its time on checks and remainders. In a kernel a ``Vector`` lives in registers, and has
arithmetic, ``<``, ``>``, indexing and the functions below. Their bodies say in NumPy what each
one means, and are what runs under NUMBA_DISABLE_JIT. ``instructions.py`` has the instructions.
"""

from typing import Any

import numpy as np

from qenv.support.arrays import Array

WIDTH = 16
Vector = Array  # a plain number that meets one is spread over its lanes, in their precision


class _Value(np.ndarray[Any, Any]):
    """``a += b`` makes a new one, as it does in a kernel."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other


def load(row: Array, start: int) -> Vector:
    return row[start : start + WIDTH].copy()


def load_fours(row: Array, start: int, stride: int) -> Vector:
    """Four runs of four entries, ``stride`` apart."""
    return np.concatenate([row[start + run * stride :][:4] for run in range(4)])


def store(row: Array, start: int, vector: Vector) -> None:
    row[start : start + WIDTH] = vector


def prefetch(row: Array, start: int) -> None:
    """Have the cache line with this entry fetched, without waiting for it."""


def broadcast(number: float) -> Vector:
    """In single precision."""
    return np.full(WIDTH, number, np.float32).view(_Value)


def lanes() -> Vector:
    """0 to 15, in single precision."""
    return np.arange(WIDTH, dtype=np.float32)


def single(vector: Vector) -> Vector:
    """Doubles or whole numbers, in single precision."""
    return vector.astype(np.float32)


def double(vector: Vector) -> Vector:
    return vector.astype(np.float64)


def to_bits(vector: Vector) -> Vector:
    return vector.astype(np.float32).view(np.int32)


def from_bits(vector: Vector) -> Vector:
    return vector.view(np.float32)


def where(mask: Vector, chosen: Vector, other: Vector | float) -> Vector:
    return np.where(mask, chosen, other).astype(chosen.dtype)


def root(vector: Vector) -> Vector:
    return np.asarray(np.sqrt(vector))


def total(vector: Vector) -> Any:
    return vector.sum()


def sum_fours(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """With the four laid end to end, the sum of each run of four entries."""
    return np.asarray(np.concatenate([a, b, c, d]).reshape(WIDTH, 4).sum(axis=1))


def flags(mask: Vector) -> int:
    """A number with a bit for each lane, of which the first lane's is the lowest."""
    return int(mask @ (1 << np.arange(WIDTH)))


def count_bits(number: int) -> int:
    return number.bit_count()


def lowest_bit(number: int) -> int:
    """Its place, from 0. The number must have one."""
    return (number & -number).bit_length() - 1
