"""Infos and masks in the forms that libraries need."""

from collections.abc import Mapping
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from qenv.envs.episodes import Episodes
from qenv.support.arrays import Array, Bools, Floats, Ints

# No NaN, which Tianshou's buffers refuse.
_NOT_YET = {"decided": False, "grade": -1, "true_grade": -1, "ability": 0.0, "is_success": False}


class PaddedInfo(gym.Wrapper[Floats, Any, Floats, Any], gym.utils.RecordConstructorArgs):
    """Gives every info the last step's keys, for recorders such as Minari that need fixed ones.

    Until the last step they hold False, −1 for a grade and 0 for the ability.
    """

    def __init__(self, env: gym.Env[Floats, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)  # so that a stored spec can rebuild it
        super().__init__(env)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Reset the environment, and pad its info."""
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, _NOT_YET | info

    def step(self, action: Any) -> tuple[Floats, SupportsFloat, bool, bool, dict[str, Any]]:
        """Step the environment, and pad its info."""
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, _NOT_YET | info


def never_empty(masks: Bools) -> Bools:
    """In place, every action where none is left: a policy cannot sample from an empty mask."""
    masks[~masks.any(axis=1)] = True
    return masks


def info_masks(episodes: Episodes, slots: Ints) -> Array:
    """``info["action_mask"]`` for each slot, in the type that ``Discrete.sample`` demands."""
    return never_empty(episodes.masks(slots)).view(np.int8)


def unbatched(infos: Mapping[str, Array], slots: Ints) -> list[dict[str, Any]]:
    """A vector environment's infos, as the single environment in each slot would give them."""
    each: list[dict[str, Any]] = [{} for _ in slots]
    for key in (key for key in infos if not key.startswith("_")):
        rows = np.flatnonzero(infos[f"_{key}"][slots])
        values = infos[key][slots[rows]]
        plain = values.tolist() if values.ndim == 1 else values
        for row, value in zip(rows.tolist(), plain, strict=True):
            each[row][key] = value
    return each
