"""Hands of items, the banks that AnyBank draws, and the one policy that plays them all."""

import gymnasium as gym
import numpy as np
import plain
import pytest
from helpers import bank_problem, mean_questions, needs_torch, play, quietly, random_bank

import qenv
from qenv.agents import make_agent
from qenv.agents.base import DoesNotApply
from qenv.agents.learned import Network
from qenv.engine.shortlist.description import ITEM_SIZE, STATE_SIZE
from qenv.engine.shortlist.selection import choose
from qenv.evaluation import compare
from qenv.theory.divergences import fisher_information


def after_some_questions(problem, steps, seed=0):
    envs = qenv.QuestioningVectorEnv(problem, 40)
    envs.reset(seed=seed)
    envs.action_space.seed(seed)
    for _ in range(steps):
        observations, *_ = envs.step(envs.action_space.sample())
    return envs.view(), observations


@pytest.mark.parametrize("rule", ["mixture", "betting"])
def test_cards_describe_their_items(rule):
    bank = random_bank(60)
    problem = bank_problem(bank, cuts=[-0.7, 0.7], observation="hand", threshold=rule)
    view, observations = after_some_questions(problem, 3)
    posterior = view.posterior * (np.exp(-(view.grid**2) / 2) + 0.01)
    posterior /= posterior.sum(axis=1, keepdims=True)
    after, checked = view.lacking_after(view.hand), 0
    for k, (hand, mass, lacking) in enumerate(zip(view.hand, posterior, view.lacking, strict=True)):
        above = np.array([mass[view.grid >= cut].sum() for cut in problem.cuts])
        owed = (above * lacking[:, 0] + (1 - above) * lacking[:, 1]) * lacking.all(axis=1)
        if not owed.any():
            continue
        cut, cards = owed.argmax(), observations[k, STATE_SIZE:].reshape(12, ITEM_SIZE)
        lead, chances = int(above[cut] < 0.5), plain.items(bank)(hand, view.grid[:, None])
        right, gain = mass @ chances, lacking[cut, lead] - after[k, :, 1 - lead, cut, lead]
        side = mass * ((view.grid >= problem.cuts[cut]) != lead)
        null = plain.items(bank)(hand, problem.cuts[cut] + (0.3 if lead else -0.3))
        gap = abs(side @ chances / side.sum() - null)
        expected = {
            0: 2 * right - 1,
            1: np.sqrt(mass @ (chances - right) ** 2 / (right * (1 - right))),
            2: (2 * right - 1) * (1 - 2 * lead),
            3: gain / (abs(gain) + 0.5),
            5: after[k, :, 1 - lead, cut, lead] == 0,
            7: gap / (gap + np.sqrt(null * (1 - null) + 1e-3) / 2),
        }
        for entry, values in expected.items():
            np.testing.assert_allclose(cards[:, entry], values, atol=2e-3)
        assert observations[k, 3:6] == pytest.approx(
            [1 - 2 * lead, abs(2 * above[cut] - 1), lacking[cut, lead] / (lacking[cut, lead] + 2)],
            abs=1e-4,
        )
        checked += 1
    assert checked > 20


def test_a_hand_is_twelve_unused_items_with_the_best_at_the_cut():
    bank = random_bank(200)
    view, _ = after_some_questions(bank_problem(bank), 2)
    h, items = plain.items(bank), np.arange(200)
    information = (h(items, 1e-5) - h(items, -1e-5)) ** 2 / (h(items, 0) * (1 - h(items, 0)))
    for hand, available, lacking in zip(view.hand, view.available, view.lacking, strict=True):
        assert len(set(hand)) == 12
        assert available[hand].all()
        assert (information * available).argmax() in hand or not lacking.all()


def test_a_short_hand_repeats_its_cards_and_every_action_asks_something():
    with quietly():
        env = gym.make("qenv/Mastery-v0", bank=random_bank(5), observation="hand", delta=1e-9)
    env.reset(seed=0)
    for left in range(5, 0, -1):
        assert len(set(env.unwrapped.view().hand[0])) == left
        _, _, terminated, _, info = env.step(11)
        assert info["answer"] >= 0
    assert terminated


def test_the_observation_does_not_depend_on_the_scale_or_the_order_of_the_bank():
    bank = random_bank(150)
    other = qenv.Bank(a=bank.a[::-1] / 100, b=500 + 100 * bank.b[::-1], c=bank.c[::-1])
    problems = bank_problem(bank), bank_problem(other, cuts=[500], zone=30, population=(500, 100))
    first, second = (
        qenv.QuestioningEnv(problem, observation="hand").reset(seed=0)[0] for problem in problems
    )
    np.testing.assert_allclose(first, second, atol=1e-4)


def test_each_episode_has_a_bank_of_its_own():
    envs = gym.make_vec("qenv/AnyBank-v0", 300)
    envs.reset(seed=0)
    pool, members = envs.problem.bank, envs._episodes.evidence.state.available
    assert len({row.tobytes() for row in members}) == 300
    assert 60 < members.sum(axis=1).min() < 90 < 250 < members.sum(axis=1).max() <= 300
    slopes, places = ([np.median(values[row]) for row in members] for values in (pool.a, pool.b))
    assert np.quantile(slopes, [0.1, 0.9]) == pytest.approx(2.8 ** np.array([0.1, 0.9]), rel=0.1)
    assert np.quantile(places, [0.1, 0.9]) == pytest.approx([-0.8, 0.8], abs=0.15)
    assert np.take_along_axis(members, envs.view().hand, axis=1).all()


def test_an_agent_that_ranks_items_plays_its_choice_among_the_hand():
    plainly, dealt = qenv.task("Mastery"), qenv.task("Mastery", observation="hand")
    assert (play(plainly, "cut", 200) == play(dealt, "cut", 200)).all()
    with pytest.raises(DoesNotApply, match="oracle"):
        make_agent("oracle", dealt)
    with pytest.raises(qenv.InputError, match="needs a bank"):
        qenv.task("Quick", observation="hand")


@pytest.mark.parametrize("rule", ["mixture", "betting"])
@pytest.mark.parametrize("options", [{}, {"cuts": [-0.8, 0.1, 1]}, {"zone": 0, "margin": 0.4}])
@pytest.mark.slow
def test_general_beats_plugin_on_a_bank_that_it_never_saw(rule, options):
    problem = bank_problem(random_bank(400, slopes=(1, 3)), threshold=rule, **options)
    _, general = compare(problem, ["plugin", "general"], episodes=1_500).rows
    assert general.over_plugin_high < 1


def test_general_plays_alike_from_a_hand_and_needs_a_bank():
    plainly, dealt = qenv.task("Bank"), qenv.task("Bank", observation="hand")
    assert (play(plainly, "general", 100) == play(dealt, "general", 100, batch=7)).all()
    with pytest.raises(DoesNotApply, match="needs an item bank"):
        make_agent("general", "Quick")


def test_general_stands_in_for_ppo_on_another_bank():
    for problem, last in (
        (qenv.task("Mastery"), "ppo"),
        (bank_problem(random_bank(99)), "general"),
    ):
        results = compare(problem, episodes=5)
        assert (results.rows[-1].agent, results.skipped) == (last, ())


@needs_torch
@pytest.mark.slow
def test_generals_recipe_learns_and_resumes(tmp_path):
    from qenv.training.recipe import recipe_for
    from qenv.training.run import train_with

    problem, small = qenv.task("AnyBank"), {"settings": [{"cuts": [0]}], "batch_size": 256}
    recipe = recipe_for(
        problem, "general", steps=60_000, envs=256, validation_episodes=20, options=small
    )

    def interrupt(done, due):
        if done > due / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train_with(problem, recipe, 0, tmp_path, interrupt)
    seen = []
    train_with(problem, recipe, 0, tmp_path, lambda done, due: seen.append(done))
    assert seen[0] >= recipe.steps / 2
    assert len(Network.load(tmp_path).description["curve"]) == 10
    capped = qenv.task("Mastery", max_questions=40)
    assert mean_questions(capped, tmp_path, 2_000) < 0.95 * mean_questions(capped, "plugin", 2_000)
    with pytest.raises(DoesNotApply, match="Transfer or AnyBank as it is"):
        recipe_for(qenv.task("Bank"), "general")


def test_rounding_decides_no_tie_in_a_symmetric_problem():
    """Of two cuts the lower is first, and at a central cut the upward test leads."""
    for name in ("Bank", "Mastery", "AnyBank"):
        assert qenv.QuestioningEnv(name, observation="hand").reset(seed=0)[0][3] == 1
    pool = qenv.task("AnyBank")
    information = np.sort(fisher_information(pool, [0.0, 1.0]))[:, -1_000:]
    assert (np.diff(information) > 1e-8 * information[:, 1:]).all()


def test_a_hand_is_dealt_once_a_step(monkeypatch):
    env, dealt = qenv.QuestioningEnv("AnyBank"), []
    env.reset(seed=0)
    monkeypatch.setattr(
        "qenv.engine.shortlist.selection.choose", lambda *of: dealt.append(choose(*of)) or dealt[-1]
    )
    for step in range(1, 4):
        item = env.view().hand[0, 5]
        env.step(5)
        assert env.view().last_action == item not in env.view().hand
        assert len(dealt) == step
