"""The log-likelihood on a grid: adding an answer, leaving log space, taking means.

Every row here is a whole number of vectors long.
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

_LEAST = 1e-12  # smaller chances count as 0, since products near the least number are slow
_TOO_FAR = 1e6  # a sum this large was taken around a level far below its largest term


def float32_table(values: Floats) -> Floats:
    """A table for the loops here."""
    table = aligned_zeros(values.shape, np.float32)
    np.copyto(table, values, where=abs(values) >= _LEAST)
    return table


@kernel
def add(target: Floats, row: Floats) -> None:
    for j in range(0, len(row), WIDTH):
        store(target, j, load(target, j) + load(row, j))


@kernel
def copy(source: Floats, target: Floats) -> None:
    for j in range(0, len(source), WIDTH):
        store(target, j, load(source, j))


@kernel
def exponentiate(log_likelihood: Floats, peak: float, out: Floats) -> None:
    """The likelihood over its peak."""
    for j in range(0, len(out), WIDTH):
        store(out, j, exp(single(load(log_likelihood, j) - peak)))


@kernel
def multiply(left: Floats, right: Floats, out: Floats) -> float:
    """Also returns the products' sum."""
    sums = broadcast(0)
    for j in range(0, len(out), WIDTH):
        products = load(left, j) * load(right, j)
        store(out, j, products)
        sums += products
    return np.float64(total(sums))


@kernel
def to_posterior(likelihood: Floats, prior: Floats) -> None:
    scale = 1 / max(multiply(likelihood, prior, likelihood), 1e-30)
    for j in range(0, len(prior), WIDTH):
        shares = load(likelihood, j) * scale
        store(likelihood, j, where(shares > _LEAST, shares, 0))


@kernel
def moments(masses: Floats, centre: float) -> tuple[float, float, float]:
    """Their sum, their mean's distance from ``centre`` and their variance, in grid steps."""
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
    """In the first four lanes. Far quicker than one at a time."""
    parts = sum_fours(a, b, c, d)
    return sum_fours(parts, parts, parts, parts)


@kernel
def dot(left: Floats, right: Floats) -> float:
    sums = broadcast(0)
    for j in range(0, len(left), WIDTH):
        sums += load(left, j) * load(right, j)
    return np.float64(total(sums))


@kernel
def dot_rows(left: Floats, table: Floats, places: Ints, questions: Ints, out: Floats) -> None:
    """``dot`` with each question's row."""
    last = len(questions) - 1
    for k in range(0, last + 1, 4):
        a, b, c, d = k, min(k + 1, last), min(k + 2, last), min(k + 3, last)
        rows = (
            places[questions[a]],
            places[questions[b]],
            places[questions[c]],
            places[questions[d]],
        )
        parts = partial_dots(left, table, rows, 0, len(left))
        sums = sum_fours(parts, parts, parts, parts)
        out[a], out[b], out[c], out[d] = sums[0], sums[1], sums[2], sums[3]


@kernel
def partial_dots(
    left: Floats, table: Floats, rows: tuple[int, ...], start: int, stop: int
) -> Vector:
    """Dot products with four rows, each still in four parts, for ``sum_fours`` to finish."""
    first, second, third, fourth = table[rows[0]], table[rows[1]], table[rows[2]], table[rows[3]]
    a = b = c = d = broadcast(0)
    for j in range(start, stop, WIDTH):
        own = load(left, j)
        a, b = a + own * load(first, j), b + own * load(second, j)
        c, d = c + own * load(third, j), d + own * load(fourth, j)
    return sum_fours(a, b, c, d)


@kernel
def dots(weights: Floats, left: Floats, right: Floats) -> tuple[float, float]:
    """Σ w · left and Σ w · left · right, in one pass."""
    sums = parts = broadcast(0)
    for j in range(0, len(left), WIDTH):
        masses = load(weights, j) * load(left, j)
        sums, parts = sums + masses, parts + masses * load(right, j)
    totals = four_totals(sums, parts, sums, parts)
    return np.float64(totals[0]), np.float64(totals[1])


@kernel
def weighted_sum(weights: Floats, logs: Floats, first: int, last: int) -> tuple[float, float]:
    """Σ w exp(logs − level) and the level, however far the weighted points lie below the others.

    ``first`` and ``last`` are the ends of those points, and one of them is usually the highest.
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
