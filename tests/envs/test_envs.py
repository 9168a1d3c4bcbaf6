"""One sweep over every id, then the details of the interface."""

import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import plain
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from helpers import IDS, needs_torch, quietly, random_bank
from scipy.stats import kstest, truncnorm

import qenv
from qenv.agents import make_agent

every_id = pytest.mark.parametrize("id", IDS)


def run(env, seed, steps=400):
    env.action_space.seed(seed)
    log = [env.reset(seed=seed)]
    for _ in range(steps):
        log.append(env.step(env.action_space.sample()))
        if log[-1][2] or log[-1][3]:
            log.append(env.reset())
    return log


def finish(env, action):
    while True:
        _, _, terminated, truncated, info = env.step(action)
        if terminated or truncated:
            return terminated, truncated, info


@every_id
@pytest.mark.slow
def test_gymnasiums_checker_has_nothing_to_say(id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(id).unwrapped)


@needs_torch
@every_id
@pytest.mark.slow
def test_stable_baselines_checks_it_and_stock_ppo_trains(id):
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_checker import check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(id), skip_render_check=False)
    model = PPO("MlpPolicy", gym.make(id), n_steps=64, seed=0)
    before = model.policy.parameters_to_vector()
    after = model.learn(64).policy.parameters_to_vector()
    assert np.isfinite(after).all()
    assert (after != before).any()


@needs_torch
def test_make_vec_env_works_with_its_unasked_render_mode():
    from stable_baselines3.common.env_util import make_vec_env

    assert make_vec_env("qenv/Quick-v0", n_envs=2).reset().shape == (2, 27)


@every_id
@pytest.mark.slow
def test_whole_episodes_replay_from_a_seed(id):
    first, again, other = (run(gym.make(id, max_questions=40), seed) for seed in (1, 1, 2))
    assert data_equivalence(first, again, exact=True)
    assert not data_equivalence(first, other)


@every_id
def test_a_pickled_env_carries_on_alike(id):
    env = gym.make(id, max_questions=30)
    env.reset(seed=0)
    action = np.ones(env.action_space.shape, env.action_space.dtype)
    env.step(action)
    copy = pickle.loads(pickle.dumps(env))
    for _ in range(3):
        assert data_equivalence(finish(env, action), finish(copy, action), exact=True)
        assert data_equivalence(env.reset(), copy.reset(), exact=True)


@every_id
def test_types_and_fresh_objects(id):
    env = gym.make(id, max_questions=25)
    steps = [entry for entry in run(env, 0, 100) if len(entry) == 5]
    types = {"answer": int, "estimate": float, "glr": float}
    if env.unwrapped.problem.questions.used_up:
        types["action_mask"] = np.ndarray
    last = types | {
        "decided": bool,
        "grade": int,
        "true_grade": int,
        "ability": float,
        "is_success": bool,
    }
    for observation, reward, terminated, truncated, info in steps:
        assert observation in env.observation_space
        assert (type(reward), type(terminated), type(truncated)) == (float, bool, bool)
        assert reward == -1 or (env.unwrapped.problem.cost and reward < 0)
        assert {k: type(v) for k, v in info.items()} == (last if terminated or truncated else types)
    assert not np.shares_memory(steps[0][0], steps[1][0])


@every_id
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.slow
def test_the_vector_env_equals_sync_step_for_step(id, mode):
    native = gym.make_vec(id, 5, max_questions=20, autoreset_mode=mode)
    sync = gym.make_vec(id, 5, "sync", {"autoreset_mode": mode}, max_questions=20)
    assert isinstance(native, qenv.QuestioningVectorEnv)
    assert data_equivalence(native.reset(seed=7), sync.reset(seed=7), exact=True)
    native.action_space.seed(0)
    for _ in range(90):
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), sync.step(actions)
        assert data_equivalence(ours, theirs, exact=True)
        if mode == AutoresetMode.DISABLED and (over := ours[2] | ours[3]).any():
            resets = [envs.reset(options={"reset_mask": over}) for envs in (native, sync)]
            assert data_equivalence(*resets, exact=True)


def test_the_vector_env_takes_a_time_limit_and_options_as_sync_does():
    both = [gym.make_vec("qenv/Quick-v0", 3, m, max_episode_steps=4) for m in (None, "sync")]
    resets = [envs.reset(seed=[3, 1, 2], options={"ability": 2.5}) for envs in both]
    assert data_equivalence(*resets, exact=True)
    for _ in range(12):
        assert data_equivalence(*(envs.step(np.array([0, 8, 10])) for envs in both), exact=True)


@every_id
@pytest.mark.slow
def test_rendering(id):
    frames = {}
    for mode in ("ansi", "rgb_array"):
        env = gym.make(id, render_mode=mode)
        env.reset(seed=0)
        before = env.render()
        env.step(env.action_space.sample())
        frames[mode] = env.render()
        assert not np.array_equal(before, frames[mode])
    assert (
        frames["ansi"].count("┴")
        == frames["ansi"].count("above")
        == len(env.unwrapped.problem.cuts)
    )
    answers = ("/4)",) if id == "qenv/Survey-v0" else ("✓", "✗", "/2)")
    assert any(answer in frames["ansi"] for answer in answers)
    assert (frames["rgb_array"].shape, frames["rgb_array"].dtype) == ((320, 960, 3), np.uint8)


def test_answers_follow_the_model():
    envs = gym.make_vec("qenv/TwoLevel-v0", 20_000, ability=0.1)
    envs.reset(seed=0)
    first, second = (envs.step(np.full(20_000, 16))[4]["answer"] for _ in range(2))
    assert first.mean() == pytest.approx(plain.logistic(12, 0.1, 0.9)(0, 0.1), abs=0.01)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.025


def drawn_abilities(id):
    envs = gym.make_vec(id, 4_000, max_questions=1)
    envs.reset(seed=0)
    return envs.step(np.zeros(4_000, int))[4]["ability"]


def test_abilities_are_uniform_outside_the_margins():
    drawn = drawn_abilities("qenv/Quick-v0")
    assert abs(abs(drawn) - 1).min() >= 0.4
    closed_up = drawn + 3 - 0.8 * (drawn > -1) - 0.8 * (drawn > 1)
    assert kstest(closed_up / 4.4, "uniform").pvalue > 0.01


def test_bank_abilities_are_normal():
    assert kstest(drawn_abilities("qenv/Mastery-v0"), truncnorm(-4, 4).cdf).pvalue > 0.01


def test_the_observation_depends_on_the_answers_alone():
    seen = []
    for ability in (2.0, 3.0):
        env = gym.make("qenv/Quick-v0")
        first, _ = env.reset(seed=0, options={"ability": ability})
        seen.append((first, *env.step(0)))
    assert data_equivalence(*seen, exact=True)


def test_a_used_item_costs_a_question_and_gives_nothing():
    env = gym.make("qenv/Mastery-v0")
    env.reset(seed=0)
    _, _, _, _, first = env.step(5)
    assert np.flatnonzero(~env.unwrapped.action_masks()).tolist() == [5]
    _, reward, _, _, again = env.step(5)
    assert data_equivalence((reward, again), (-1.0, first | {"answer": -1}), exact=True)
    terminated, truncated, last = finish(env, 5)
    assert (terminated, truncated, last["decided"], last["is_success"]) == (
        False,
        True,
        False,
        False,
    )


def test_an_empty_bank_terminates_undecided():
    with quietly():
        env = gym.make("qenv/Mastery-v0", bank=random_bank(2))
    env.reset(seed=0, options={"ability": 3.9})
    env.step(0)
    _, _, terminated, truncated, info = env.step(1)
    assert (terminated, truncated, info["decided"], info["grade"]) == (True, False, False, 1)


@pytest.mark.parametrize("action", [np.array(3), np.int32(3), np.uint8(3), np.array([3])])
def test_actions_may_be_numpy_values(action):
    env = gym.make("qenv/Quick-v0")
    env.reset(seed=0)
    expected = env.step(3)
    env.reset(seed=0)
    assert data_equivalence(env.step(action), expected, exact=True)


@pytest.mark.parametrize(
    ("name", "action"),
    [
        ("Quick", 13),
        ("Quick", -1),
        ("Quick", 1.5),
        ("Quick", "a"),
        ("Quick", [1, 2]),
        ("PaperContinuous", [np.nan]),
    ],
)
def test_bad_actions_are_refused(name, action):
    env = qenv.QuestioningEnv(name)
    env.reset(seed=0)
    with pytest.raises(qenv.InputError, match="action"):
        env.step(action)


def test_stepping_after_the_end_is_refused():
    env = qenv.QuestioningEnv("Quick")
    env.reset(seed=0)
    finish(env, 6)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(6)


def test_an_assignment_is_refused_or_takes_effect():
    env, envs = gym.make("qenv/Quick-v0").unwrapped, gym.make_vec("qenv/Quick-v0", 2)
    for owner in (env, envs, qenv.Exam("Quick", make_agent("cut", "Quick"))):
        with pytest.raises(AttributeError, match=r"problem is fixed.*build another"):
            owner.problem = qenv.task("Quick", delta=0.01)
        assert owner.problem.delta == 0.1
    for owner in (env, envs):
        owner.render_mode = "ansi"
        owner.reset(seed=0)
        assert "0 asked" in str(owner.render())


def test_more_environments_than_memory_could_hold_are_refused():
    with pytest.raises(qenv.InputError, match="from 1 to 10,000,000"):
        gym.make_vec("qenv/Quick-v0", 10**11)


def test_reset_options_are_checked():
    env = gym.make("qenv/Paper-v0")
    with pytest.raises(qenv.InputError, match="did you mean 'ability'"):
        env.reset(options={"abilty": 5})
    with pytest.raises(qenv.InputError, match="between 1 and 13"):
        env.reset(options={"ability": 50})
    with pytest.warns(qenv.InputWarning, match="cap of 20,000"):
        env.reset(options={"ability": 4.01})


def test_a_users_problem_gets_an_id():
    problem = qenv.Problem(
        lambda x, p: p / (p + x), levels=[1, 3], cuts=[2], ability_range=(0.5, 9)
    )
    qenv.register("tests/Mine-v0", problem)
    env = gym.make("tests/Mine-v0", delta=0.01)
    env.reset(seed=0, options={"ability": 8})
    assert finish(env, 1)[2]["grade"] == 1
    assert gym.make_vec("tests/Mine-v0", 3).reset()[0].shape == (3, 25)


@pytest.mark.slow
def test_the_module_prefix_registers_the_ids_and_nothing_heavy_is_imported(tmp_path):
    code = (
        "import sys, qenv; assert not {'numba', 'torch', 'scipy', 'matplotlib'} & set(sys.modules)",
        "import gymnasium as gym; assert gym.make('qenv:qenv/Quick-v0').action_space.n == 13",
    )
    for line in code:
        assert subprocess.run([sys.executable, "-c", line], cwd=tmp_path).returncode == 0
