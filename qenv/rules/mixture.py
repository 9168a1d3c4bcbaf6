"""The mixture rule: the likelihood averaged beyond a cut, over the likelihood at its null."""

import math

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.layout import BAR, RIGHT, VALUE, State, Tables, has_passed, null_and_edge
from qenv.kernels.likelihood import (
    add,
    copy,
    dot_rows,
    exponentiate,
    in_singles,
    log_weighted_sum,
    multiply,
    partial_dots,
)
from qenv.kernels.vectors import sum_fours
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
    return in_singles(weights)


@kernel
def update_mixture(
    tables: Tables, log_likelihood: Floats, scaled: Floats, peak: float, tests: Floats
) -> None:
    """``scaled`` is the likelihood over its peak. A test that has once passed stays passed."""
    grid, last = tables.constants[0]["grid"], tests.shape[1] - 1
    for first in range(0, last, 4):
        four = first, first + 1, min(first + 2, last), min(first + 3, last)
        parts = partial_dots(scaled, tables.weights, four, 0, len(scaled))
        averages = sum_fours(parts, parts, parts, parts)
        for test in range(first, min(first + 4, last + 1)):
            if not has_passed(tests, test):
                average = averages[test - first]
                if average > _FAINT:
                    log_average = np.log(average) + peak
                else:
                    log_average = _log_faint_average(tables, log_likelihood, test)
                null, _, _ = null_and_edge(grid, test)
                tests[VALUE, test] = log_average - log_likelihood[null]


@kernel
def preview_mixture(
    tables: Tables,
    log_likelihood: Floats,
    tests: Floats,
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
        if has_passed(tests, test):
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
                    gain = _log_faint_average(tables, after, test) - log_average
                out[k, answer, test] = max(lacking - gain + logs[answer, np.uint64(null)], 0.0)


@kernel
def _log_faint_average(tables: Tables, log_likelihood: Floats, test: int) -> float:
    first, last = tables.spans[test, 0], tables.spans[test, 1]
    return log_weighted_sum(tables.weights[test], log_likelihood, first, last)
