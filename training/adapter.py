"""The native vector environment behind Stable-Baselines3's own interface."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from qenv.envs.infos import unbatched
from qenv.envs.vector import (
    QuestioningVectorEnv,
    episodes_of,
    omit_info_masks,
    reset_some,
    restart_ended,
)
from qenv.errors import InputError
from qenv.problem import Problem
from qenv.support.arrays import Array, Bools, Floats
from qenv.tasks import task
from qenv.training.shaping import Shaping


class SB3VecEnv(VecEnv):
    """``num_envs`` episodes of a problem, for any Stable-Baselines3 algorithm.

    Args:
        problem: A problem or a task's name. Or it is one of qenv's vector environments, such as
            the benchmark's ``make_env(num_envs=32)``, which this then drives.
        num_envs: How many episodes run at once. A vector environment has its own number.
        reward_scale: Multiplies every reward.
        shaping: The weight of potential-based shaping, whose potential is minus an estimate of
            the cost still to come. It changes the speed of learning but not the best policy.
        gamma: The learner's discount, which shaping must share.
        full_infos: If False, only an episode's last step has an info, with just the keys that
            Stable-Baselines3 reads. That is faster.
        options: As for ``qenv.task``.
    """

    def __init__(
        self,
        problem: str | Problem | QuestioningVectorEnv,
        num_envs: int | None = None,
        *,
        reward_scale: float = 1.0,
        shaping: float = 0.0,
        gamma: float = 1.0,
        full_infos: bool = True,
        **options: Any,
    ) -> None:
        self._envs = _vector_env(problem, num_envs, options)
        self._envs.autoreset_mode, num_envs = AutoresetMode.DISABLED, self._envs.num_envs
        self._full_infos = full_infos
        if not full_infos:
            omit_info_masks(self._envs)
        self._reward_scale, self._shaping_weight = reward_scale, shaping
        self._shaping = Shaping(self._envs.problem, gamma) if shaping else None
        self._lengths = np.zeros(num_envs, int)
        self._returns = np.zeros(num_envs)
        self._actions: Array = np.zeros(num_envs, int)
        self._next_seeds: list[int] | None = None
        spaces = self._envs.single_observation_space, self._envs.single_action_space
        super().__init__(num_envs, *spaces)

    def seed(self, seed: int | None = None) -> list[int]:
        """Draw a seed for each slot, to be used at the next reset.

        The usual seed + i would give runs s and s + 1 nearly the same episodes.
        """
        self._next_seeds = np.random.default_rng(seed).integers(2**63, size=self.num_envs).tolist()
        return self._next_seeds

    def reset(self) -> Floats:
        """Start a new episode in every slot, and return the observations."""
        if len(self._options) != self.num_envs:
            raise InputError(f"there are {len(self._options)} options for {self.num_envs} episodes")
        labels = np.array([repr(options) for options in self._options])
        for i in np.unique(labels, return_index=True)[1]:  # one call for all with equal options
            observations = self._reset(labels == labels[i], self._next_seeds, self._options[i])
        self._next_seeds = None
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        """Take the actions for the next ``step_wait``."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Ask the questions, replace the episodes that end, and return the step's results."""
        bonus = (
            self._shaping.bonus(episodes_of(self._envs), self._actions) if self._shaping else 0.0
        )
        observations, rewards, terminated, truncated, info = self._envs.step(self._actions)
        self._returns += rewards
        rewards = self._reward_scale * (rewards + self._shaping_weight * bonus)
        self._lengths += 1
        dones = terminated | truncated
        infos: list[dict[str, Any]]
        if self._full_infos:
            info |= {"TimeLimit.truncated": truncated, "_TimeLimit.truncated": np.ones_like(dones)}
            infos = unbatched(info, np.arange(self.num_envs))
        else:
            infos = [{} for _ in range(self.num_envs)]
        if dones.any():
            for i in np.flatnonzero(dones).tolist():
                infos[i] |= {
                    "terminal_observation": observations[i],
                    "TimeLimit.truncated": bool(truncated[i]),
                    "is_success": bool(info["is_success"][i]),
                    "episode": {"r": float(self._returns[i]), "l": int(self._lengths[i])},
                }
            if self._full_infos:
                observations = self._reset(dones)
            else:
                observations = restart_ended(self._envs)
                self._lengths[dones] = self._returns[dones] = 0
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        """Close the environments."""
        self._envs.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return an attribute of the environment, once for each of these episodes."""
        value = getattr(self._envs, attr_name)
        values = [value] * self.num_envs if callable(value) else self._envs.get_attr(attr_name)
        return [values[i] for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Refuse to set an attribute, since the episodes share one problem."""
        raise AttributeError("the episodes share one problem, which is fixed when they are built")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method of ``QuestioningEnv``, other than ``step``, in each of these episodes."""
        if method_name == "reset":
            slots = np.array(self._get_indices(indices), int)
            starts = reset_some(self._envs, slots, *args, **kwargs)
            self._lengths[slots] = self._returns[slots] = 0
            return list(starts)
        results = self._envs.call(method_name, *args, **kwargs)
        return (
            list(results) if indices is None else [results[i] for i in self._get_indices(indices)]
        )

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        """Claim to be wrapped in a ``Monitor``, and in nothing else.

        The infos hold unshaped returns as a ``Monitor``'s do, and ``evaluate_policy`` reads them
        only if it finds one.
        """
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _reset(
        self, mask: Bools, seeds: list[int] | None = None, options: dict[str, Any] | None = None
    ) -> Floats:
        options = (options or {}) | {"reset_mask": mask}
        observations, infos = self._envs.reset(seed=seeds, options=options)
        self._lengths[mask] = self._returns[mask] = 0
        if self._full_infos:
            slots = np.flatnonzero(mask)
            for i, info in zip(slots.tolist(), unbatched(infos, slots), strict=True):
                self.reset_infos[i] = info
        return observations


def _vector_env(source: Any, num_envs: Any, options: dict[str, Any]) -> QuestioningVectorEnv:
    if not isinstance(source, gym.Env | gym.vector.VectorEnv):
        return QuestioningVectorEnv(task(source, **options), num_envs)
    if not isinstance(source, QuestioningVectorEnv):
        raise InputError(
            f"SB3VecEnv drives qenv's own vector environment, not a {type(source).__name__}: give "
            "it make_env(num_envs=n) or gym.make_vec(id, n), with no wrapper"
        )
    if options or num_envs not in (None, source.num_envs):
        raise InputError("a vector environment has its own size and options, so give neither")
    return source


def masks_of(envs: SB3VecEnv) -> Bools:
    """Return every episode's action mask in one array, which ``env_method`` would take apart."""
    return envs._envs.action_masks()  # noqa: SLF001
