"""The testing literature's rules: the SPRT, the GLR with Wald's bar, the confidence interval."""

import math
from statistics import NormalDist

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.state import VALUE, Fit, Tables, has_passed, null_and_edge
from qenv.rules.base import CI, GLR, SPRT, Rule, Setting
from qenv.support.arrays import Floats


class _Wald(Rule):
    def bars(self, setting: Setting, asked: int) -> Floats:
        return np.full(2 * len(setting.cuts), math.log(1 / setting.delta - 1))


class Sprt(_Wald):
    name, code = "sprt", SPRT
    promise = "error at most δ/(1−δ) with one cut and twice that with more; needs a zone"
    needs_zone = True


@kernel
def update_sprt(tables: Tables, log_likelihood: Floats, is_kept: bool, tests: Floats) -> None:
    """The zone's far edge over its near one. If a pass ``is_kept``, its test is left as it is."""
    for test in range(tests.shape[1]):
        if not (is_kept and has_passed(tests, test)):
            null, edge, _ = null_and_edge(tables.constants[0]["grid"], test)
            tests[VALUE, test] = log_likelihood[edge] - log_likelihood[null]


class Glr(_Wald):
    name, code = "glr", GLR
    promise = "no guarantee: Wald's bound is not valid for a maximised likelihood"


@kernel
def update_glr(tables: Tables, log_likelihood: Floats, fit: Fit, tests: Floats) -> None:
    """The highest likelihood beyond the zone, over the highest behind it."""
    for test in range(tests.shape[1]):
        null, edge, sign = null_and_edge(tables.constants[0]["grid"], test)
        beyond = _side_maximum(tables, log_likelihood, fit, edge, sign)
        tests[VALUE, test] = beyond - _side_maximum(tables, log_likelihood, fit, null, -sign)


@kernel
def _side_maximum(tables: Tables, log_likelihood: Floats, fit: Fit, start: int, sign: int) -> float:
    """The highest log-likelihood at a cut_point or beyond it."""
    points = tables.points
    if sign * (fit.estimate - points[start]) >= 0:
        return fit.peak
    top = log_likelihood[start]
    for j in range(tables.constants[0]["grid"]):
        if sign * (points[j] - points[start]) > 0:
            top = max(top, log_likelihood[j])
    return float(top)


class ConfidenceInterval(Rule):
    name, code = "ci", CI
    promise = "no guarantee: the interval is valid for one look, not one after every answer"

    def bars(self, setting: Setting, asked: int) -> Floats:
        return np.full(2 * len(setting.cuts), NormalDist().inv_cdf(setting.delta / 2) ** 2 / 2)


@kernel
def update_interval(tables: Tables, fit: Fit, tests: Floats) -> None:
    """z²/2, to be in nats, where z counts standard errors from the null to the estimate."""
    for test in range(tests.shape[1]):
        null, _, sign = null_and_edge(tables.constants[0]["grid"], test)
        lead = sign * (fit.estimate - tables.points[null])
        tests[VALUE, test] = lead * abs(lead) * max(fit.information, 0.0) / 2
