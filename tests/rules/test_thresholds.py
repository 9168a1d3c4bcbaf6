"""The other stopping rules, and the cap."""

import math

import numpy as np
import plain
import pytest
from helpers import DATA, evidence_after, mean_questions, needs_data, play, quietly

import qenv
from qenv.problem import bar_of


def beta(t, delta, levels, threshold="paper"):
    problem = qenv.task("Paper", levels=levels, delta=delta, threshold=threshold, max_questions=9)
    return bar_of(problem)(t)


@pytest.mark.parametrize(
    ("t", "delta", "m", "expected"),
    [(1, 0.05, 2, 9.30131), (6000, 0.05, 2, 44.408935), (1000, 0.01, 20, 230.66964)],
)
def test_the_papers_threshold(t, delta, m, expected):
    assert beta(t, delta, range(1, m + 1)) == pytest.approx(expected, abs=1e-5)


def test_on_an_interval_m_is_the_size_of_the_papers_grid():
    assert beta(50, 0.05, qenv.Interval(1, 20)) == beta(50, 0.05, [1, 2])
    assert beta(50, 1e-12, qenv.Interval(1, 20)) == beta(50, 1e-12, range(1, 7))


def test_the_heuristic_threshold():
    assert beta(100, 0.05, [1], "heuristic") == pytest.approx(math.log((1 + math.log(100)) / 0.05))


def test_delta_of_0_3_with_50_levels_keeps_its_promise():
    assert beta(1, 0.3, range(1, 51)) == pytest.approx(math.log(math.pi**2 / 3 / 0.3))
    problem = qenv.task("Paper", levels=range(1, 51), delta=0.3, threshold="paper", ability=2.5)
    outcomes = play(problem, "plugin", 40)
    assert outcomes["decided"].all()
    assert outcomes["correct"].all()
    assert outcomes["questions"].min() > 100


def test_the_papers_threshold_runs_to_its_end():
    outcomes = play(qenv.task("Paper", threshold="paper", ability=5.5), "plugin", 20)
    assert outcomes["decided"].all()
    assert outcomes["questions"].mean() == pytest.approx(32_000, rel=0.1)


def first_stop(rule, zone, levels, answers, h=plain.logistic(3)):  # noqa: B008
    """The field's rules for one cut at 0, written out plainly: the time and the grade."""
    for t in range(1, len(levels) + 1):
        curve = plain.log_likelihood(h, levels[:t], answers[:t])
        estimate = plain.maximum(curve, -3, 3)
        side = 1 if estimate >= 0 else -1
        if rule == "ci":
            information = (9 * h(levels[:t], estimate) * (1 - h(levels[:t], estimate))).sum()
            lead, needed = side * (abs(estimate) + zone) * math.sqrt(information), 1.644854
        elif rule == "heuristic":
            lead = side * (curve(estimate) - curve(-side * zone))
            needed = math.log((1 + math.log(t)) / 0.1)
        elif rule == "sprt":
            lead, needed = curve(zone) - curve(-zone), math.log(9)
        else:
            lead = curve(max(estimate, zone)) - curve(min(estimate, -zone))
            needed = math.log(9)
        if abs(lead) >= needed:
            return t, int(lead > 0)
    raise AssertionError("the history is too short")


@pytest.mark.parametrize(
    ("rule", "zone"),
    [
        ("sprt", 0.2),
        ("glr", 0.2),
        ("glr", 0),
        ("ci", 0),
        ("ci", 0.2),
        ("heuristic", 0),
        ("heuristic", 0.2),
    ],
)
def test_each_rule_stops_where_its_definition_says(rule, zone):
    problem, rng = qenv.task("Quick", cuts=[0], zone=zone, threshold=rule), np.random.default_rng(0)
    for ability in (-0.7, -0.4, 0.4, 0.5, 0.9):
        actions = rng.integers(4, 9, 200)
        levels = problem.questions.menu[actions]
        answers = rng.random(200) < plain.logistic(3)(levels, ability)
        t, grade = first_stop(rule, zone, levels, answers)
        assert evidence_after(problem, actions[: t - 1], answers[: t - 1]).status["ending"] == 0
        status = evidence_after(problem, actions[:t], answers[:t]).status[0]
        assert (status["ending"], status["grade"]) == (1, grade)


def test_peeking_at_an_interval_breaks_its_promise():
    outcomes = play(
        qenv.task("Paper", threshold="ci", ability=4.2, max_questions=3000), "fisher", 600
    )
    assert (outcomes["decided"] & ~outcomes["correct"]).mean() > 0.1


@pytest.mark.parametrize(
    "options",
    [{}, pytest.param({"bank": DATA / "tcals.txt", "zone": 0.3}, marks=needs_data)],
    ids=["synthetic", "tcals"],
)
def test_with_a_zone_and_one_cut_the_default_is_within_3_percent_of_sprt(options):
    mixture, sprt = (qenv.task("Mastery", threshold=t, **options) for t in ("mixture", "sprt"))
    assert mean_questions(mixture, "plugin", 10_000) < 1.03 * mean_questions(sprt, "plugin", 10_000)


@pytest.mark.parametrize("zone", [0.0, 0.2])
def test_steep_items_settle_the_far_cuts(zone):
    assert play(qenv.task("TwoLevel", zone=zone), "plugin", 500)["decided"].all()


@pytest.mark.parametrize(
    "options", [{"delta": 1e-60}, {"ability": 1.08}, {"threshold": "paper"}], ids=str
)
def test_the_cap_grows_with_what_is_overridden(options):
    assert play(qenv.task("Quick", **options), "plugin", 100)["decided"].all()
    assert not play(qenv.task("Quick", max_questions=200, **options), "plugin", 100)[
        "decided"
    ].all()


def test_the_cap_stays_when_nothing_harder_is_asked():
    assert qenv.task("Quick", delta=0.2).cap == qenv.task("Quick", ability=2.5).cap == 200
    assert qenv.task("Mastery", delta=0.01).cap == 300


def test_an_ability_on_a_cut_warns_that_the_cap_decides():
    with pytest.warns(qenv.InputWarning, match="too near a cut"):
        qenv.task("Quick", ability=1)
    with quietly():
        assert qenv.task("Quick", ability=1).cap == 200
