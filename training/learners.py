"""The learning benchmark's built-in learners: Stable-Baselines3's algorithms, as a user has them.

Their settings are in learners.toml. They know a task only through ``make_env``.
"""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

DEFAULT = "-default"  # ends the name of a learner that has the library's own settings
# The package, the class and the policy of each algorithm.
ALGORITHMS = {
    "ppo": ("stable_baselines3", "PPO", "MlpPolicy"),
    "a2c": ("stable_baselines3", "A2C", "MlpPolicy"),
    "dqn": ("stable_baselines3", "DQN", "MlpPolicy"),
    "recurrent-ppo": ("sb3_contrib", "RecurrentPPO", "MlpLstmPolicy"),
}
NAMES = (*ALGORITHMS, *(name + DEFAULT for name in ALGORITHMS))


@dataclass(frozen=True)
class Stock:
    """A learner that trains one of ``ALGORITHMS``, with these arguments to its constructor."""

    algorithm: str
    envs: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, make_env: Callable[..., Any], steps: int, seed: int) -> Any:
        from stable_baselines3.common.vec_env import DummyVecEnv

        from qenv.training.loop import exclusive_torch

        build, policy = class_of(self.algorithm), ALGORITHMS[self.algorithm][2]
        envs = DummyVecEnv([make_env] * self.envs)
        with exclusive_torch():
            # The library gives environment i the seed plus i, so runs would otherwise share some.
            model = build(policy, envs, seed=seed * self.envs, device="cpu", **self.options)
            return model.learn(steps)


def class_of(algorithm: str) -> Any:
    package, name, _ = ALGORITHMS[algorithm]
    return getattr(import_module(package), name)


def built_in(name: str) -> Stock:
    """Return the learner that has one of ``NAMES``."""
    if name.endswith(DEFAULT):
        return Stock(name.removesuffix(DEFAULT))
    entries = tomllib.loads(Path(__file__).with_name("learners.toml").read_text("utf-8"))
    return Stock(name, entries["envs"], entries[name]["fixed"] | entries[name]["tuned"])
