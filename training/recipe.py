"""Hyperparameters, which live as data in recipes.toml."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from qenv.agents.base import DoesNotApply
from qenv.agents.learned import ALGORITHMS
from qenv.fingerprint import difference, fingerprint
from qenv.problem import Problem
from qenv.support.checks import choice, number, whole
from qenv.tasks import TASKS


class Suited(NamedTuple):
    """The algorithms that suit one kind of question, and how PPO is set up for it."""

    algorithms: tuple[str, ...]
    ppo: str  # the learner's class
    ppo_output: str  # how its network's output becomes an action
    entry: str | None = None  # in recipes.toml, in place of the problem's name


SUITED = {
    "levels": Suited(("ppo", "dqn"), "PPO", "argmax"),
    "interval": Suited(("ppo", "sac"), "PPO", "clip"),
    "items": Suited(("ppo",), "MaskablePPO", "argmax", entry="Bank"),
}
_GENERAL = ("AnyBank", "Transfer")  # the tasks that ``general`` trains on
_NEEDS = {
    "sac": "an interval of levels, as in PaperContinuous",
    "dqn": "a list of levels and has no action masks",
}


@dataclass(frozen=True)
class Recipe:
    """How to train one algorithm on one problem.

    Attributes:
        algo: ppo, dqn, sac or general. On a bank, ppo is MaskablePPO.
        steps: Questions to train for.
        envs: Episodes run at once.
        layers: The widths of the hidden layers.
        activation: tanh or relu.
        learning_rate: Its starting value; it falls in a straight line to 0.
        gamma: The discount. At 0.99, 500 questions and 5,000 look alike.
        reward_scale: Keeps values near 1. With costs, it is for a question of the usual cost.
        shaping: The weight of potential-based shaping; 0 for none.
        validation_episodes: Played for each point of the learning curve.
        options: Further arguments to the algorithm's constructor.
    """

    algo: str
    steps: int
    envs: int
    layers: list[int]
    activation: str
    learning_rate: float
    gamma: float
    reward_scale: float
    shaping: float
    validation_episodes: int
    options: Mapping[str, Any]

    def __post_init__(self) -> None:
        vars(self)["steps"] = whole("steps", self.steps)
        number("shaping", self.shaping, low=0)


def recipe_for(problem: Problem, algo: str, **changes: Any) -> Recipe:
    """The algorithm's defaults, overlaid with the task's entry and then with ``changes``."""
    choice("algorithm", algo, (*ALGORITHMS, "general"))
    suited = SUITED[problem.questions.kind]
    if algo == "general":
        described = fingerprint(problem)
        same = [name for name in _GENERAL if not difference(fingerprint(TASKS[name]), described)]
        if not same or changes.get("shaping"):
            raise DoesNotApply(
                "general trains on task Transfer or AnyBank as it is, with no shaping"
            )
    elif algo not in suited.algorithms:
        raise DoesNotApply(f"{algo} needs {_NEEDS[algo]}; use ppo")
    entries = tomllib.loads(Path(__file__).with_name("recipes.toml").read_text("utf-8"))[algo]
    name = "Survey" if problem.questions.top_score > 1 else suited.entry or problem.name
    name = "Reading" if problem.passages else name
    name = same[0] if algo == "general" else name
    default, own = entries["default"], entries.get(name, {})
    given = {name: value for name, value in changes.items() if value is not None}
    options = default["options"] | own.get("options", {}) | given.get("options", {})
    return Recipe(algo=algo, **(default | own | given | {"options": options}))
