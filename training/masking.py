"""Action masks for any of Stable-Baselines3's algorithms, which have none of their own.

The mask travels at the end of the observation, so that every buffer stores it. The network never
sees it: it only rules out the actions at the last layer.
"""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3 import DQN
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn, VecEnvWrapper

from qenv.support.arrays import Array, Floats
from qenv.training.adapter import SB3VecEnv, masks_of

_RULED_OUT = 1e8  # finite, so that the entropy of a masked policy is too


class WithMasks(VecEnvWrapper):
    """Adds the action mask to each observation."""

    def __init__(self, envs: SB3VecEnv) -> None:
        seen: Any = envs.observation_space
        self._envs, self._all_open = envs, np.ones(masks_of(envs).shape[1], np.float32)
        low, high = np.r_[seen.low, 0 * self._all_open], np.r_[seen.high, self._all_open]
        super().__init__(envs, Box(low, high))

    def reset(self) -> Floats:
        return self._with_masks(self._envs.reset())

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self._envs.step_wait()
        for k in np.flatnonzero(dones):
            last = infos[k]["terminal_observation"], self._all_open
            infos[k]["terminal_observation"] = np.concatenate(last)
        return self._with_masks(observations), rewards, dones, infos

    def _with_masks(self, observations: Any) -> Floats:
        return np.hstack([observations, masks_of(self._envs)])


class MaskSplitter(BaseFeaturesExtractor):
    """Passes on the observation, and keeps its mask for the last layer."""

    def __init__(self, space: Box, size: int) -> None:
        super().__init__(space, size)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        self.masks = observations[:, self.features_dim :]
        return observations[:, : self.features_dim]

    def rule_out(self, layer: Any, inputs: Any, scores: torch.Tensor) -> torch.Tensor:
        return scores.add(self.masks - 1, alpha=_RULED_OUT)


def apply_masks(policy: Any) -> None:
    """Make a policy that was built with a ``MaskSplitter`` heed the masks."""
    if hasattr(policy, "q_net"):
        heads = [(own.features_extractor, own.q_net) for own in (policy.q_net, policy.q_net_target)]
    else:
        heads = [(policy.features_extractor, policy.action_net)]
    for splitter, layer in heads:
        layer.register_forward_hook(splitter.rule_out)
    policy.observes_masks = True  # which tells qenv how to play it


class MaskedDQN(DQN):
    """DQN that explores only among the open actions, with a coin for each environment."""

    def _sample_action(
        self, learning_starts: int, action_noise: Any = None, n_envs: int = 1
    ) -> tuple[Array, Array]:
        observations: Any = self._last_obs
        count, rng = self.q_net.action_space.n, self.action_space.np_random
        masks = observations[:, -count:] if hasattr(self.policy, "observes_masks") else 1
        drawn = (rng.random((n_envs, count)) * masks).argmax(axis=1)
        if self.num_timesteps < learning_starts:
            return drawn, drawn
        best, _ = self.policy.predict(observations, deterministic=True)
        actions = np.where(rng.random(n_envs) < self.exploration_rate, drawn, best)
        return actions, actions
