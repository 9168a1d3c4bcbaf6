"""Stable-Baselines3's algorithms, driven as the built-in learners drive them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import torch
from sb3_contrib import RecurrentPPO
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.utils import LinearSchedule
from torch.distributions import Distribution

from qenv.training.adapter import SB3VecEnv
from qenv.training.loop import exclusive_torch
from qenv.training.masking import MaskedDQN, MaskSplitter, WithMasks, apply_masks


class _WholeSequences(RecurrentActorCriticPolicy):
    """The library's recurrent policy, with one call of the LSTM for a batch of sequences.

    The library makes a call for each step, in case an episode starts there. But its buffer cuts the
    sequences where episodes start, so only a sequence's first step can be a start.
    """

    @staticmethod
    def _process_sequence(features: Any, lstm_states: Any, episode_starts: Any, lstm: Any) -> Any:
        goes_on = 1 - episode_starts.reshape(lstm_states[0].shape[1], -1)[None, :, :1]
        states = lstm_states[0] * goes_on, lstm_states[1] * goes_on
        process = RecurrentActorCriticPolicy._process_sequence  # noqa: SLF001
        return process(features, states, torch.zeros_like(episode_starts), lstm)


# The class and the policy of each algorithm: as the library has them, and as qenv drives them.
_PLAIN: dict[str, Any] = {
    "ppo": (PPO, "MlpPolicy"),
    "a2c": (A2C, "MlpPolicy"),
    "dqn": (DQN, "MlpPolicy"),
    "recurrent-ppo": (RecurrentPPO, "MlpLstmPolicy"),
}
_DRIVEN: dict[str, Any] = _PLAIN | {
    "dqn": (MaskedDQN, "MlpPolicy"),
    "recurrent-ppo": (RecurrentPPO, _WholeSequences),
}


def train_plainly(algorithm: str, make_env: Callable[..., Any], steps: int, seed: int) -> Any:
    """Train with the library's own settings, on one environment as it comes."""
    build, policy = _PLAIN[algorithm]
    with exclusive_torch():
        return build(policy, make_env(), seed=seed, device="cpu").learn(steps)


def train_driven(
    algorithm: str, settings: Mapping[str, Any], make_env: Callable[..., Any], steps: int, seed: int
) -> Any:
    """Train on one native vector environment, with scaled rewards and any masks."""
    options, (build, policy) = dict(settings), _DRIVEN[algorithm]
    native = make_env(num_envs=options.pop("envs"))
    has_masks = "action_mask" in native.reset()[1]
    # This keeps the value of endless questions at −1.
    envs: Any = SB3VecEnv(native, reward_scale=1 - options["gamma"], full_infos=False)
    options["learning_rate"] = LinearSchedule(options["learning_rate"], 0.0, end_fraction=1.0)
    network = dict(options.pop("policy_kwargs", {}))
    if has_masks:
        network["features_extractor_class"] = MaskSplitter
        network["features_extractor_kwargs"] = {"size": envs.observation_space.shape[0]}
        envs = WithMasks(envs)
    with exclusive_torch(), _unchecked_distributions():
        model = build(policy, envs, seed=seed, device="cpu", policy_kwargs=network, **options)
        if has_masks:
            apply_masks(model.policy)
        return model.learn(steps)


@contextmanager
def _unchecked_distributions() -> Iterator[None]:
    """Keep torch from checking every distribution's arguments, which is slow."""
    was = Distribution._validate_args  # noqa: SLF001
    Distribution.set_default_validate_args(False)
    try:
        yield
    finally:
        Distribution.set_default_validate_args(was)
