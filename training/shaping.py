"""Potential-based shaping, for training only. The potential is minus the questions left."""

import numpy as np

from qenv.agents.evidence_cost import EvidenceCost
from qenv.engine.tables import grid_for
from qenv.envs.episodes import Episodes
from qenv.kernels.state import CAPPED, RIGHT, RUNNING, WRONG
from qenv.problem import Problem
from qenv.support.arrays import Array, Floats
from qenv.view import View


class Shaping:
    """The shaping reward for a problem, with Φ = −``EvidenceCost.questions_left``."""

    def __init__(self, problem: Problem, gamma: float) -> None:
        self._problem, self._gamma = problem, gamma
        self._prices = EvidenceCost(problem, grid_for(problem))

    def bonus(self, episodes: Episodes, actions: Array) -> Floats:
        """Return γ E[Φ(s′)] − Φ(s) for each episode. Call it before the questions are asked.

        The mean is over the two answers. Using it in place of the sampled Φ(s′) changes no policy's
        expected return, and removes noise that on Paper is hundreds of times the difference between
        two levels.
        """
        problem, count = self._problem, len(episodes.observations)
        actions, slots = problem.questions.checked(actions, count), np.arange(3 * count)
        actions = episodes.evidence.offer.questions_for(slots[:count], actions)
        evidence = episodes.evidence.copy(slots % count)  # after each answer, and as it is now
        evidence.record(slots[: 2 * count], np.tile(actions, 2), np.repeat([WRONG, RIGHT], count))
        left = self._prices.questions_left(View(evidence, slots, slots, slots))
        left[~np.isin(evidence.status["ending"], (RUNNING, CAPPED))] = 0.0
        if_wrong, if_right, now = left.reshape(3, count)
        levels = problem.questions.levels(actions)
        chance = problem.questions.model(levels, episodes.candidates.abilities)
        return np.asarray(now - self._gamma * (if_wrong + chance * (if_right - if_wrong)))
