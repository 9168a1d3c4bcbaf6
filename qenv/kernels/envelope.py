"""The lower bound's linear programme, solved by the lower-envelope method of the paper's appendix.

Each level has two divergences (f₁, f₂). The programme finds the mixture of levels that maximises
min(mean f₁, mean f₂), and two levels always suffice.

The dual has a constraint f₁ y₁ + f₂ y₂ ≤ 1 for each level. Those on the lower envelope correspond
to the points (f₁, f₂) on the upper convex hull. The scan uses the points, since a divergence of 0
would give its line an infinite intercept.
"""

import numpy as np

from qenv.kernels.jit import kernel
from qenv.support.arrays import Bools, Floats, Ints


def descending(first: Floats, second: Floats) -> Ints:
    """Indices that sort the last axis by ``first`` and then ``second``, highest first."""
    return np.lexsort((-second, -first)).astype(np.int32)


@kernel
def first_available(order: Ints, available: Bools) -> int:
    """The first level in ``order`` that is available, or its first of all if none is."""
    for level in order:
        if available[np.uint32(level)]:  # unsigned, so numba skips its test for a negative index
            return int(level)
    return int(order[0])


@kernel
def best_pair(
    f1: Floats, f2: Floats, by_f1: Ints, by_f2: Ints, available: Bools, hull: Ints
) -> tuple[int, int, float, float]:
    """Solve the programme over the available levels.

    Returns Theorem 1's x₁ and x₂ (as indices), x₁'s weight w, and the dual variable λ. ``by_f1``
    and ``by_f2`` come from ``descending``, and ``hull`` is scratch.
    """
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
    costs: Floats | None,
    hull: Ints,
    out: Ints,
) -> None:
    """Make Algorithm 1's choice in each episode: solve the programme, and draw one of the pair.

    Episode i uses row ``cells[i]`` of the first four tables, row ``rows[i]`` of ``available``, and
    the uniform number ``draws[i]``. If the divergences were divided by ``costs``, the programme
    gives shares of the cost, which are turned into shares of the questions.
    """
    for i, cell in enumerate(cells):
        a, b, weight, _ = best_pair(
            f1[cell], f2[cell], by_f1[cell], by_f2[cell], available[rows[i]], hull
        )
        if costs is not None:
            weight = weight / costs[a] / (weight / costs[a] + (1 - weight) / costs[b])
        out[i] = a if draws[i] < weight else b


@kernel
def take_first(orders: Ints, cells: Ints, available: Bools, rows: Ints, out: Ints) -> None:
    """Fill ``out[i]`` with the first entries of ``orders[cells[i]]`` in ``available[rows[i]]``.

    If too few are available, the last is repeated.
    """
    for i, cell in enumerate(cells):
        taken, last, own = 0, orders[cell, 0], available[rows[i]]
        for level in orders[cell]:
            if own[np.uint32(level)]:
                out[i, taken], taken, last = level, taken + 1, level
                if taken == out.shape[1]:
                    break
        for place in range(taken, out.shape[1]):
            out[i, place] = last
