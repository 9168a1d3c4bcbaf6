"""The appendix's lower-envelope solver for the lower bound's linear programme.

The dual's constraints f₁ y₁ + f₂ y₂ ≤ 1 that lie on the lower envelope are the points (f₁, f₂) on
the upper convex hull. The scan works on the points, where a zero needs no infinite intercept.
"""

import numpy as np

from qenv.kernels.jit import kernel
from qenv.support.arrays import Bools, Floats, Ints


def descending(first: Floats, second: Floats) -> Ints:
    """The order that the scan needs, along the last axis: the O(k log k) step."""
    return np.lexsort((-second, -first)).astype(np.int32)


@kernel
def first_available(order: Ints, available: Bools) -> int:
    for level in order:
        if available[np.uint32(level)]:  # unsigned, so not tested for wrapping round
            return int(level)
    return int(order[0])


@kernel
def best_pair(
    f1: Floats, f2: Floats, by_f1: Ints, by_f2: Ints, available: Bools, hull: Ints
) -> tuple[int, int, float, float]:
    """Theorem 1's x₁ and x₂ (as indices), x₁'s weight w, and λ. ``hull`` is working space."""
    best_for_f1 = first_available(by_f1, available)
    if f2[best_for_f1] >= f1[best_for_f1]:  # case C2
        return best_for_f1, best_for_f1, 1.0, 1.0
    best_for_f2 = first_available(by_f2, available)
    if f1[best_for_f2] >= f2[best_for_f2]:  # case C1
        return best_for_f2, best_for_f2, 1.0, 0.0

    size, highest = 0, -np.inf
    for level in by_f1:
        if not (available[np.uint32(level)] & (f2[np.uint32(level)] > highest)):
            continue  # used up, or dominated
        highest = f2[level]
        while size > 1:
            a, b = hull[size - 2], hull[size - 1]
            if (f2[b] - f2[a]) * (f1[a] - f1[level]) > (f2[level] - f2[a]) * (f1[a] - f1[b]):
                break
            size -= 1
        hull[size] = level
        size += 1
        if f2[level] == f2[best_for_f2]:
            break

    k = 1  # the optimum is where the hull crosses f₁ = f₂
    while f2[hull[k]] < f1[hull[k]]:
        k += 1
    a, b = hull[k - 1], hull[k]
    weight = (f2[b] - f1[b]) / ((f2[b] - f1[b]) + (f1[a] - f2[a]))
    dual = (f2[b] - f2[a]) / ((f2[b] - f2[a]) + (f1[a] - f1[b]))
    return int(a), int(b), float(weight), float(dual)


@kernel
def draw_from_pairs(
    f1: Floats,
    f2: Floats,
    by_f1: Ints,
    by_f2: Ints,
    cells: Ints,
    available: Bools,
    rows: Ints,
    draws: Floats,
    hull: Ints,
    out: Ints,
) -> None:
    """Algorithm 1's choice in many episodes, each with its own row of the tables."""
    for i, cell in enumerate(cells):
        a, b, weight, _ = best_pair(
            f1[cell], f2[cell], by_f1[cell], by_f2[cell], available[rows[i]], hull
        )
        out[i] = a if draws[i] < weight else b


@kernel
def take_first(orders: Ints, cells: Ints, available: Bools, rows: Ints, out: Ints) -> None:
    """Fill each row of ``out`` with the first available entries of its cell's order."""
    for i, cell in enumerate(cells):
        taken, last, own = 0, orders[cell, 0], available[rows[i]]
        for level in orders[cell]:
            if own[np.uint32(level)]:
                out[i, taken], taken, last = level, taken + 1, level
                if taken == out.shape[1]:
                    break
        for place in range(taken, out.shape[1]):
            out[i, place] = last
