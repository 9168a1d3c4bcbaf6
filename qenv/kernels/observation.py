"""The observation: a flat summary of the evidence. docs/tasks.md lists its entries."""

import math

import numpy as np

from qenv.arrays import Floats
from qenv.kernels.jit import kernel, simd_kernel
from qenv.kernels.layout import BAR, BINS, VALUE, State, Tables

HEAD = 3  # entries before the bins: the mean, the spread and the time
_HALFWAY = 50  # questions after which the time entry is one half


@kernel
def write_observation(tables: Tables, state: State, slot: int, out: Floats) -> None:
    """Needs the slot's likelihood in ``state.scratch``."""
    tests = state.tests[slot]
    first_test = len(out) - tests.shape[1]
    is_counted = state.counts.shape[1] > 0
    if is_counted:
        for k in range(first_test):
            out[k] = state.counts[slot, k]
    else:
        status, points = state.status[slot], tables.points
        position = (status["estimate"] - points[0]) / (points[1] - points[0])
        _summarise(state.scratch, tables.rule[0]["grid"], position, out[:first_test])
        out[2] = status["asked"] / (status["asked"] + _HALFWAY)
    for test in range(tests.shape[1]):
        progress = min(max(tests[VALUE, test] / tests[BAR, test], -1.0), 1.0)
        out[first_test + test] = progress >= 1 if is_counted else progress


@simd_kernel
def _summarise(likelihood: Floats, grid: int, position: float, out: Floats) -> None:
    """The flat-prior posterior's mean and log spread, and the root of its mass in each bin."""
    total, first, second = np.float32(1e-30), np.float32(0.0), np.float32(0.0)
    for j in range(len(likelihood)):  # all the points, so that the vector loop has no remainder
        mass = likelihood[j] * np.float32(np.int32(j) < np.int32(grid))
        offset = np.float32(np.int32(j)) - np.float32(position)
        total += mass
        first += mass * offset
        second += mass * offset * offset
    shift = first / total
    variance = (abs(second / total - shift * shift) + 1 / 12) / (grid - 1) ** 2
    out[0] = min(max(2 * (position + shift) / (grid - 1) - 1, -1.0), 1.0)
    out[1] = max(1 + math.log(variance) / 6, -1.0)

    width, bins = grid // BINS, out[HEAD:]
    for b in range(BINS):
        part, mass = likelihood[b * width :], np.float32(0.0)
        for k in range(0, width, 2):  # a bin holds an even number of points
            mass += part[np.uint64(k)] + part[np.uint64(k + 1)]
        bins[b] = mass
    for b in range(len(bins)):
        bins[b] = min(np.sqrt(bins[b] / total), np.float32(1.0))
