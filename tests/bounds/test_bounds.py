"""Theorem 1 and the paper's structural results."""

import decimal
import math
from itertools import pairwise

import numpy as np
import plain
import pytest
from helpers import DATA, needs_data, quietly
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import qenv
from qenv.bounds import bisect_single_level, check_assumptions, peak_level, solve_envelope
from qenv.bounds.theorem import mean_lower_bound

# task, ability, m*, the best single level's m, levels, weights: from HiGHS and bounded Brent.
REFERENCE = [
    ("Paper", 2.5, 36.3319, 36.3319, [3], [1]),
    ("Paper", 4.5, 577.666, 577.666, [4], [1]),
    ("Paper", 5.5, 137.666, 137.666, [6], [1]),
    ("Paper", 8.5, 303.0, 303.0, [9], [1]),
    ("Paper", 11.5, 409.666, 409.666, [11], [1]),
    ("PaperContinuous", 2.5, 36.3258, 36.3258, [2.9215], [1]),
    ("PaperContinuous", 5.2, 116.331, 116.331, [4.7655], [1]),
    ("PaperContinuous", 5.291, 102.519, 102.519, [5.2144], [1]),
    ("PaperContinuous", 5.5, 137.665, 137.665, [5.961], [1]),
    ("TwoLevel", 0.0, 1.2587, 1.9593, [-0.25, 0.25], [0.5, 0.5]),
    ("TwoLevel", 0.2, 1.29861, 3.54376, [-0.25, 0.5], [0.44572, 0.55428]),
    ("TwoLevel", 3.0, 0.632228, 0.632228, [2.75], [1]),
    pytest.param("tcals", -1.6, 4.61329, 4.61329, [39], [1], marks=needs_data),
    pytest.param("tcals", -0.5, 4.475, 4.76755, [9, 43], [0.24481, 0.75519], marks=needs_data),
    pytest.param("tcals", 0.7, 1.82801, 1.82801, [62], [1], marks=needs_data),
]


@pytest.mark.parametrize(("name", "ability", "m_star", "single", "levels", "weights"), REFERENCE)
def test_reference_values(name, ability, m_star, single, levels, weights):
    if name == "tcals":
        problem = qenv.Problem(qenv.read_bank(DATA / "tcals.txt"), cuts=[-1, 0])
    else:
        problem = qenv.task(name)
    bound = qenv.lower_bound(problem, ability)
    assert (bound.m_star, bound.single_m_star) == pytest.approx((m_star, single), rel=1e-5)
    assert bound.levels == pytest.approx(levels, abs=0.01)
    assert bound.weights == pytest.approx(weights, abs=1e-5)
    assert bound.duality_gap < 1e-7


def test_both_forms_of_the_bound():
    bound = qenv.lower_bound(qenv.task("Paper"), 5.5)
    assert bound.lower_bound == pytest.approx(137.666 * plain.kl(0.05, 0.95), rel=1e-5)
    assert bound.paper_bound == pytest.approx(137.666 * math.log(1 / 0.12), rel=1e-5)


divergence = st.sampled_from([0.0, 0.25, 0.5, 1.0, 2.0]) | st.floats(1e-3, 10)


@given(st.lists(st.tuples(divergence, divergence), min_size=1, max_size=25))
def test_the_envelope_agrees_with_highs(points):
    check_envelope(*np.array(points).T)


def test_the_envelope_on_lattices_full_of_ties_zeros_and_dominated_levels():
    rng = np.random.default_rng(0)
    for _ in range(400):
        check_envelope(*rng.integers(0, 5, (2, rng.integers(1, 9))).astype(float))


def check_envelope(f1, f2):
    design = solve_envelope(f1, f2)
    assert design.m_star == pytest.approx(plain.m_star(f1, f2), rel=1e-6)
    assert sum(design.weights) == pytest.approx(1)
    assert 0 <= design.dual_weight <= 1
    assert design.dual == pytest.approx(design.primal, abs=1e-12)
    chosen = np.array(design.levels, int)
    reached = min(f1[chosen] @ design.weights, f2[chosen] @ design.weights)
    assert reached == pytest.approx(design.primal)


@pytest.mark.parametrize("ability", [0.0, 0.13, -0.3])
@pytest.mark.slow
def test_two_levels_on_an_interval_agree_with_highs(ability):
    bound = qenv.lower_bound(qenv.task("TwoLevel", levels=qenv.Interval(-4, 4)), ability)
    h, levels = plain.logistic(12, 0.1, 0.9), np.linspace(-1, 1, 8_001)
    curves = [plain.kl(h(levels, ability), h(levels, cut)) for cut in (-0.75, 0.75)]
    assert bound.m_star == pytest.approx(plain.m_star(*curves), rel=1e-5)
    assert len(bound.levels) == 2


@pytest.mark.parametrize(
    ("ability", "case", "dual_weight"),
    [(5.5, "C1", 0), (5.2, "C2", 1), (2, None, 0), (12, None, 1)],
)
def test_cases(ability, case, dual_weight):
    bound = qenv.lower_bound(qenv.task("PaperContinuous"), ability)
    assert (bound.case, bound.dual_weight) == (case, dual_weight)


def test_case_c3_asks_where_the_divergences_meet():
    problem = qenv.task("PaperContinuous")
    bound = qenv.lower_bound(problem, 5.291)
    (x,) = bound.levels
    f1, f2 = (plain.kl(5.291 / (5.291 + x), u / (u + x)) for u in (4, 7))
    assert bound.case == "C3"
    assert 0 < bound.dual_weight < 1
    assert f1 == pytest.approx(f2, rel=1e-7)
    assert bound.peak_levels[0] < x < bound.peak_levels[1]
    assert bisect_single_level(problem, 5.291) == pytest.approx(x, abs=1e-5)


RISING = [
    np.positive,
    np.sqrt,
    np.square,
    np.log1p,
    lambda v: np.exp(v / 3),
    lambda v: v + v**3 / 9,
]
family = st.tuples(st.sampled_from(RISING), st.sampled_from(RISING))
abilities = st.floats(1.1, 12.9).filter(lambda p: min(abs(p - cut) for cut in (4, 7, 10)) > 0.05)


def member(g, k):
    return qenv.task("PaperContinuous", model=qenv.Ratio(g, k), levels=qenv.Interval(0.2, 40))


@given(family, abilities, st.sampled_from([4.0, 7.0, 10.0]))
def test_the_closed_form_is_the_peak(functions, ability, cut):
    g, k = functions

    def curve(x):
        return plain.kl(g(ability) / (g(ability) + k(x)), g(cut) / (g(cut) + k(x)))

    best = plain.maximum(curve, 0.2, 40)
    assert curve(peak_level(member(g, k), ability, cut)) == pytest.approx(curve(best), rel=1e-7)


@given(family, abilities)
def test_one_question_is_optimal_in_the_family(functions, ability):
    problem = member(*functions)
    bound = qenv.lower_bound(problem, ability)
    assert len(bound.levels) == 1
    assert bound.single_m_star == pytest.approx(bound.m_star, rel=1e-6)
    assert bisect_single_level(problem, ability) == pytest.approx(bound.levels[0], rel=1e-3)


@given(family, st.lists(abilities, min_size=2, max_size=5))
def test_the_optimal_level_rises_with_ability(functions, some):
    problem = member(*functions)
    levels = [qenv.lower_bound(problem, ability).levels[0] for ability in sorted(some)]
    assert all(a <= b * (1 + 1e-3) for a, b in pairwise(levels))


def test_the_closed_form_for_the_logit_equals_a_search():
    logit = qenv.task("Quick", model=qenv.Logit(a=2, b=3, c=0.5))
    searched = logit.replace(model=lambda x, p: 1 / (1 + np.exp(2 * x + 0.5 - 3 * p)))
    for ability in (-0.5, 0.99999, 1.8):
        assert peak_level(logit, ability, 1) == pytest.approx(
            peak_level(searched, ability, 1), abs=5e-3
        )


def test_a_zone_moves_the_rival_to_its_far_edge():
    problem, h = qenv.task("Quick", cuts=[0], zone=0.3), plain.logistic(3)
    expected = 1 / plain.kl(h(problem.questions.menu, 1.0), h(problem.questions.menu, -0.3)).max()
    assert qenv.lower_bound(problem, 1.0).m_star == pytest.approx(expected)


def test_inside_a_zone_the_bound_is_the_best_split_between_two_grades():
    problem, h = qenv.task("Quick", cuts=[0], zone=0.3), plain.logistic(3)
    up, down = (
        plain.kl(h(problem.questions.menu, 0.1), h(problem.questions.menu, u)).max()
        for u in (-0.3, 0.3)
    )
    shares = np.linspace(0.1, 0.8, 100_001)
    expected = np.maximum(plain.kl(shares, 0.1) / up, plain.kl(0.9 - shares, 0.1) / down).min()
    assert qenv.lower_bound(problem, 0.1).lower_bound == pytest.approx(expected, rel=1e-3)


def exact_divergence(slope, guessing, level, ability, rival):
    """By the definition, with enough digits that nothing cancels."""

    def chances(p):
        odds, luck = decimal.Decimal(slope * (p - level)).exp(), decimal.Decimal(guessing)
        return (1 - luck) / (1 + odds), (luck + odds) / (1 + odds)

    with decimal.localcontext(prec=60):
        pairs = zip(chances(ability), chances(rival), strict=True)
        return max(float(sum(own * (own / other).ln() for own, other in pairs)), 0.0)


def fewest_for_two_grades(rates, delta):
    """The length at which the highest chances that the two grades can have add up to 1 − δ."""

    def highest_chance(nats):
        if nats >= -math.log(delta):
            return 1.0
        return brentq(lambda chance: plain.kl(chance, delta) - nats, delta, 1, xtol=1e-15)

    def spare(nats):
        return sum(highest_chance(nats * rate / max(rates)) for rate in rates) - (1 - delta)

    return brentq(spare, 0, -math.log(delta)) / max(rates) if spare(0) < 0 else 0.0


@pytest.mark.parametrize("delta", [0.4, 0.05, 1e-9])
@pytest.mark.parametrize("guessing", [0, 0.2])
@pytest.mark.parametrize("slope", [2, 200, 1_000, 100_000])
def test_the_bound_inside_a_zone_is_right_however_steep_the_questions(slope, guessing, delta):
    """At 0.1, only the level 0.2 tells anything: against 0.3, and so for the lower grade."""
    levels = [-0.5, 0.2]
    with quietly():
        model = qenv.Logistic(slope, guessing)
        problem = qenv.Problem(model, levels=levels, cuts=[0], zone=0.3, delta=delta)
    for ability in (-0.29, -0.1, 0.1, 0.2, 0.29):
        rates = [
            max(exact_divergence(slope, guessing, x, ability, rival) for x in levels)
            for rival in (-0.3, 0.3)
        ]
        expected = fewest_for_two_grades(rates, delta)
        assert qenv.lower_bound(problem, ability).lower_bound == pytest.approx(expected, rel=1e-6)


def test_the_bound_finds_a_peak_that_is_narrower_than_its_sweep_of_an_interval():
    h, options = plain.logistic(1e5, 0.2, 0.9), {"cuts": [0], "max_questions": 10}
    with quietly():
        model = qenv.Logistic(1e5, 0.2, 0.9)
        problem = qenv.Problem(model, levels=qenv.Interval(-3, 3.1), **options)
    expected = 1 / plain.kl(h(-0.002, -0.004), h(-0.002, 0.0))
    assert qenv.lower_bound(problem, -0.004).m_star == pytest.approx(expected, rel=1e-6)


def test_the_populations_bound_is_the_mean_of_its_members():
    problem = qenv.task("Quick")
    members = [p for p in np.linspace(-2.99, 2.99, 300) if abs(abs(p) - 1) >= 0.4]
    expected = np.mean([qenv.lower_bound(problem, p).lower_bound for p in members])
    assert mean_lower_bound(problem) == pytest.approx(expected, rel=0.01)


def test_an_ability_on_a_cut_is_refused():
    with pytest.raises(qenv.InputError, match="on a cut"):
        qenv.lower_bound(qenv.task("Paper"), 7)


@pytest.mark.parametrize(
    ("problem", "holds"),
    [
        (qenv.task("Paper"), "111111"),
        (qenv.task("Quick"), "111111"),
        (qenv.task("Quick", model=qenv.Logit(1, 2, 0.3)), "111111"),
        (qenv.task("TwoLevel"), "100100"),
        (qenv.task("Quick", model=lambda x, p: 1 / (1 + np.exp(-p - x))), "010001"),
    ],
)
def test_assumptions(problem, holds):
    assert "".join(str(int(finding.holds)) for finding in check_assumptions(problem)) == holds
