"""The proven rules err with probability at most δ, where that is tightest and on extreme banks."""

import math

import numpy as np
import plain
import pytest
from helpers import bank_problem, play, quietly, random_bank
from scipy.stats import binomtest
from test_betting import nulls_and_signs
from worst_agent import bank_chances, whole_tree, worst_error

import qenv
import qenv.engine.evidence
from qenv.agents import Agent
from qenv.bank.partial_credit import bank_with_steps
from qenv.engine.tables import tables_for
from qenv.kernels.state import BAR, DECIDED, RUNNING, UP, VALUE
from qenv.rules import RULES
from qenv.rules.betting.positions import WEALTH
from qenv.rules.betting.scored_bets import is_fair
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


PROVEN = [name for name, rule in RULES.items() if rule.is_proven]


def extreme_problem(seed, rule):
    """Three items, of any model, that may be far too flat, steep, easy or hard."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    cuts, zone = pick([0], [0.37], [-1, 1], [-1.5, 0, 1.2], [-0.01, 0.01]), pick(0, 1e-6, 0.3, 1)
    zone = min([zone, *np.diff(cuts) / 2])
    places = [cut + side * zone for cut in cuts for side in (-1, 0, 1)]
    a = [pick(1e-18, 1e-9, 1e-3, 0.5, 1, 2, 5, 40, 200, 3e3, 1e6) for _ in range(3)]
    b = [pick(*rng.normal(size=2), pick(*places), pick(-999, -40, -8, 8, 40, 999)) for _ in a]
    steps, is_graded = np.full((3, 3), np.nan), rng.random(3) < 0.5
    for item in range(pick(0, 1, 2, 3)):
        own = b[item] + pick(1e-6, 0.5, 3, 500) * np.arange(pick(2, 3))
        steps[item, : len(own)] = own if is_graded[item] else rng.permutation(own)
    c, d = np.transpose([pick((0, 1), (0, 1), (0.25, 1), (0.1, 0.9), (0.999, 1)) for _ in a])
    cap = pick(1, 2, 3, 3, 3)
    return qenv.Problem(
        bank_with_steps(steps=steps, is_graded=is_graded, a=a, b=b, c=c, d=d),
        cuts=cuts,
        zone=zone,
        delta=pick(0.45, 0.2, 0.05, 1e-4),
        max_questions=cap,
        min_questions=min(pick(1, 1, 2, 3), cap),
        threshold=rule,
    )


def check_the_guarantee(problem):
    """Check the worst agent at each edge and midpoint, and every bet and preview on the way."""
    layers, (nulls, signs) = whole_tree(problem, may_repeat=False), nulls_and_signs(problem)
    for ability in np.add.outer([*np.unique(nulls), -4, 4], [-1e-12, 0, 1e-12]).ravel():
        worst = worst_error(problem, layers, ability, bank_chances(problem.bank, ability))
        assert worst <= problem.delta * (1 + 1e-6)
    at_nulls = np.array([[bank_chances(problem.bank, p) for p in row] for row in nulls])
    at_nulls = at_nulls.transpose(2, 3, 0, 1)  # [item, score, MAIN or GUARD, test]
    for layer in layers:
        lacking = np.maximum(layer.after[:, BAR] - layer.after[:, VALUE], 0)
        assert np.isfinite(lacking).all()
        np.testing.assert_allclose(layer.previewed, lacking, rtol=1e-3, atol=2e-3)
        if problem.threshold == "betting":
            before, after = (tests[:, WEALTH : WEALTH + 2] for tests in (layer.before, layer.after))
            assert (after >= 0).all()
            assert (signs * np.diff(after, axis=0)[layer.scores[1:] > 0] >= 0).all()
            chances = np.maximum(at_nulls[layer.questions, layer.scores] - 1e-15, 0)  # rounding
            means = np.add.reduceat(after * chances, layer.firsts)
            assert (means <= before[layer.firsts] * (1 + 1e-6)).all()


@pytest.mark.parametrize("rule", PROVEN)
@pytest.mark.parametrize("seed", range(25))
def test_no_agent_can_exceed_delta_on_an_extreme_bank(seed, rule):
    with quietly():
        check_the_guarantee(extreme_problem(seed, rule))


def with_an_item_that_tells_nothing(is_graded, step):
    steps = [[-1, 0], [-0.5, 0.5], [step, step + 1]]
    bank = bank_with_steps(steps=steps, is_graded=is_graded, a=[1.5, 1.5, 1])
    return qenv.Problem(bank, cuts=[0], zone=0.3, threshold="betting")


@pytest.mark.parametrize("is_graded", [True, False])
@pytest.mark.parametrize("step", [998, -999])
def test_an_item_that_tells_nothing_leaves_the_wealth_as_it_was(is_graded, step):
    with quietly():
        problem = with_an_item_that_tells_nothing(is_graded, step)
    check_the_guarantee(problem)
    last = whole_tree(problem, may_repeat=False)[-1]
    before, after = (t[last.questions == 2, WEALTH] for t in (last.before, last.after))
    assert len(before) >= 6
    np.testing.assert_allclose(after, before, rtol=1e-12)


def test_a_steep_item_far_from_the_zone_still_decides_the_grade():
    bank = bank_with_steps(steps=[[2, 3]] * 2, is_graded=True, a=3_000)
    with quietly():
        problem = qenv.Problem(bank, cuts=[0], zone=0.3, threshold="betting")
    first = whole_tree(problem)[0].status[:3]
    assert list(first["ending"]) == [RUNNING, DECIDED, DECIDED]
    assert list(first["grade"][1:]) == [1, 1]


@pytest.mark.parametrize(
    ("bet", "expected"),
    [
        ([0.0, 0.1, 0.3], True),
        ([0.1, 0.1, 0.1], True),
        ([0.0, 0.1, 0.300001], False),
        ([0.1, 0.0, 0.2], False),
        ([-0.1, 0.1, 0.3], False),
        ([0.0, np.nan, 0.1], False),
        ([0.0, 0.0, np.inf], False),
    ],
)
def test_a_bet_is_made_only_if_it_is_finite_and_fair_and_rises(bet, expected):
    assert is_fair(np.array([0.5, 0.25, 0.25]), 0.1, np.array(bet)) == expected


def test_nothing_is_staked_where_a_users_model_gives_no_chance():
    """A model is checked at some of an interval's levels, and this one fails between them."""

    def h(level, ability):
        is_broken = (abs(level - 0.123) < 1e-6) & (ability == -0.3)
        return np.where(is_broken, np.nan, plain.logistic(2)(level, ability))

    options = {
        "cuts": [0],
        "zone": 0.3,
        "ability_range": (-3, 3),
        "delta": 0.45,
        "max_questions": 1,
    }
    problem = qenv.Problem(h, levels=qenv.Interval(-1, 1), threshold="betting", **options)
    evidence = qenv.engine.evidence.Evidence(problem, 2)
    evidence.record(np.arange(2), np.array([0.123, 0.123]), np.arange(2))
    assert list(evidence.status["ending"] == DECIDED) == [True, False]  # by the downward test
    assert list(evidence.state.tests[:, WEALTH, UP]) == [0.45, 0.45]


def test_the_mixture_counts_a_likelihood_that_peaks_between_the_grids_points():
    bank = bank_with_steps(steps=[[0.3 - 1e-6, 0.3 + 1e-6]], is_graded=True, a=1e6)
    with quietly():
        problem = qenv.Problem(bank, cuts=[0], zone=0.3)
    at_edge = plain.score_chances(bank, 0, 0.3)[1]
    log_at_null = 1e6 * (-0.6 + 1e-6) + math.log(1 - math.exp(-2))
    value = whole_tree(problem)[0].after[1, VALUE, UP]
    assert value == pytest.approx(math.log(0.99 * at_edge) - log_at_null, abs=1e-3)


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
