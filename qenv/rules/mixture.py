"""The mixture rule: the likelihood averaged beyond a cut, over the likelihood at the null.

docs/theory/mixture.md proves its guarantee.
"""

import math
from typing import NamedTuple

import numpy as np

from qenv.kernels import likelihood
from qenv.kernels.exponential import log
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import Sums
from qenv.kernels.simd import vectors
from qenv.kernels.simd.vectors import WIDTH, Vector, double, load, single, store
from qenv.kernels.state import (
    DOWN,
    UP,
    VALUE,
    State,
    Tables,
    has_passed,
    index_of_test,
    max_score,
    null_and_edge,
    passes_are_kept,
    shortfall,
    write_lacking,
)
from qenv.rules.base import Kernels, Rule, RuleTables
from qenv.support.arrays import Floats, Ints
from qenv.theory.divergences import Grading

# Below this share of the peak, a mean could depend on likelihoods that were rounded to 0.
FAINT = 1e-20
# Above this multiple, it could depend on one that was capped. A zone's edge is not on the grid, so
# a very steep item can lift it far above the grid's peak.
_BRIGHT = 1e20
_UNLIKELY = 1e-3  # a chance too small to find by subtraction in single precision
_SUMS, _PEAKS = -2, -1  # rows of ``State.scratch``. The rows before them are each test's average.


class _Weights(NamedTuple):
    """The rule's own tables."""

    weights: Floats  # [test, point]: w(q)
    spans: Ints  # [test, 2]: the first and the last point that has any weight


def mixture_weights(grading: Grading, tables: Tables) -> Floats:
    """Return the weights w(q), as [test, point]. docs/theory/mixture.md gives the reasons."""
    cuts, zone, points, grid = (
        grading.cuts,
        grading.zone,
        tables.points,
        tables.constants[0]["grid"],
    )
    weights = np.zeros((2 * len(cuts), len(points)))
    places = np.arange(len(points))
    for test in range(len(weights)):
        c, (_, edge, sign) = test // 2, null_and_edge(int(grid), test)
        has_next = 0 <= c + sign < len(cuts)
        distance = sign * (points - cuts[c])
        past = (places < grid) & (distance > zone + 1e-9 * (points[1] - points[0]))
        beyond = past & (distance >= abs(cuts[c + sign] - cuts[c]) if has_next else False)
        if zone:
            rest = 0.05 if has_next else 0.01
            parts = [(places == edge, 1 - rest), (past, rest)]
        else:
            parts = [(past & ~beyond, 0.9), (beyond, 0.1)]
        row = sum(share * where / where.sum() for where, share in parts if where.any())
        weights[test] = row / np.sum(row)
    return likelihood.float32_table(weights)


@kernel
def _update(tables: Tables, arrays: RuleTables, state: State, block: Ints) -> None:
    """Set each open test to log Σ w(q) L(q) − log L(null). A pass is kept."""
    _log_averages(_Weights(*arrays), state, block)
    grid = tables.constants[0]["grid"]
    for i, slot in enumerate(block):
        tests, log_likelihood = state.tests[slot], state.log_likelihood[slot]
        is_kept = passes_are_kept(tables, state.status[slot]["answered"] - 1)
        for cut in range(tests.shape[1] // 2):
            for direction in (UP, DOWN):
                test = index_of_test(cut, direction)
                null = np.uint64(null_and_edge(grid, test)[0])
                value = state.scratch[test, i] - log_likelihood[null]
                stays = is_kept & has_passed(tests, test)  # a number, since a branch would be slow
                tests[VALUE, test] = stays * tests[VALUE, test] + (not stays) * value


@kernel
def _log_averages(own: _Weights, state: State, block: Ints) -> None:
    """Write log Σ w(q) L(q) to ``scratch[test, place]``, for each test and slot of the block."""
    peaks, sums = state.scratch[_PEAKS], state.scratch[_SUMS]
    for i, slot in enumerate(block):
        peaks[i] = state.status[slot]["peak"]
    for test in range(len(own.weights)):
        averages, levels = _averages(own, state.likelihood, len(block), test), state.scratch[test]
        store(sums, 0, double(averages))
        store(levels, 0, load(peaks, 0))
        inexact = vectors.flags(averages < FAINT) | vectors.flags(averages > _BRIGHT)
        inexact &= (1 << len(block)) - 1
        while inexact:  # over its set bits, since a branch for each place would be mispredicted
            at, inexact = np.uint64(vectors.lowest_bit(inexact)), inexact & (inexact - 1)
            sums[at], levels[at] = _exact_average(own, state.log_likelihood[block[at]], test)
        store(levels, 0, load(levels, 0) + double(log(single(load(sums, 0)))))


@kernel
def _averages(own: _Weights, rows: Floats, count: int, test: int) -> Vector:
    """Return the weighted means of the first ``count`` rows. The other lanes mean nothing."""
    weights, ones = own.weights[test], vectors.broadcast(1)
    start, stop = own.spans[test, 0] & -WIDTH, own.spans[test, 1] + 1
    return vectors.sum_fours(
        likelihood.partial_dots(weights, rows, (0, 1, 2, 3), start, stop),
        likelihood.partial_dots(weights, rows, (4, 5, 6, 7), start, stop) if count > 4 else ones,
        likelihood.partial_dots(weights, rows, (8, 9, 10, 11), start, stop) if count > 8 else ones,
        likelihood.partial_dots(weights, rows, (12, 13, 14, 15), start, stop)
        if count > 12
        else ones,
    )


@kernel
def _exact_average(own: _Weights, logs: Floats, test: int) -> tuple[float, float]:
    """Return s and x such that the weighted mean is s · exp(x), however far from the peak."""
    return likelihood.weighted_sum(own.weights[test], logs, own.spans[test, 0], own.spans[test, 1])


@kernel
def _preview(
    tables: Tables,
    arrays: RuleTables,
    state: State,
    slot: int,
    questions: Ints,
    trial: State,
    sums: Sums,
    out: Floats,
) -> None:
    """Write ``out[k, answer, test]``, the nats that would be lacking after ``questions[k]``.

    An answer multiplies a statistic by its chance under the mixture, over its chance at the null.
    """
    own, tests, log_likelihood = _Weights(*arrays), state.tests[slot], state.log_likelihood[slot]
    mass, after = trial.likelihood[0], trial.log_likelihood[0]
    for test in range(tests.shape[1]):
        if passes_are_kept(tables, state.status[slot]["answered"]) and has_passed(tests, test):
            out[:, :, test] = 0.0
            continue
        null, _, _ = null_and_edge(tables.constants[0]["grid"], test)
        log_average = tests[VALUE, test] + log_likelihood[null]
        likelihood.exponentiate(log_likelihood, log_average, mass)
        total = likelihood.multiply(mass, own.weights[test], mass)
        likelihood.dot_rows(mass, tables.right, tables.places, questions, sums)
        lacking = shortfall(tests, test)
        for k in range(len(questions)):
            logs, rest = tables.logs[np.uint64(tables.places[questions[k]])], 1.0
            top = max_score(tables, questions[k]) if len(sums) > 1 else 1
            for answer in range(top, -1, -1):
                chance = sums[answer - 1][k] / total if answer else rest
                rest -= chance
                if chance > _UNLIKELY:
                    gain = np.float64(np.log(np.float32(chance)))
                else:
                    likelihood.copy(log_likelihood, after)
                    likelihood.add(after, logs[answer])
                    average, level = _exact_average(own, after, test)
                    gain = np.log(average) + level - log_average
                out[k, answer, test] = max(lacking - gain + logs[answer, np.uint64(null)], 0.0)
    for k, question in enumerate(questions):
        if not state.available[slot, question]:  # a used item gives no evidence
            for answer in range(out.shape[1]):
                write_lacking(tests, out[k, answer])


class Mixture(Rule):
    name, kernels = "mixture", Kernels(_update, needs_likelihood=True, preview=_preview)
    promise = "error at most δ, proven for every agent"
    is_proven = True

    def bars(self, grading: Grading, asked: int) -> Floats:
        """Return log(2/δ), or log(1/δ) out of an end grade, which can err one way only."""
        bars = np.full(2 * len(grading.cuts), -math.log(grading.delta))
        bars[1:-1] += math.log(2)
        return bars

    def tables(self, grading: Grading, tables: Tables) -> RuleTables:
        weights = mixture_weights(grading, tables)
        return weights, np.array([np.flatnonzero(row)[[0, -1]] for row in weights], np.int64)
