"""Sixteen numbers at a time, for the loops over a grid.

Those loops are often five or six vectors long, so the compiler's own vectorising would spend much
of its time on checks and remainders. In a kernel a ``Vector`` lives in registers, and has
arithmetic, ``<``, ``>``, indexing and the functions below. Their bodies say in NumPy what each
one means, and are what runs under NUMBA_DISABLE_JIT. ``instructions.py`` has the compiled code.
"""

from typing import Any

import numpy as np

from qenv.support.arrays import Array

WIDTH = 16
Vector = Array  # in arithmetic with one, a plain number is broadcast in the vector's precision


class _Value(np.ndarray[Any, Any]):
    """An array for which ``a += b`` makes a new array, as it does for a vector in a kernel."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other


def load(row: Array, start: int) -> Vector:
    return row[start : start + WIDTH].copy()


def load_fours(row: Array, start: int, stride: int) -> Vector:
    """Load four runs of four entries, whose starts are ``stride`` apart."""
    return np.concatenate([row[start + run * stride :][:4] for run in range(4)])


def store(row: Array, start: int, vector: Vector) -> None:
    row[start : start + WIDTH] = vector


def prefetch(row: Array, start: int) -> None:
    """Start fetching the cache line that holds this entry, without waiting for it."""


def broadcast(number: float) -> Vector:
    """A single-precision vector with this number in every lane."""
    return np.full(WIDTH, number, np.float32).view(_Value)


def lanes() -> Vector:
    """The vector 0, 1, …, 15, in single precision."""
    return np.arange(WIDTH, dtype=np.float32)


def single(vector: Vector) -> Vector:
    """Convert doubles or integers to single precision."""
    return vector.astype(np.float32)


def double(vector: Vector) -> Vector:
    return vector.astype(np.float64)


def to_bits(vector: Vector) -> Vector:
    """Reinterpret single-precision numbers as 32-bit integers."""
    return vector.astype(np.float32).view(np.int32)


def from_bits(vector: Vector) -> Vector:
    """Reinterpret 32-bit integers as single-precision numbers."""
    return vector.view(np.float32)


def where(mask: Vector, chosen: Vector, other: Vector | float) -> Vector:
    return np.where(mask, chosen, other).astype(chosen.dtype)


def root(vector: Vector) -> Vector:
    return np.asarray(np.sqrt(vector))


def total(vector: Vector) -> Any:
    return np.asarray(vector).sum()  # a number: a subclass sums to an array, which += would change


def sum_fours(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """Concatenate the four vectors, and sum each run of four entries into one lane."""
    return np.asarray(np.concatenate([a, b, c, d]).reshape(WIDTH, 4).sum(axis=1))


def flags(mask: Vector) -> int:
    """Pack a mask into an integer, with lane k as bit k."""
    return int(mask @ (1 << np.arange(WIDTH)))


def count_bits(number: int) -> int:
    return number.bit_count()


def lowest_bit(number: int) -> int:
    """The position of the lowest set bit, from 0. The number must not be 0."""
    return (number & -number).bit_length() - 1
