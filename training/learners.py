"""The learning benchmark's built-in learners: Stable-Baselines3's algorithms.

Their settings are in learners.toml. They know a task only through ``make_env``.
"""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DEFAULT = "-default"  # ends the name of a learner that has the library's own settings
ALGORITHMS = ("ppo", "a2c", "dqn", "recurrent-ppo")
NAMES = (*ALGORITHMS, *(name + DEFAULT for name in ALGORITHMS))


@dataclass(frozen=True)
class Stock:
    """A learner that trains one of ``ALGORITHMS``: with these settings, or else the library's."""

    algorithm: str
    settings: Mapping[str, Any] | None = None

    def __call__(self, make_env: Callable[..., Any], steps: int, seed: int) -> Any:
        from qenv.training import stock  # torch is slow to import

        if self.settings is None:
            return stock.train_plainly(self.algorithm, make_env, steps, seed)
        return stock.train_driven(self.algorithm, self.settings, make_env, steps, seed)


def built_in(name: str, **changes: Any) -> Stock:
    """Return the learner that has one of ``NAMES``. A tuned one takes changes to its settings."""
    if name.endswith(DEFAULT):
        return Stock(name.removesuffix(DEFAULT))
    entry = tomllib.loads(Path(__file__).with_name("learners.toml").read_text("utf-8"))[name]
    return Stock(name, entry["fixed"] | entry["tuned"] | changes)
