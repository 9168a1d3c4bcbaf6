"""Algorithm 1's rule, with the paper's threshold or the heuristic one."""

import math

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.state import (
    BAR,
    DOWN,
    UP,
    VALUE,
    State,
    Tables,
    has_passed,
    index_of_test,
    null_and_edge,
)
from qenv.rules.base import Kernels, Rule, RuleTables
from qenv.support.arrays import Floats, Ints
from qenv.theory.divergences import Grading


@kernel
def beta(is_heuristic: bool, log_delta: float, m: int, asked: int) -> float:
    """Return the bar β(t, δ) after t questions, for m levels. ``log_delta`` is log(1/δ)."""
    t = float(max(asked, 1))
    if is_heuristic:
        return math.log(1 + math.log(t)) + log_delta
    # The floor at 1 is ours: below it the paper's β can be negative.
    factor = max(1.0, math.log(t + 1) * log_delta)
    return math.log(math.pi**2 / 3 * t * t) + log_delta + (3 * m + 1) * math.log(factor)


@kernel
def _update(tables: Tables, arrays: RuleTables, state: State, block: Ints) -> None:
    """Set each test to log L(estimate) − log L(null), negated if the estimate is behind it."""
    is_heuristic, log_delta, m = arrays
    for slot in block:
        status, tests = state.status[slot], state.tests[slot]
        bar = beta(is_heuristic, log_delta, m, status["asked"])
        for test in range(tests.shape[1]):
            null, _, sign = null_and_edge(tables.constants[0]["grid"], test)
            lead = sign * (status["estimate"] - tables.points[null])
            gap = status["peak"] - state.log_likelihood[slot, null]
            tests[VALUE, test], tests[BAR, test] = math.copysign(gap, lead), bar


@kernel
def _grade_from_nearest_cuts(tests: Floats, cuts: int, likeliest: int) -> int:
    """Return the estimate's grade once the two cuts beside it are passed, or else −1."""
    below = likeliest == 0 or has_passed(tests, index_of_test(likeliest - 1, UP))
    above = likeliest == cuts or has_passed(tests, index_of_test(likeliest, DOWN))
    return likeliest if below and above else -1


class Paper(Rule):
    name, kernels = "paper", Kernels(_update, grade=_grade_from_nearest_cuts)
    promise = "error at most δ is claimed by the paper, whose proof has gaps"
    is_heuristic = False

    def bars(self, grading: Grading, asked: int) -> Floats:
        return np.full(2 * len(grading.cuts), beta(*self._terms(grading), asked))

    def tables(self, grading: Grading, tables: Tables) -> RuleTables:
        return self._terms(grading)

    def _terms(self, grading: Grading) -> tuple[bool, float, int]:
        delta = grading.delta
        return self.is_heuristic, -math.log(delta), grading.questions.level_count(delta)


class Heuristic(Paper):
    name, promise, is_heuristic = "heuristic", "no proven guarantee", True
