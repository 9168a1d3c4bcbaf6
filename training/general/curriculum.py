"""What ``general`` practises on, for each of the two tasks that it trains on."""

import numpy as np

from qenv.problem import Problem
from qenv.training.general import hand_practice, mixed_practice
from qenv.training.general.practice import Practice, Shape
from qenv.training.recipe import Recipe


class Curriculum:
    """The batches of episodes that are in play."""

    shape: Shape
    practices: list[Practice]

    def renew(self) -> None:
        """Move on, after an update of the networks. By default the same batches go on."""


class _AnyBankCurriculum(Curriculum):
    """AnyBank's banks in each of the recipe's settings, under both proven rules."""

    shape = hand_practice.SHAPE

    def __init__(self, problem: Problem, recipe: Recipe, seed: int) -> None:
        problems = [
            problem.replace(**setting, threshold=rule)
            for setting in recipe.options["settings"]
            for rule in ("mixture", "betting")
        ]
        seeds = np.random.default_rng(seed).integers(2**62, size=len(problems)).tolist()
        self.practices = [
            hand_practice.HandPractice(own, recipe.envs // len(problems), own_seed)
            for own, own_seed in zip(problems, seeds, strict=True)
        ]


class _TransferCurriculum(Curriculum):
    """Banks of Transfer's kinds, but not its own. A new one replaces the oldest in turn."""

    shape = mixed_practice.SHAPE

    def __init__(self, problem: Problem, recipe: Recipe, seed: int) -> None:
        self._recipe, self._rng = recipe, np.random.default_rng(seed)
        self.practices = [self._new() for _ in range(recipe.options["banks"])]

    def renew(self) -> None:
        self.practices = [*self.practices[1:], self._new()]

    def _new(self) -> Practice:
        options, seed = self._recipe.options, int(self._rng.integers(2**62))
        return mixed_practice.random_practice(options, self._recipe.envs // options["banks"], seed)


def curriculum_for(problem: Problem, recipe: Recipe, seed: int) -> Curriculum:
    kind = _TransferCurriculum if problem.observation == "features" else _AnyBankCurriculum
    return kind(problem, recipe, seed)
