"""How the built-in learners drive Stable-Baselines3."""

import gymnasium as gym
import numpy as np
import pytest

import qenv

torch = pytest.importorskip("torch")


@pytest.mark.parametrize("name", ["Quick", "UnseenEasy"])
def test_the_adapter_drives_a_given_vector_environment_as_it_does_its_own(name):
    from qenv.training import SB3VecEnv

    given = SB3VecEnv(gym.make_vec(f"qenv/{name}-v0", 3), reward_scale=0.5, full_infos=False)
    logs = []
    for envs in (given, SB3VecEnv(name, 3, reward_scale=0.5)):
        envs.seed(0)
        log = [envs.reset()]
        for step in range(100):
            observations, rewards, dones, infos = envs.step(np.full(3, step % 13))
            log += [
                observations,
                rewards,
                dones,
                *(infos[k]["terminal_observation"] for k in np.flatnonzero(dones)),
            ]
            log += [[infos[k]["episode"]["l"]] for k in np.flatnonzero(dones)]
        logs.append(np.concatenate(log, axis=None))
    np.testing.assert_array_equal(*logs)


def test_the_adapter_refuses_what_it_cannot_drive():
    from qenv.training import SB3VecEnv

    with pytest.raises(qenv.InputError, match=r"give it make_env\(num_envs=n\)"):
        SB3VecEnv(gym.make("qenv/Quick-v0"))
    with pytest.raises(qenv.InputError, match="its own size and options"):
        SB3VecEnv(gym.make_vec("qenv/Quick-v0", 2), delta=0.2)
    with pytest.raises(qenv.InputError, match="num_envs must be"):
        SB3VecEnv("Quick")


@pytest.mark.slow
def test_one_call_of_the_lstm_trains_as_the_librarys_loop_does():
    from sb3_contrib import RecurrentPPO

    from qenv.training import SB3VecEnv, stock

    weights = []
    for policy in ("MlpLstmPolicy", stock._WholeSequences):
        options = {"n_steps": 64, "batch_size": 96, "n_epochs": 1, "seed": 0}
        network = {"lstm_hidden_size": 8}
        model = RecurrentPPO(policy, SB3VecEnv("Tiny", 3), policy_kwargs=network, **options)
        weights.append(model.learn(384).policy.parameters_to_vector())
    np.testing.assert_allclose(*weights, atol=1e-5)
