"""Algorithm 1's rule, with the paper's threshold or the heuristic one."""

import math

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.state import (
    AT,
    BAR,
    DOWN,
    UP,
    VALUE,
    Fit,
    Tables,
    cut_point,
    has_passed,
    index_of_test,
    null_and_edge,
)
from qenv.rules.base import HEURISTIC, PAPER, Rule, Setting
from qenv.support.arrays import Floats


class Paper(Rule):
    name, code = "paper", PAPER
    promise = "error at most δ is claimed by the paper, whose proof has gaps"

    def bars(self, setting: Setting, asked: int) -> Floats:
        bar = beta(self.code, -math.log(setting.delta), level_count(setting), asked)
        return np.full(2 * len(setting.cuts), bar)


class Heuristic(Paper):
    name, code = "heuristic", HEURISTIC
    promise = "no proven guarantee"


def level_count(setting: Setting) -> int:
    """The paper's m: the number of levels, or on an interval |X_δ| = ⌈√log(1/δ)⌉."""
    if setting.questions.count:
        return len(setting.questions.menu)
    return math.ceil(math.sqrt(-math.log(setting.delta)))


@kernel
def beta(rule: int, log_delta: float, m: int, asked: int) -> float:
    """β(t, δ)."""
    t = float(max(asked, 1))
    if rule == HEURISTIC:
        return math.log(1 + math.log(t)) + log_delta
    # The floor at 1 is ours: below it the paper's β can be negative.
    factor = max(1.0, math.log(t + 1) * log_delta)
    return math.log(math.pi**2 / 3 * t * t) + log_delta + (3 * m + 1) * math.log(factor)


@kernel
def paper_glr(tables: Tables, log_likelihood: Floats, peak: float, grade: int) -> float:
    """The paper's statistic: the peak over the likelier of the grade's neighbouring cuts."""
    grid, cuts = tables.constants[0]["grid"], tables.constants[0]["cuts"]
    below = log_likelihood[cut_point(grid, max(grade - 1, 0), AT)]
    above = log_likelihood[cut_point(grid, min(grade, cuts - 1), AT)]
    return max(0.0, peak - float(max(below, above)))


@kernel
def update_paper(
    tables: Tables, log_likelihood: Floats, fit: Fit, asked: int, tests: Floats
) -> None:
    """The peak over each null, which counts against the test if the estimate is behind it."""
    constants = tables.constants[0]
    bar = beta(constants["rule"], constants["log_delta"], constants["m"], asked)
    for test in range(tests.shape[1]):
        null, _, sign = null_and_edge(constants["grid"], test)
        lead = sign * (fit.estimate - tables.points[null])
        tests[VALUE, test] = math.copysign(fit.peak - log_likelihood[null], lead)
        tests[BAR, test] = bar


@kernel
def grade_from_nearest_cuts(tests: Floats, cuts: int, likeliest: int) -> int:
    """The estimate's grade once the two cuts beside it are passed, or −1."""
    below = likeliest == 0 or has_passed(tests, index_of_test(likeliest - 1, UP))
    above = likeliest == cuts or has_passed(tests, index_of_test(likeliest, DOWN))
    return likeliest if below and above else -1
