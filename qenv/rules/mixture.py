"""The mixture rule: the likelihood averaged beyond a cut, over the likelihood at its null."""

import math

import numpy as np

from qenv.kernels.exponential import log
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import (
    add,
    copy,
    dot_rows,
    exponentiate,
    float32_table,
    multiply,
    partial_dots,
    weighted_sum,
)
from qenv.kernels.simd.vectors import (
    WIDTH,
    Vector,
    broadcast,
    double,
    flags,
    load,
    lowest_bit,
    single,
    store,
    sum_fours,
)
from qenv.kernels.state import (
    BAR,
    DOWN,
    RIGHT,
    UP,
    VALUE,
    State,
    Tables,
    has_passed,
    index_of_test,
    null_and_edge,
    passes_are_kept,
)
from qenv.rules.base import MIXTURE, Rule, Setting
from qenv.support.arrays import Floats, Ints

# Below this share of the peak, the likelihoods that were rounded to 0 could matter to a mean.
_FAINT = 1e-20
_UNLIKELY = 1e-3  # a chance too small to find by subtraction in single precision


class Mixture(Rule):
    name, code = "mixture", MIXTURE
    promise = "error at most δ, proven for every agent"
    is_proven = True

    def bars(self, setting: Setting, asked: int) -> Floats:
        """2/δ, but 1/δ for leaving the lowest or the highest grade, which can err one way only."""
        bars = np.full(2 * len(setting.cuts), -math.log(setting.delta))
        bars[1:-1] += math.log(2)
        return bars

    def set_up(self, setting: Setting, tables: Tables) -> Tables:
        weights = mixture_weights(setting, tables.points, int(tables.constants[0]["grid"]))
        spans = np.array([np.flatnonzero(row)[[0, -1]] for row in weights], np.int64)
        return tables._replace(weights=weights, spans=spans)


def mixture_weights(setting: Setting, points: Floats, grid: int) -> Floats:
    """[test, point]: w(q). docs/stopping.md gives the reasons."""
    cuts, zone = setting.cuts, setting.zone
    weights = np.zeros((2 * len(cuts), len(points)))
    places = np.arange(len(points))
    for test in range(len(weights)):
        c, (_, edge, sign) = test // 2, null_and_edge(grid, test)
        has_next = 0 <= c + sign < len(cuts)
        distance = sign * (points - cuts[c])
        past = (places < grid) & (distance > zone + 1e-9 * (points[1] - points[0]))
        beyond = past & (distance >= abs(cuts[c + sign] - cuts[c]) if has_next else False)
        if zone:
            spare = 0.05 if has_next else 0.01
            parts = [(places == edge, 1 - spare), (past, spare)]
        else:
            parts = [(past & ~beyond, 0.9), (beyond, 0.1)]
        row = sum(share * where / where.sum() for where, share in parts if where.any())
        weights[test] = row / np.sum(row)
    return float32_table(weights)


@kernel
def update_mixture(tables: Tables, state: State, block: Ints) -> None:
    """For up to a vector's worth of slots. From the minimum length on, a pass is kept."""
    _log_averages(tables, state, block)
    grid = tables.constants[0]["grid"]
    for i, slot in enumerate(block):
        tests, log_likelihood = state.tests[slot], state.log_likelihood[slot]
        is_kept = passes_are_kept(tables, state.status[slot]["answered"] - 1)
        for cut in range(tests.shape[1] // 2):
            for direction in (UP, DOWN):
                test = index_of_test(cut, direction)
                null = np.uint64(null_and_edge(grid, test)[0])
                value = state.spare[test, i] - log_likelihood[null]
                stays = is_kept & has_passed(tests, test)  # a number, since a branch would be slow
                tests[VALUE, test] = stays * tests[VALUE, test] + (not stays) * value


@kernel
def _log_averages(tables: Tables, state: State, block: Ints) -> None:
    """Leaves them in ``spare[test, place]``."""
    peaks, sums = state.spare[-1], state.spare[-2]
    for i, slot in enumerate(block):
        peaks[i] = state.status[slot]["peak"]
    for test in range(len(tables.weights)):
        averages, levels = _averages(tables, state.scaled, len(block), test), state.spare[test]
        store(sums, 0, double(averages))
        store(levels, 0, load(peaks, 0))
        faint = flags(averages < _FAINT) & ((1 << len(block)) - 1)
        while faint:  # by bits, since a branch for each place could not be foreseen
            at, faint = np.uint64(lowest_bit(faint)), faint & (faint - 1)
            sums[at], levels[at] = _faint_average(tables, state.log_likelihood[block[at]], test)
        store(levels, 0, load(levels, 0) + double(log(single(load(sums, 0)))))


@kernel
def _averages(tables: Tables, scaled: Floats, count: int, test: int) -> Vector:
    """Of the first ``count`` rows. The other lanes mean nothing."""
    weights, ones = tables.weights[test], broadcast(1)
    start, stop = tables.spans[test, 0] & -WIDTH, tables.spans[test, 1] + 1
    return sum_fours(
        partial_dots(weights, scaled, (0, 1, 2, 3), start, stop),
        partial_dots(weights, scaled, (4, 5, 6, 7), start, stop) if count > 4 else ones,
        partial_dots(weights, scaled, (8, 9, 10, 11), start, stop) if count > 8 else ones,
        partial_dots(weights, scaled, (12, 13, 14, 15), start, stop) if count > 12 else ones,
    )


@kernel
def preview_mixture(
    tables: Tables,
    log_likelihood: Floats,
    tests: Floats,
    is_kept: bool,
    questions: Ints,
    spare: State,
    rights: Floats,
    out: Floats,
) -> None:
    """[k, answer, test]: the nats lacking after ``questions[k]``.

    An answer multiplies a statistic by its chance under the mixture, over its chance at the null.
    """
    mass, after = spare.scaled[0], spare.log_likelihood[0]
    for test in range(tests.shape[1]):
        if is_kept and has_passed(tests, test):
            out[:, :, test] = 0.0
            continue
        null, _, _ = null_and_edge(tables.constants[0]["grid"], test)
        log_average = tests[VALUE, test] + log_likelihood[null]
        exponentiate(log_likelihood, log_average, mass)
        total = multiply(mass, tables.weights[test], mass)
        dot_rows(mass, tables.right, tables.places, questions, rights)
        lacking = tests[BAR, test] - tests[VALUE, test]
        for k in range(len(questions)):
            logs, right = tables.logs[np.uint64(tables.places[questions[k]])], rights[k] / total
            for answer in range(2):
                chance = right if answer == RIGHT else 1 - right
                if chance > _UNLIKELY:
                    gain = np.float64(np.log(np.float32(chance)))
                else:
                    copy(log_likelihood, after)
                    add(after, logs[answer])
                    average, level = _faint_average(tables, after, test)
                    gain = np.log(average) + level - log_average
                out[k, answer, test] = max(lacking - gain + logs[answer, np.uint64(null)], 0.0)


@kernel
def _faint_average(tables: Tables, log_likelihood: Floats, test: int) -> tuple[float, float]:
    first, last = tables.spans[test, 0], tables.spans[test, 1]
    return weighted_sum(tables.weights[test], log_likelihood, first, last)
