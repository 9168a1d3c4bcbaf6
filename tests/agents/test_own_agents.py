"""Other people's agents: models, modules, functions, and agents with a memory."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import needs_torch, play

import qenv
from qenv.agents import Agent, make_agent
from qenv.agents.base import DoesNotApply
from qenv.errors import noting
from qenv.evaluation import compare


def in_a_loop(name, start, step, episodes=6):
    """A model's own choices, one episode at a time, beside its agent's in a vector environment."""
    env, choices = gym.make(f"qenv/{name}-v0", max_questions=12), []
    for seed in range(episodes):
        (observation, info), state = env.reset(seed=seed), start
        choices.append([])
        while "decided" not in info:
            action, state = step(observation, state, info)
            observation, *_, info = env.step(action)
            choices[-1].append(np.ravel(action)[0])
    return choices


def in_a_batch(name, model, episodes=6):
    envs = gym.make_vec(f"qenv/{name}-v0", episodes, max_questions=12)
    agent, choices = make_agent(model, envs.problem), [[] for _ in range(episodes)]
    envs.reset(seed=0)
    running, actions = np.arange(episodes), envs.action_space.sample()
    while len(running):
        actions[running] = agent.act(envs.view()[running])  # so rows drop out, as in compare
        for k in running:
            choices[k].append(np.ravel(actions[k])[0])
        _, _, terminated, truncated, _ = envs.step(actions)
        running = running[~(terminated | truncated)[running]]
    return choices


def shaken(model):
    """With weights large enough that each input matters."""
    import torch

    torch.manual_seed(0)
    for parameter in model.policy.parameters():
        torch.nn.init.normal_(parameter, std=0.4)
    return model


@needs_torch
@pytest.mark.parametrize(
    ("algo", "name"),
    [
        ("PPO", "Quick"),
        ("DQN", "Quick"),
        ("SAC", "PaperContinuous"),
        ("MaskablePPO", "Mastery"),
        ("RecurrentPPO", "QuickMemory"),
    ],
)
@pytest.mark.slow
def test_a_stable_baselines_model_plays_as_it_would_in_a_loop(algo, name):
    import sb3_contrib
    import stable_baselines3

    kind = getattr(stable_baselines3, algo, None) or getattr(sb3_contrib, algo)
    policy = "MlpLstmPolicy" if algo == "RecurrentPPO" else "MlpPolicy"
    model = shaken(kind(policy, gym.make(f"qenv/{name}-v0")))

    def step(observation, state, info):
        masks = {"action_masks": info["action_mask"] > 0} if algo == "MaskablePPO" else {}
        return model.predict(observation, state=state, deterministic=True, **masks)

    for ours, theirs in zip(in_a_batch(name, model), in_a_loop(name, None, step), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-4)
    problem = qenv.task(name, max_questions=12)
    alone = compare(problem, [model], episodes=30)
    assert alone.rows[0].agent == algo
    assert (alone.episodes(0) == play(problem, model.policy, 30, batch=1)).all()
    with pytest.raises(DoesNotApply, match="but Tiny has"):
        make_agent(model, "Tiny")


@needs_torch
def test_a_model_is_given_the_normalised_observations_that_it_learned_from(tmp_path):
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    from qenv.training import SB3VecEnv

    envs = VecNormalize(SB3VecEnv("Quick", 8))
    model = shaken(PPO("MlpPolicy", envs, n_steps=8, seed=0).learn(64))

    def step(observation, state, info):
        return model.predict(envs.normalize_obs(observation), deterministic=True)

    assert in_a_batch("Quick", model) == in_a_loop("Quick", None, step)
    model.save(tmp_path / "model.zip")
    with pytest.warns(qenv.InputWarning, match="VecNormalize"):
        make_agent(PPO.load(tmp_path / "model.zip"), "Quick")


@needs_torch
@pytest.mark.slow
def test_an_off_policy_model_is_said_to_lack_a_normaliser_only_if_it_had_one(tmp_path):
    from stable_baselines3 import DQN
    from stable_baselines3.common.vec_env import VecNormalize

    from qenv.training import SB3VecEnv

    with noting() as said:
        make_agent(DQN("MlpPolicy", SB3VecEnv("Quick", 8), seed=0).learn(64), "Quick")
    assert not said
    DQN("MlpPolicy", VecNormalize(SB3VecEnv("Quick", 8)), seed=0).learn(64).save(tmp_path / "m.zip")
    with pytest.warns(qenv.InputWarning, match="VecNormalize"):
        make_agent(DQN.load(tmp_path / "m.zip"), "Quick")


@needs_torch
@pytest.mark.slow
def test_a_model_goes_to_workers_by_reference(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_model.py").write_text(
        "from stable_baselines3 import PPO\n"
        "model = PPO('MlpPolicy', 'qenv/Quick-v0', n_steps=64, seed=0).learn(64)\n"
    )
    command = "compare", "--task", "Quick", "--agents", "my_model:model", "--episodes", 20, "--json"
    assert cli(*command).json() == cli(*command, "--jobs", 2).json()


def test_a_zip_is_never_opened(cli):
    result = cli("compare", "--agents", "runs/best.zip")
    assert result.code == 2
    assert "model = PPO.load('runs/best.zip')" in result.err


@needs_torch
def test_a_torch_module_gives_scores_or_actions():
    import torch

    torch.manual_seed(0)
    scorer = torch.nn.Sequential(torch.nn.Linear(25, 300), torch.nn.Dropout())

    def step(observation, state, info):
        scores = scorer[0](torch.tensor(observation)).detach().numpy()
        return np.where(info["action_mask"], scores, -np.inf).argmax(), None

    assert in_a_batch("Mastery", scorer) == in_a_loop("Mastery", None, step)
    assert scorer.training

    class Batched(torch.nn.Module):
        def forward(self, observations):
            return ((observations[:, 0] + 1) * 6).round().long()

    class OneAtATime(torch.nn.Module):  # as 0.1.0 would have called it
        def forward(self, observation):
            return round((float(observation[0]) + 1) * 6)

    quick = qenv.task("Quick")
    assert (play(quick, Batched(), 50) == play(quick, OneAtATime(), 50)).all()
    for module in (scorer, torch.nn.Linear(27, 5)):
        with pytest.raises(DoesNotApply, match=r"scores \[episodes, 13\]"):
            make_agent(module, quick)


class Remembering(Agent):
    """A staircase that keeps its own place."""

    def __init__(self, problem):
        super().__init__(problem)
        self.places = {}

    def act(self, view):
        for episode, (_, answer) in zip(view.episode, view.observation, strict=True):
            self.places[episode] = min(max(self.places.get(episode, 6) + int(answer), 0), 12)
        return [self.places[episode] for episode in view.episode]


def test_an_agent_keeps_a_memory_by_episode():
    results = compare("QuickMemory", [Remembering, "staircase"], episodes=300)
    assert (results.episodes(0) == results.episodes(1)).all()
    envs = gym.make_vec("qenv/QuickMemory-v0", 3, max_questions=1)
    envs.reset(seed=0)
    seen = list(envs.view().episode)
    for _ in range(2):
        envs.step(np.zeros(3, int))
    assert len({*seen, *envs.view().episode}) == 6


def test_the_last_observation():
    env = gym.make("qenv/QuickMemory-v0")
    assert env.reset(seed=0, options={"ability": 0})[0].tolist() == [0, 0]
    assert [env.step(action)[0].tolist() for action in (0, 12, 3)] == [[-1, 1], [1, -1], [-0.5, 1]]
    env = gym.make("qenv/PaperContinuous-v0", observation="last")
    env.reset(seed=0)
    observation, *_, info = env.step([0.25])
    assert observation.tolist() == [0.25, 2 * info["answer"] - 1]


def test_choices_that_depend_on_the_batch_or_the_run_are_told_of():
    place, rng = [6], np.random.default_rng(0)

    def forgetful(observation):
        place[0] = min(max(place[0] + int(observation[1]), 0), 12) if observation[1] else 6
        return place[0]

    with pytest.warns(qenv.InputWarning, match="forgetful depend on which episodes share a batch"):
        compare("QuickMemory", [forgetful], episodes=5)
    with pytest.warns(qenv.InputWarning, match="change from run to run"):
        compare("Quick", [lambda observation: rng.integers(13)], episodes=5)


def test_a_function_may_take_the_mask_and_one_that_repeats_items_is_told():
    def in_order(observation, mask):
        return mask.argmax()

    def stubborn(observation, item=7):
        return item

    problem = qenv.task("Mastery", max_questions=3, delta=1e-4)
    (row,) = compare(problem, [in_order], episodes=4).rows
    assert list(row.exposure.values())[:4] == [1, 1, 1, 0]
    with pytest.warns(qenv.InputWarning, match="stubborn on Mastery spent 8 of its 12 questions"):
        compare(problem, [stubborn], episodes=4)
