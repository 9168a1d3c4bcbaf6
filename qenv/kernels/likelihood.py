"""The log-likelihood on a grid: adding an answer, leaving log space, taking means."""

import numpy as np

from qenv.kernels.jit import kernel, simd_kernel
from qenv.support.arrays import Floats, Ints

LANES = 32  # rows are padded to a multiple of this, so that vector loops have no remainder
_LEAST = 1e-12
_FLOOR = np.float32(-60.0)  # likelihoods further below the maximum count as 0
_LOG2_E = np.float32(np.log2(np.e))
# The polynomial that meets 2^x at Chebyshev's points on [0, 1], good to single precision.
_EXP2 = tuple(
    np.polynomial.Chebyshev.interpolate(np.exp2, 5, [0, 1])
    .convert(kind=np.polynomial.Polynomial)
    .coef.astype(np.float32)
)


def padded(by_ability: Floats) -> Floats:
    """For the loops here: in single precision, with zeros to fill the last vector.

    What is too small to matter is 0, since products near the least number are slow.
    """
    padding = [(0, 0)] * (by_ability.ndim - 1) + [(0, -by_ability.shape[-1] % LANES)]
    return np.pad(np.where(abs(by_ability) < _LEAST, 0, by_ability).astype(np.float32), padding)


@simd_kernel
def with_prior(likelihood: Floats, prior: Floats) -> None:
    """Turn a likelihood into the posterior."""
    total = np.float32(1e-30)
    for j in range(len(prior)):
        likelihood[j] *= prior[j]
        total += likelihood[j]
    for j in range(len(prior)):
        share = likelihood[j] * (np.float32(1.0) / total)
        likelihood[j] = share if share > np.float32(_LEAST) else np.float32(0.0)


@simd_kernel
def add(log_likelihood: Floats, row: Floats) -> None:
    for j in range(len(row)):
        log_likelihood[j] += row[j]


@simd_kernel
def copy(source: Floats, target: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@simd_kernel
def dot(left: Floats, right: Floats) -> float:
    total = np.float32(0.0)
    for j in range(len(left)):
        total += left[j] * right[j]
    return float(total)


@kernel
def dot_rows(left: Floats, table: Floats, places: Ints, questions: Ints, out: Floats) -> None:
    """``dot`` with each question's row. Four at a time, since a short loop is mostly overhead."""
    last = len(questions) - 1
    for k in range(0, last + 1, 4):
        a, b, c, d = k, min(k + 1, last), min(k + 2, last), min(k + 3, last)
        rows = (
            places[questions[a]],
            places[questions[b]],
            places[questions[c]],
            places[questions[d]],
        )
        out[a], out[b], out[c], out[d] = four_dots(left, table, rows)


@simd_kernel
def four_dots(left: Floats, table: Floats, rows: tuple[int, ...]) -> tuple[np.float32, ...]:
    first, second, third, fourth = table[rows[0]], table[rows[1]], table[rows[2]], table[rows[3]]
    a = b = c = d = np.float32(0.0)
    for j in range(len(left)):
        a += left[j] * first[j]
        b += left[j] * second[j]
        c += left[j] * third[j]
        d += left[j] * fourth[j]
    return a, b, c, d


@simd_kernel
def dots(weights: Floats, left: Floats, right: Floats) -> tuple[float, float]:
    """Σ w · left and Σ w · left · right, in one pass."""
    total = part = np.float32(0.0)
    for j in range(len(left)):
        mass = weights[j] * left[j]
        total += mass
        part += mass * right[j]
    return float(total), float(part)


@simd_kernel
def exponentiate(log_likelihood: Floats, peak: float, out: Floats) -> None:
    """The likelihood over its peak."""
    for j in range(len(out)):
        out[j] = log_likelihood[j] - peak
    for j in range(len(out)):  # a loop of its own, in single precision, has twice the lanes
        out[j] = _exp(out[j])


@simd_kernel
def weigh(weights: Floats, log_likelihood: Floats, level: float, out: Floats) -> float:
    """w · exp(log-likelihood − level) at each point, and its sum."""
    exponentiate(log_likelihood, level, out)
    total = np.float32(0.0)
    for j in range(len(out)):
        out[j] *= weights[j]
        total += out[j]
    return float(total)


@simd_kernel
def log_weighted_sum(weights: Floats, logs: Floats, guess: float) -> float:
    """log Σ w exp(logs), however far the weighted points lie below the others.

    ``guess`` is the log at a weighted point. If it is the highest, a search is saved.
    """
    top = guess
    while True:
        total = higher = np.float32(0.0)
        for j in range(len(logs)):
            gap = np.float32(logs[j] - top)
            total += weights[j] * _exp(gap)
            higher += weights[j] * max(gap, np.float32(0.0))
        if higher == 0:
            return float(np.log(total) + top)
        for j in range(len(logs)):
            top = max(top, logs[j] if weights[j] > 0 else top)


@simd_kernel
def _exp(value: np.float32) -> np.float32:
    """Spelt out, because numba cannot vectorise a call to exp."""
    c0, c1, c2, c3, c4, c5 = _EXP2
    power = min(max(value, _FLOOR), -_FLOOR) * _LOG2_E
    whole = np.floor(power)
    x = power - whole
    fraction = c0 + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * c5))))
    scale = np.int32((np.int32(whole) + 127) << 23).view(np.float32)
    return np.float32(fraction * scale if value > _FLOOR else np.float32(0.0))
