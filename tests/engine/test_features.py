"""The observation ``features``, its partly random shortlist, and the banks that Transfer draws."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import qenv
from qenv.agents import make_agent
from qenv.agents.base import chooser
from qenv.bank.mixed_family import SOURCE_SIZE
from qenv.engine.shortlist import features, sampling
from qenv.envs.vector import episodes_of
from qenv.problem import costs_of
from qenv.simulation import VALIDATION_SEED, simulate


def midway(name, count=40, steps=2, **options):
    envs = gym.make_vec(f"qenv/{name}-v0", count, observation="features", **options)
    observations, _ = envs.reset(seed=3)
    for _ in range(steps):
        observations, *_ = envs.step(np.zeros(count, int))
    return envs, observations[:, features.STATE_SIZE :].reshape(count, 12, features.ITEM_SIZE)


def test_each_episode_has_its_own_bank_and_every_kind_comes_up():
    envs, _ = midway("Transfer", 400, steps=0)
    banks, problem = episodes_of(envs).evidence.state.available, envs.problem
    costs = costs_of(problem)
    assert len(np.unique(banks, axis=0)) == 400
    kinds = set()
    for bank in map(np.flatnonzero, banks):
        assert len(set(bank // SOURCE_SIZE)) == 1
        has_steps, has_passages = (
            problem.bank.max_scores[bank] > 1,
            costs.first[bank[0]] > costs.own[bank[0]],
        )
        kinds.add((has_steps.any(), has_steps.all(), np.ptp(costs.first[bank]) > 0, has_passages))
        if has_passages:
            assert costs.sizes[np.unique(costs.passage_of[bank])].sum() == len(bank)
    assert len(kinds) == 9
    assert costs.shared.reshape(-1, SOURCE_SIZE).mean(axis=1) == pytest.approx(1, abs=1e-3)


def test_choice_matters():
    problem = qenv.task("Transfer")
    random, lookahead = (
        simulate(problem, chooser(make_agent(name, problem)), VALIDATION_SEED, range(400))
        for name in ("random", "lookahead")
    )
    assert random.outcomes["cost"].mean() > 1.5 * lookahead.outcomes["cost"].mean()


def test_a_shortlist_has_twelve_unused_items_and_a_place_says_nothing():
    envs, items = midway("Transfer", 1_200)
    view, available = envs.view(), episodes_of(envs).evidence.state.available
    assert np.take_along_axis(available, view.hand, axis=1).all()
    assert all(len(set(row)) == 12 for row in view.hand)
    assert stats.chisquare(np.bincount(items[..., 0].argmax(axis=1))).pvalue > 1e-3


def test_the_items_that_are_not_strong_are_drawn_evenly():
    envs, _ = midway("Survey", 2_000, steps=0)
    counts = np.bincount(envs.view().hand.ravel(), minlength=200)
    assert (counts == 2_000).sum() == sampling.STRONG
    assert stats.chisquare(counts[counts < 2_000]).pvalue > 1e-3


def test_each_step_draws_its_random_items_afresh():
    """Eight of 200 items, drawn twice, have a third of an item in common. Four more are strong."""
    before, after = (midway("Survey", 200, steps)[0].view().hand for steps in (0, 1))
    kept = [len(set(first) & set(second)) for first, second in zip(before, after, strict=True)]
    assert np.mean(kept) < sampling.STRONG


def test_the_last_items_come_again():
    with pytest.warns(qenv.InputWarning, match="too weak"):
        env = qenv.QuestioningEnv(
            qenv.Problem(qenv.Bank(b=[-1, 0, 1]), cuts=[0]), observation="features"
        )
    env.reset(seed=0)
    for left in (3, 2, 1):
        assert np.unique(env.view().hand[0], return_counts=True)[1].tolist() == [12 // left] * left
        observation, _, terminated, *_ = env.step(5)
    assert terminated
    assert observation in env.observation_space


def test_the_reward_is_the_cost_that_the_view_and_the_features_showed():
    envs, items = midway("Transfer", 200)
    shown, usual = envs.view().costs, costs_of(envs.problem).usual
    own, unpaid = (items[..., k] / (1 - items[..., k]) * h for k, h in ((3, 1), (4, 3)))
    assert (own + unpaid) * usual == pytest.approx(shown, rel=1e-4)
    assert 0.05 < (unpaid > 0).mean() < 0.5
    running = episodes_of(envs).evidence.status["ending"] == 0
    _, rewards, *_ = envs.step(np.full(200, 7))
    assert -rewards[running] == pytest.approx(shown[running, 7])


@pytest.mark.parametrize("rule", ["mixture", "betting"])
def test_the_answers_features_agree_with_sums_over_the_whole_grid(rule):
    envs, items = midway("Reading", threshold=rule)
    view, problem = envs.view(), envs.problem
    posterior = view.posterior * problem.ability_distribution.prior(view.grid)
    posterior /= posterior.sum(axis=1, keepdims=True)
    joint = problem.bank.chances(view.hand[..., None], view.grid) * posterior[:, None, :, None]
    chances, offsets = joint.sum(axis=2), view.grid - (posterior @ view.grid)[:, None]
    shifts = np.einsum("epgs,eg->eps", joint, offsets)
    explained = (shifts**2 / (chances + 1e-30)).sum(axis=2)
    variance = (posterior * offsets**2).sum(axis=1, keepdims=True)
    assert items[..., 7] == pytest.approx(np.sqrt(explained / variance), abs=0.01)

    rows, lead = np.arange(len(view)), (posterior[:, view.grid < 0].sum(axis=1) > 0.5).astype(int)
    after = view.lacking_after(view.hand)[:, :, :, 0]
    gained = (view.lacking[rows, 0, lead, None, None] - after[rows, :, :, lead]).clip(-4)
    drift, running = (chances * gained).sum(axis=2), view.lacking.min(axis=(1, 2)) > 0
    assert running.sum() > 20
    assert items[running, :, 8] == pytest.approx((drift / (abs(drift) + 0.25))[running], abs=0.02)
    passes = (chances * (after[rows, :, :, lead] == 0)).sum(axis=2)
    assert items[running, :, 11] == pytest.approx(passes[running], abs=0.01)


def test_the_features_do_not_depend_on_the_unit_of_cost():
    minutes = np.array(qenv.task("Reading").bank.labels["minutes"], float)
    _, first = midway("Reading", cost=minutes, passages="passage:5")
    _, second = midway("Reading", cost=60 * minutes, passages="passage:300")
    assert first == pytest.approx(second, abs=1e-5)


def test_the_shortlist_keeps_to_the_limits():
    problem = qenv.task("Reading", content="minutes", enemies=[["1", "2", "3"]], max_exposure=0.6)
    envs = qenv.QuestioningVectorEnv(problem, 50, observation="features")
    envs.reset(seed=0)
    for _ in range(10):
        allowed = episodes_of(envs).evidence.offer.allowed(np.arange(50))
        assert np.take_along_axis(allowed, envs.view().hand, axis=1).all()
        envs.step(np.zeros(50, int))


def test_features_need_a_bank():
    with pytest.raises(qenv.InputError, match="observation 'features' needs a bank"):
        qenv.task("Quick", observation="features")


def test_a_live_exam_meets_the_same_shortlists_after_an_undo_and_a_save(tmp_path):
    problem = qenv.task("Reading", observation="features")
    exam = qenv.Exam(problem, "random", seed=1)
    asked = []
    for score in (1, 0, 1):
        asked.append(exam.ask())
        exam.record(score)
    exam.undo()
    exam.save(tmp_path / "exam.json")
    resumed = qenv.Exam.load(tmp_path / "exam.json", problem, "random")
    assert (resumed.ask(), resumed.spent) == (asked[2], exam.spent)
