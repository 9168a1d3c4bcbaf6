"""What Gymnasium's own classes do, and other libraries count on."""

import pickle
from operator import methodcaller

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from helpers import IDS, needs_torch, quietly, random_bank

import qenv


def native_and_sync(id="qenv/Mastery-v0", **options):
    return [gym.make_vec(id, 3, mode, **options) for mode in (None, "sync")]


def assert_alike(both, do):
    ours, theirs = map(do, both)
    assert data_equivalence(ours, theirs, exact=True)
    return ours


def steps(envs, count=8):
    return [envs.step(np.full(envs.num_envs, action)) for action in range(count)]


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_an_unknown_option_is_pythons_type_error_and_an_input_error(make):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        make("qenv/Quick-v0", frameskip=1)
    with pytest.raises(qenv.InputError, match="did you mean 'delta'"):
        make("qenv/Quick-v0", delt=0.1)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_autoreset_mode_is_an_attribute(mode):
    envs = gym.make_vec("qenv/Quick-v0", 2, autoreset_mode=mode.value)
    assert envs.autoreset_mode is envs.metadata["autoreset_mode"] is mode


def test_seeds_and_generators_are_those_of_sync():
    both = native_and_sync(max_questions=2)
    for seed, seeds in [(5, (5, 6, 7)), ([1, None, 3], (1, 6, 3)), (None, (1, 6, 3))]:
        for envs in both:
            envs.reset(seed=seed)
        assert assert_alike(both, lambda envs: envs.np_random_seed) == seeds
        assert_alike(both, lambda envs: [generator.random() for generator in envs.np_random])
        assert_alike(both, steps)


def test_an_unseeded_run_replays_from_its_np_random_seed():
    first, again = native_and_sync(max_questions=2)
    again.reset(seed=list(first.np_random_seed))
    first.reset()
    assert_alike([first, again], steps)


def test_an_assigned_generator_draws_the_episodes():
    native, sync = both = native_and_sync(max_questions=2)
    native.np_random = np.random.default_rng(4)
    sync.set_attr("np_random", np.random.default_rng(4))
    assert_alike(both, lambda envs: [envs.reset(), steps(envs), envs.np_random_seed])
    with pytest.raises(qenv.InputError, match="NumPy generators"):
        native.np_random = 4


def test_np_random_also_serves_as_one_generator_and_leaves_the_episodes_alone():
    native, _ = both = native_and_sync(max_questions=2)
    assert_alike(both, lambda envs: envs.reset(seed=1))
    assert native.np_random.random() == np.random.default_rng(1).random()
    assert_alike(both, steps)


def test_default_rng_takes_np_random_and_shares_its_stream():
    native, _ = both = native_and_sync(max_questions=2)
    assert_alike(both, lambda envs: envs.reset(seed=1))
    rng, twin = np.random.default_rng(native.np_random), np.random.default_rng(1)
    assert [rng.random(), native.np_random.random(), rng.random()] == twin.random(3).tolist()
    assert rng.bit_generator.state == twin.bit_generator.state
    assert rng.bit_generator.seed_seq.entropy == 1
    assert_alike(both, steps)


def test_call_and_get_attr_answer_as_sync_does():
    both = native_and_sync(render_mode="ansi", max_questions=30)
    assert_alike(both, lambda envs: [envs.reset(seed=0), steps(envs)])
    for name in ("action_masks", "render", "render_mode", "np_random_seed"):
        assert_alike(both, methodcaller("call", name))
    for name in ("action_space", "observation_space"):
        assert both[0].get_attr(name) == both[1].get_attr(name)
    assert_alike(both, lambda envs: [view.estimate for view in envs.call("view")])
    assert [problem.cap for problem in both[0].get_attr("problem")] == [30] * 3
    assert_alike(both, methodcaller("call", "reset", seed=2, options={"ability": 1.5}))
    assert_alike(both, lambda envs: steps(envs, 30))
    with pytest.raises(AttributeError, match="gravity"):
        both[0].get_attr("gravity")
    with pytest.raises(qenv.InputError, match="step together"):
        both[0].call("step", 0)


def test_set_attr_acts_as_syncs_does():
    both = native_and_sync(max_questions=2)
    for envs in both:
        envs.set_attr("np_random", [np.random.default_rng(seed) for seed in (9, 4, 6)])
        envs.set_attr("label", ["a", "b", "c"])
        envs.set_attr("double", lambda number: 2 * number)
    assert_alike(both, lambda envs: [envs.reset(), steps(envs)])
    assert assert_alike(both, methodcaller("get_attr", "label")) == ("a", "b", "c")
    assert assert_alike(both, methodcaller("call", "double", 4)) == (8, 8, 8)


@pytest.mark.parametrize(
    ("name", "values", "error", "message"),
    [
        ("label", [1, 2], qenv.InputError, "2 values for 3"),
        ("problem", qenv.task("Tiny"), AttributeError, "share problem"),
    ],
)
def test_set_attr_refuses_what_cannot_take_effect(name, values, error, message):
    with pytest.raises(error, match=message):
        gym.make_vec("qenv/Quick-v0", 3).set_attr(name, values)


def test_an_empty_bank_leaves_an_action_for_the_step_that_resets_it():
    with quietly():
        envs = gym.make_vec("qenv/Mastery-v0", 2, bank=random_bank(2), max_questions=9)
    envs.reset(seed=0)
    envs.step(np.array([0, 0]))
    assert envs.step(np.array([1, 0]))[2].tolist() == [True, False]
    assert envs.action_masks().tolist() == [[True, True], [False, True]]


def test_sampling_with_the_infos_mask_asks_each_item_once():
    with quietly():
        env = gym.make("qenv/Mastery-v0", bank=random_bank(6), delta=1e-9)
    infos, actions = [env.reset(seed=0)[1]], []
    while "decided" not in infos[-1]:
        actions.append(env.action_space.sample(mask=infos[-1]["action_mask"]))
        infos.append(env.step(actions[-1])[4])
    assert sorted(actions) == list(range(6))
    assert [info["action_mask"].sum() for info in infos] == [6, 5, 4, 3, 2, 1, 6]


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_infos_masks_equal_syncs_as_banks_empty(mode):
    with quietly():
        problem = qenv.task("Mastery", bank=random_bank(3))
    native = qenv.QuestioningVectorEnv(problem, 2, autoreset_mode=mode)
    sync = gym.vector.SyncVectorEnv([lambda: qenv.QuestioningEnv(problem)] * 2, autoreset_mode=mode)
    _, infos = assert_alike([native, sync], methodcaller("reset", seed=0))
    for _ in range(10):
        actions = native.action_space.sample(mask=tuple(infos["action_mask"]))
        *_, infos = assert_alike([native, sync], methodcaller("step", actions))
        assert (infos["action_mask"] == native.action_masks()).all()


def adapter_and_dummy(name, **options):
    from stable_baselines3.common.vec_env import DummyVecEnv

    from qenv.training import SB3VecEnv

    ours = SB3VecEnv(name, 3, **options)
    theirs = DummyVecEnv([lambda: qenv.QuestioningEnv(name, **options)] * 3)
    theirs._seeds = ours.seed(0)
    return ours, theirs


@needs_torch
def test_the_adapter_takes_a_tasks_options():
    ours, _ = adapter_and_dummy("Quick", delta=0.01)
    assert ours.get_attr("problem")[0].delta == 0.01


@needs_torch
def test_evaluation_reports_questions_whatever_the_rewards_scale():
    from stable_baselines3 import PPO
    from stable_baselines3.common.callbacks import EvalCallback

    from qenv.training import SB3VecEnv

    envs, held_out = (
        SB3VecEnv("Quick", 2, reward_scale=0.1, shaping=1.0, max_questions=2) for _ in range(2)
    )
    callback = EvalCallback(held_out, eval_freq=4, verbose=0)
    PPO("MlpPolicy", envs, n_steps=4, batch_size=8, seed=0).learn(8, callback)
    assert callback.last_mean_reward == -2


def sb3_steps(envs):
    log = steps(envs)
    for *_, infos in log:
        for info in infos:
            info.pop("episode", None)  # a Monitor's
    return [log, envs.reset_infos]


@needs_torch
@pytest.mark.parametrize("name", ["Quick", "Mastery"])
def test_the_adapters_infos_are_those_of_a_dummy_vec_env(name):
    both = adapter_and_dummy(name, max_questions=3)
    assert_alike(both, lambda envs: [envs.reset(), envs.reset_infos])
    assert_alike(both, sb3_steps)


@needs_torch
def test_training_builds_only_the_infos_that_it_reads():
    from qenv.training.algorithms import build
    from qenv.training.recipe import recipe_for

    problem = qenv.task("Mastery", max_questions=2)
    envs = build(problem, recipe_for(problem, "ppo"), 0).get_env()
    envs.reset()
    first, last = (infos[0] for *_, infos in steps(envs, 2))
    assert first == {}
    assert set(last) == {"terminal_observation", "TimeLimit.truncated", "is_success", "episode"}


@needs_torch
def test_the_adapter_gives_each_episode_its_own_reset_options():
    ours, _ = both = adapter_and_dummy("Mastery", max_questions=8)
    for envs in both:
        envs.set_options([{"ability": 2.5}, {}, {"ability": -2.5}])
    with quietly():
        assert_alike(both, lambda envs: [envs.reset(), sb3_steps(envs)])
    ours.set_options([{}, {}])
    with pytest.raises(qenv.InputError, match="2 options for 3"):
        ours.reset()


@needs_torch
def test_the_adapter_resets_only_the_episodes_that_are_named():
    ours, _ = both = adapter_and_dummy("Mastery", max_questions=4)
    assert_alike(both, lambda envs: [envs.reset(), steps(envs, 1)])
    assert_alike(both, methodcaller("env_method", "reset", indices=[2, 0], seed=5))
    assert_alike(both, methodcaller("env_method", "action_masks"))
    assert_alike(both, methodcaller("get_attr", "np_random_seed", [0, 1]))
    infos = [info for *_, infos in steps(ours, 4) for info in infos]
    assert [info["episode"]["l"] for info in infos if "episode" in info] == [4, 4, 4]


def through_json(env):
    """How Minari stores an environment and rebuilds it."""
    return gym.make(EnvSpec.from_json(env.spec.to_json()))


@pytest.mark.parametrize("id", IDS)
@pytest.mark.slow
def test_padded_infos_keep_their_keys_and_types_and_reveal_nothing_early(id):
    plain = gym.make(id, max_questions=2)
    action = np.ones(plain.action_space.shape, plain.action_space.dtype)
    padded, (*_, last) = (
        [env.reset(seed=0)[1], env.step(action)[4], env.step(action)[4]]
        for env in (through_json(qenv.PaddedInfo(plain)), plain)
    )
    assert data_equivalence(padded[-1], last, exact=True)
    for info in padded[:-1]:
        assert {k: type(v) for k, v in info.items()} == {k: type(v) for k, v in last.items()}
        assert (info["ability"], info["true_grade"]) == (0, -1)


def test_a_registered_problem_is_rebuilt_from_its_spec(monkeypatch):
    qenv.register("tests/Stored-v0", qenv.task("Mastery", cuts=[0.5]))
    env = gym.make("tests/Stored-v0", delta=0.01)
    problem = through_json(env).unwrapped.problem
    assert (problem.cuts, problem.delta) == ((0.5,), 0.01)
    assert gym.spec("tests/Stored-v0").kwargs["problem"].cuts == (0.5,)

    monkeypatch.setattr("qenv.tasks._registered", {})  # as in another process
    assert gym.make(pickle.loads(pickle.dumps(env.spec))).unwrapped.problem.cuts == (0.5,)
    with pytest.raises(qenv.InputError, match=r"call qenv.register\('tests/Stored-v0'"):
        through_json(env)
