"""Ways in which adaptive-testing packages have failed their users."""

import re

import numpy as np
import plain
import pytest
from helpers import bank_problem, evidence_after, play, quietly, random_bank

import qenv
from qenv.agents import AGENTS, make_agent
from qenv.agents.base import chooser
from qenv.simulation import simulate


def estimates(problem, items, answer):
    return [
        evidence_after(problem, items[:t], [answer] * t).status[0]["estimate"]
        for t in range(1, len(items) + 1)
    ]


@pytest.mark.parametrize(("answer", "end"), [(1, 4.0), (0, -4.0)])
def test_estimates_neither_run_off_nor_turn_back_on_uniform_answers(answer, end):
    assert set(estimates(bank_problem(random_bank(40)), np.arange(40), answer)) == {end}


def test_when_every_item_is_too_hard_wrong_answers_never_raise_the_estimate():
    problem = bank_problem(qenv.Bank(a=2, b=np.linspace(5, 7, 20), c=0.2))
    assert set(estimates(problem, np.arange(20), 0)) == {-4.0}


def test_each_answer_moves_the_estimate_its_own_way():
    problem, rng = bank_problem(random_bank(60)), np.random.default_rng(0)
    for _ in range(20):
        items, answers = rng.permutation(60)[:15], rng.integers(0, 2, 15)
        path = [
            evidence_after(problem, items[:t], answers[:t]).status[0]["estimate"]
            for t in range(1, 16)
        ]
        assert (np.diff(path) * (2 * answers[1:] - 1) > -1e-3).all()


@pytest.mark.parametrize("agent", sorted(AGENTS.keys() - {"plugin-grid", "optimal", "dqn", "sac"}))
def test_no_item_is_given_twice_and_an_empty_bank_is_reported(agent):
    with quietly():
        problem = qenv.task("Bank", delta=1e-200)
    played = simulate(problem, chooser(make_agent(agent, problem)), 0, range(3))
    assert (played.exposure == 3).all()
    assert (played.outcomes["questions"] == 300).all()
    assert not played.outcomes["decided"].any()


def test_a_bank_too_weak_for_delta_is_warned_of():
    with pytest.warns(qenv.InputWarning, match="too weak at cut 3"):
        qenv.task("Bank", bank=random_bank(150), cuts=[0, 3])


def test_the_zone_and_the_delta_that_a_weak_bank_is_said_to_support_decide_nearly_everyone():
    bank = random_bank(60, slopes=(0.7, 1.6))
    with pytest.warns(qenv.InputWarning) as caught:
        problem = qenv.task("Bank", bank=bank, cuts=[0], zone=0.25, threshold="betting")
    found = re.search(r"support a zone of ([\d.]+), or δ = ([\d.]+);", str(caught[0].message))
    undecided = [
        1 - play(problem.replace(**change), "cut", 2_000)["decided"].mean()
        for change in ({}, {"zone": float(found[1])}, {"delta": float(found[2])})
    ]
    assert undecided[0] > 0.2
    assert max(undecided[1:]) < 0.02
    with pytest.warns(qenv.InputWarning, match="No zone or δ would"):
        qenv.task("Bank", bank=qenv.Bank(a=0.06, b=[0]), cuts=[0])


def test_scale_is_explicit_and_multiplies_the_slope():
    table = {"a": [1.0], "b": [0.0]}
    logistic, ogive = qenv.read_bank(table), qenv.read_bank(table, scale=1.7)
    assert (logistic(0, 1.0), ogive(0, 1.0)) == pytest.approx((0.731059, 0.845535))
    assert "scale 1.7" in repr(ogive)
    with pytest.warns(qenv.InputWarning, match="whose scale is 1"):
        qenv.read_bank({"a1": [1.0], "d": [0.0]}, scale=1.7)


def test_d_is_an_asymptote_for_catr_and_an_intercept_for_mirt():
    catr = qenv.read_bank({"a": [2], "b": [1], "c": [0], "d": [0.9]})
    mirt = qenv.read_bank({"a1": [2], "d": [0.9], "g": [0], "u": [1]})
    assert (catr.b[0], catr.d[0], mirt.b[0], mirt.d[0]) == (1, 0.9, -0.45, 1)


def test_slopes_above_20_and_guessing_near_1_stay_exact():
    rng = np.random.default_rng(0)
    bank = qenv.Bank(
        a=np.tile([25, 1.5, 40], 20), b=rng.normal(0, 1, 60), c=np.tile([0, 0.98, 0.2], 20)
    )
    problem = bank_problem(bank)
    for agent in ("plugin", "lookahead", "fisher", "kl"):
        outcomes = play(problem, agent, 200)
        assert (outcomes["decided"] & outcomes["correct"]).mean() > 0.95
    items = np.arange(60)
    answers = rng.random(60) < bank(items, 0.9)
    status = evidence_after(problem, items, answers).status[0]
    with np.errstate(divide="ignore"):
        curve = plain.log_likelihood(plain.items(bank), items, answers)
        best = plain.maximum(curve, -1, 2)
    assert status["estimate"] == pytest.approx(best, abs=0.005)
    assert status["glr"] == pytest.approx(plain.glr(curve, best, [0]), abs=0.01)
