"""``general`` with partial credit, costs and passages, and what its critic is told."""

import numpy as np
import pytest
from helpers import needs_torch, play, quietly
from scipy.optimize import linprog

import qenv
from qenv.agents import make_agent
from qenv.agents.base import DoesNotApply
from qenv.agents.learned import SHIPPED, Network
from qenv.evaluation import compare
from qenv.problem import costs_of
from qenv.training.general.mixed_practice import MixedPractice
from qenv.training.general.supply import Supply


@pytest.mark.parametrize(
    ("name", "options", "policy"),
    [
        ("Bank", {}, "AnyBank"),
        ("Bank", {"observation": "features"}, "AnyBank"),
        ("Bank", {"cost": range(1, 301)}, "Transfer"),
        ("Survey", {}, "Transfer"),
        ("Reading", {}, "Transfer"),
        ("Transfer", {}, "Transfer"),
    ],
)
def test_it_takes_the_policy_that_suits_the_bank_and_plays_alike_in_any_batch(
    name, options, policy
):
    problem = qenv.task(name, max_questions=30, **options)
    assert make_agent("general", problem).network.description["problem"]["name"] == policy
    assert (play(problem, "general", 40) == play(problem, "general", 40, batch=7)).all()


@pytest.mark.parametrize("name", ["Reading", "Transfer"])
@pytest.mark.slow
def test_it_beats_plugin(name):
    with quietly():
        _, general = compare(name, ["plugin", "general"], episodes=1_500).rows
    assert general.over_plugin_high < 1


def test_it_keeps_to_limits_and_takes_a_top_k():
    problem = qenv.task("Reading", content="minutes", enemies=[["1", "2", "3"]], min_questions=8)
    with quietly():
        results = compare(problem, ["general"], episodes=60, top_k=3)
    episodes = results.episodes(0)
    assert episodes["questions"].min() >= 8
    assert sum(results.rows[0].exposure.values()) * 60 == pytest.approx(episodes["questions"].sum())


def test_each_folder_plays_only_what_it_can_describe():
    with pytest.raises(DoesNotApply, match="trained on AnyBank"):
        make_agent(SHIPPED / "AnyBank-general", "Survey")
    with pytest.raises(DoesNotApply, match="cannot play from 'hand'"):
        make_agent(SHIPPED / "Transfer-general", "AnyBank")
    assert play(qenv.task("Bank"), SHIPPED / "Transfer-general", 20)["decided"].any()


def test_the_surpluses_are_those_of_a_linear_programme():
    """Take any share of each passage, and of each item up to its passage's, at best."""
    costs, rng = costs_of(qenv.task("Reading")), np.random.default_rng(0)
    supply, divergences = Supply(costs, 1), rng.exponential(0.1, (1, 173))
    supply.start(np.arange(1), divergences)
    supply.use(np.array([20]))
    is_read, shortlist = np.arange(25)[None] == costs.passage_of[20], np.array([[21, 100]])
    found = sum(supply.surpluses(is_read, shortlist))[0]
    within = np.hstack([np.eye(173), -np.eye(25)[costs.passage_of]])
    for case, used in enumerate([[20], [20, 21], [20, 100]]):
        reading = np.where(np.isin(np.arange(25), costs.passage_of[used]), 0, costs.reading)
        bounds = [(0, int(k not in used)) for k in range(173 + 25)]
        for k, rate in enumerate(supply.rates[0] / costs.usual):
            losses = np.append(rate * costs.own - divergences[0], rate * reading)
            best = -linprog(losses, within, np.zeros(173), bounds=bounds).fun
            assert found[case, k] == pytest.approx(best, abs=1e-6)


def test_what_the_critic_foresees_is_what_it_then_sees():
    practice, slots = MixedPractice(qenv.task("Reading"), 60, 0, 12), np.arange(60)
    for _ in range(3):
        before = practice.situation()
        goes_on = ~practice.play(np.full(60, 2))
        status = practice._evidence.status
        foreseen = before.after[slots, 2, status["answer"]][goes_on]
        assert practice.situation().now[goes_on, 7:] == pytest.approx(foreseen[:, 7:], abs=0.15)
        paid = practice._evidence.spending.last / costs_of(qenv.task("Reading")).usual
        assert before.costs[goes_on, 2] == pytest.approx(paid[goes_on])
        assert (before.weights[slots, 2, status["answer"]][goes_on] > 0).all()


@needs_torch
@pytest.mark.slow
def test_its_recipe_learns(tmp_path):
    from qenv.training.recipe import recipe_for
    from qenv.training.run import train_with

    problem, small = qenv.task("Transfer"), {"banks": 4, "batch_size": 128}
    recipe = recipe_for(
        problem, "general", steps=25_000, envs=256, validation_episodes=20, options=small
    )
    train_with(problem, recipe, 0, tmp_path)
    assert Network.load(tmp_path).description["output"] == "features"
    trained, random = (play(problem, agent, 400)["cost"].mean() for agent in (tmp_path, "random"))
    assert trained < 0.65 * random
