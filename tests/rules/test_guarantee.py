"""The mixture rule errs with probability at most δ. Each case sits where that is tightest."""

import math

import numpy as np
import plain
import pytest
from helpers import bank_problem, play, random_bank
from scipy.stats import binomtest

import qenv
import qenv.engine.evidence
from qenv.agents import Agent
from qenv.engine.tables import tables_for
from qenv.rules.mixture import Mixture, mixture_weights

DELTA, EPISODES = 0.1, 6_000


class Hostile(Agent):
    """Knows that the candidate is at the first cut, and chases the wrong grade in small steps.

    Small steps are the worst case, since a statistic then overshoots its bar the least.
    """

    def act(self, view):
        near_the_bar = view.lacking[:, 0, 0] < 0.7
        return np.where(near_the_bar, 0, 1)


def gentle(**options):
    return qenv.Problem(
        qenv.Logistic(1), levels=[-3, 0, 3], ability_range=(-2, 2), delta=DELTA, **options
    )


def bank_3pl(**options):
    return bank_problem(random_bank(250, slopes=(0.7, 1.4)), delta=DELTA, **options)


CASES = {
    "just below a cut": (lambda: gentle(cuts=[0], ability=-1e-6, max_questions=600), "cut"),
    "just above a cut": (lambda: gentle(cuts=[0], ability=0.0, max_questions=600), "plugin"),
    "at a zone's lower edge": (lambda: gentle(cuts=[0], zone=0.2, ability=-0.2), "cut"),
    "at a zone's upper edge": (lambda: gentle(cuts=[0], zone=0.2, ability=0.2), "plugin"),
    "between two zones": (lambda: gentle(cuts=[-0.3, 0.3], zone=0.3, ability=0.0), "cut"),
    "on a 3PL bank": (lambda: bank_3pl(ability=-0.3), "cut"),
    "on a 3PL bank, at random": (lambda: bank_3pl(ability=0.3, zone=0.3), "random"),
    "under a hostile agent": (lambda: gentle(cuts=[0], zone=0.2, ability=-0.2), Hostile),
}


def error_interval(case):
    problem, agent = CASES[case]
    outcomes = play(problem(), agent, EPISODES)
    errors = int((outcomes["decided"] & ~outcomes["correct"]).sum())
    return binomtest(errors, EPISODES).proportion_ci(0.999)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_errors_are_at_most_delta(case):
    assert error_interval(case).low <= DELTA


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_same_cases_fail_when_the_level_is_halved(case, monkeypatch):
    bars = Mixture.bars
    monkeypatch.setattr(Mixture, "bars", lambda *arguments: bars(*arguments) - math.log(2))
    assert error_interval(case).low > DELTA


def test_no_agent_at_all_can_exceed_delta():
    """The most errors that any policy can cause, by exhaustive dynamic programming."""
    problem = qenv.task("Tiny", delta=0.3, max_questions=9)
    evidence, frontier, layers = qenv.engine.evidence.Evidence(problem, 1), np.arange(1), []
    while len(frontier):
        evidence = evidence.copy(np.repeat(frontier, 6))
        slots = np.arange(6 * len(frontier))
        evidence.record(slots, slots % 6 // 2, slots % 2)
        status = evidence.status
        running = slots[status["ending"] == 0]
        _, firsts, which = np.unique(evidence.observe(running), True, True, axis=0)
        layers.append(((status["ending"] == 1) & (status["grade"] == 1), running, which.ravel()))
        frontier = running[firsts]
    right = plain.logistic(3)(problem.questions.menu, 0.0)  # the limit from below the cut
    worst = np.zeros(0)
    for is_wrong, running, which in reversed(layers):
        risk = is_wrong.astype(float)
        risk[running] = worst[which]
        worst = (risk.reshape(-1, 3, 2) * np.column_stack([1 - right, right])).sum(2).max(1)
    assert 0.2 < worst[0] <= 0.3


@pytest.mark.parametrize("name", qenv.TASKS)
def test_weights_sum_to_one_and_lie_on_the_right_side(name):
    problem = qenv.task(name)
    tables = tables_for(problem)
    np.testing.assert_allclose(mixture_weights(problem, tables).sum(axis=1), 1, rtol=1e-6)
    for test, weights in enumerate(mixture_weights(problem, tables)):
        distances = (tables.points[weights > 0] - problem.cuts[test // 2]) * (-1) ** test
        assert distances.min() > 0
        assert distances.min() >= problem.zone - 1e-12


def test_levels_are_two_over_delta_except_at_the_ends():
    bars = qenv.engine.evidence.Evidence(qenv.task("Paper"), 1).state.tests[0, 1]
    np.testing.assert_allclose(np.exp(bars), [20, 40, 40, 40, 40, 20])
