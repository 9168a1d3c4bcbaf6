"""Vectorised loops over a grid of abilities: log-likelihoods, posteriors and their means.

Every row's length must be a multiple of ``WIDTH``.
"""

import numpy as np

from qenv.kernels.exponential import exp
from qenv.kernels.jit import kernel
from qenv.kernels.simd.vectors import (
    WIDTH,
    Vector,
    broadcast,
    lanes,
    load,
    single,
    store,
    sum_fours,
    total,
    where,
)
from qenv.support.arrays import Floats, Ints, aligned_zeros

# An array by question for each answer but the lowest. A tuple's length is part of its type, so a
# kernel is compiled for that many answers, and a loop over them costs nothing.
Sums = tuple[Floats, ...]

_LEAST = 1e-12  # smaller entries become 0, since arithmetic on subnormal products is slow
_TOO_FAR = 1e6  # a ``weighted_sum`` this large is taken again, around a higher level


def float32_table(values: Floats) -> Floats:
    """Copy to an aligned float32 array, zeroing tiny entries."""
    table = aligned_zeros(values.shape, np.float32)
    np.copyto(table, values, where=abs(values) >= _LEAST)
    return table


@kernel
def add(target: Floats, row: Floats) -> None:
    """Add ``row`` to ``target`` in place."""
    for j in range(0, len(row), WIDTH):
        store(target, j, load(target, j) + load(row, j))


@kernel
def copy(source: Floats, target: Floats) -> None:
    for j in range(0, len(source), WIDTH):
        store(target, j, load(source, j))


@kernel
def exponentiate(log_likelihood: Floats, peak: float, out: Floats) -> None:
    """Fill ``out`` with exp(log_likelihood − peak), in single precision."""
    for j in range(0, len(out), WIDTH):
        store(out, j, exp(single(load(log_likelihood, j) - peak)))


@kernel
def multiply(left: Floats, right: Floats, out: Floats) -> float:
    """Fill ``out`` with left × right, and return its sum."""
    sums = broadcast(0)
    for j in range(0, len(out), WIDTH):
        products = load(left, j) * load(right, j)
        store(out, j, products)
        sums += products
    return np.float64(total(sums))


@kernel
def to_posterior(likelihood: Floats, prior: Floats) -> None:
    """Multiply by the prior and normalise, in place, zeroing tiny entries."""
    scale = 1 / max(multiply(likelihood, prior, likelihood), 1e-30)
    for j in range(0, len(prior), WIDTH):
        shares = load(likelihood, j) * scale
        store(likelihood, j, where(shares > _LEAST, shares, 0))


@kernel
def moments(masses: Floats, centre: float) -> tuple[float, float, float]:
    """Return the total mass, mean − ``centre``, and the variance. Positions are in grid steps."""
    offsets = lanes() - centre
    sums = firsts = seconds = broadcast(0)
    for j in range(0, len(masses), WIDTH):
        mass = load(masses, j)
        sums += mass
        firsts += mass * offsets
        seconds += mass * offsets * offsets
        offsets += WIDTH
    totals = four_totals(sums, firsts, seconds, seconds)
    scale = 1 / max(np.float64(totals[0]), 1e-30)
    shift = totals[1] * scale
    return np.float64(totals[0]), shift, abs(totals[2] * scale - shift * shift)


@kernel
def four_totals(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """Sum each of four vectors, into lanes 0 to 3. This is far quicker than four ``total``s."""
    parts = sum_fours(a, b, c, d)
    return sum_fours(parts, parts, parts, parts)


@kernel
def dot(left: Floats, right: Floats) -> float:
    sums = broadcast(0)
    for j in range(0, len(left), WIDTH):
        sums += load(left, j) * load(right, j)
    return np.float64(total(sums))


@kernel
def dot_rows(left: Floats, table: Floats, places: Ints, questions: Ints, out: Sums) -> None:
    """Set ``out[j][k]`` to the dot product of ``left`` and the j-th row of ``questions[k]``.

    Question q has ``len(out)`` rows of ``table``, and is the ``places[q]``-th to have them.
    Questions are taken four at a time, and the last is repeated to fill the last four.
    """
    last, each = len(questions) - 1, len(out)
    for k in range(0, last + 1, 4):
        a, b, c, d = k, min(k + 1, last), min(k + 2, last), min(k + 3, last)
        first, second = places[questions[a]] * each, places[questions[b]] * each
        third, fourth = places[questions[c]] * each, places[questions[d]] * each
        for j in range(each):
            rows = first + j, second + j, third + j, fourth + j
            parts = partial_dots(left, table, rows, 0, len(left))
            sums = sum_fours(parts, parts, parts, parts)
            out[j][a], out[j][b], out[j][c], out[j][d] = sums[0], sums[1], sums[2], sums[3]


@kernel
def partial_dots(
    left: Floats, table: Floats, rows: tuple[int, ...], start: int, stop: int
) -> Vector:
    """The dot products of ``left`` with four rows of ``table``, from ``start`` to ``stop``.

    Each is left as four partial sums in adjacent lanes, which ``sum_fours`` can add up.
    """
    first, second, third, fourth = table[rows[0]], table[rows[1]], table[rows[2]], table[rows[3]]
    a = b = c = d = broadcast(0)
    for j in range(start, stop, WIDTH):
        own = load(left, j)
        a, b = a + own * load(first, j), b + own * load(second, j)
        c, d = c + own * load(third, j), d + own * load(fourth, j)
    return sum_fours(a, b, c, d)


@kernel
def dots(weights: Floats, left: Floats, right: Floats) -> tuple[float, float]:
    """Return Σ weights × left and Σ weights × left × right, in one pass."""
    sums = parts = broadcast(0)
    for j in range(0, len(left), WIDTH):
        masses = load(weights, j) * load(left, j)
        sums, parts = sums + masses, parts + masses * load(right, j)
    totals = four_totals(sums, parts, sums, parts)
    return np.float64(totals[0]), np.float64(totals[1])


@kernel
def weighted_sum(weights: Floats, logs: Floats, first: int, last: int) -> tuple[float, float]:
    """Return Σ weights × exp(logs − level), and a level that keeps that sum in range.

    Only the points from ``first`` to ``last`` have weight. The level is the higher of the logs at
    those two ends, which is usually the highest of all. If the sum shows that it is far too low, it
    is raised to the highest weighted log.
    """
    level = max(logs[np.uint64(first)], logs[np.uint64(last)])
    while True:
        sums = broadcast(0)
        for j in range(first & -WIDTH, last + 1, WIDTH):
            sums += load(weights, j) * exp(single(load(logs, j) - level))
        if total(sums) < _TOO_FAR:
            return np.float64(total(sums)), level
        for j in range(first, last + 1):
            level = max(level, logs[j] if weights[j] > 0 else level)
