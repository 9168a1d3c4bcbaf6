"""The testing literature's rules: the SPRT, the GLR with Wald's bar, the confidence interval."""

import math
from statistics import NormalDist

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.state import VALUE, State, Tables, has_passed, null_and_edge, passes_are_kept
from qenv.rules.base import Kernels, Rule, RuleTables
from qenv.support.arrays import Floats, Ints
from qenv.theory.divergences import Grading


@kernel
def _update_sprt(tables: Tables, arrays: RuleTables, state: State, block: Ints) -> None:
    """Set each open test to log L(the zone's far edge) − log L(null). A pass is kept."""
    for slot in block:
        tests, log_likelihood = state.tests[slot], state.log_likelihood[slot]
        is_kept = passes_are_kept(tables, state.status[slot]["answered"] - 1)
        for test in range(tests.shape[1]):
            if not (is_kept and has_passed(tests, test)):
                null, edge, _ = null_and_edge(tables.constants[0]["grid"], test)
                tests[VALUE, test] = log_likelihood[edge] - log_likelihood[null]


@kernel
def _update_glr(tables: Tables, arrays: RuleTables, state: State, block: Ints) -> None:
    """Set each test to the highest log-likelihood beyond the zone, less the highest behind it."""
    for slot in block:
        for test in range(state.tests.shape[2]):
            null, edge, sign = null_and_edge(tables.constants[0]["grid"], test)
            beyond = _side_maximum(tables, state, slot, edge, sign)
            state.tests[slot, VALUE, test] = beyond - _side_maximum(
                tables, state, slot, null, -sign
            )


@kernel
def _side_maximum(tables: Tables, state: State, slot: int, start: int, sign: int) -> float:
    """Return the highest log-likelihood from point ``start`` upward (sign 1) or downward (−1)."""
    points, log_likelihood = tables.points, state.log_likelihood[slot]
    if sign * (state.status[slot]["estimate"] - points[start]) >= 0:
        return float(state.status[slot]["peak"])
    top = log_likelihood[start]
    for j in range(tables.constants[0]["grid"]):
        if sign * (points[j] - points[start]) > 0:
            top = max(top, log_likelihood[j])
    return float(top)


@kernel
def _update_interval(tables: Tables, arrays: RuleTables, state: State, block: Ints) -> None:
    """Set each test to z²/2, where the estimate is z standard errors beyond the null.

    That form is in nats, like the other rules'. It is negative if the estimate is behind the null.
    """
    for slot in block:
        status, tests = state.status[slot], state.tests[slot]
        for test in range(tests.shape[1]):
            null, _, sign = null_and_edge(tables.constants[0]["grid"], test)
            lead = sign * (status["estimate"] - tables.points[null])
            tests[VALUE, test] = lead * abs(lead) * max(status["information"], 0.0) / 2


class _Wald(Rule):
    def bars(self, grading: Grading, asked: int) -> Floats:
        return np.full(2 * len(grading.cuts), math.log(1 / grading.delta - 1))


class Sprt(_Wald):
    name, kernels = "sprt", Kernels(_update_sprt)
    promise = "error at most δ/(1−δ) with one cut and twice that with more; needs a zone"
    needs_zone = True


class Glr(_Wald):
    name, kernels = "glr", Kernels(_update_glr)
    promise = "no guarantee: Wald's bound is not valid for a maximised likelihood"


class ConfidenceInterval(Rule):
    name, kernels = "ci", Kernels(_update_interval)
    promise = "no guarantee: the interval is valid for one look, not one after every answer"

    def bars(self, grading: Grading, asked: int) -> Floats:
        return np.full(2 * len(grading.cuts), NormalDist().inv_cdf(grading.delta / 2) ** 2 / 2)
