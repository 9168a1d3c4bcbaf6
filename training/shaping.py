"""Potential-based shaping, for training only. The potential is minus the questions left."""

import numpy as np

from qenv.engine.shortlist.evidence_cost import EvidenceCost, remaining_evidence
from qenv.engine.tables import grid_for
from qenv.envs.episodes import Episodes
from qenv.kernels.state import CAPPED, RUNNING
from qenv.models import chances_of_at_least
from qenv.problem import Problem, costs_of
from qenv.support.arrays import Array, Floats
from qenv.view import View


class Shaping:
    """The shaping reward for a problem, with Φ = −``cost_left``."""

    def __init__(self, problem: Problem, gamma: float) -> None:
        self._problem, self._gamma = problem, gamma
        self._prices = EvidenceCost(problem, grid_for(problem), costs_of(problem))
        self._prior = problem.ability_distribution.prior(grid_for(problem))

    def cost_left(self, view: View) -> Floats:
        """A rough estimate: the posterior mean of Σ over tests of remaining evidence × cost."""
        prices, posterior = self._prices, view.posterior * self._prior
        remaining = remaining_evidence(view.lacking.reshape(len(view), -1), prices.overshoot)
        posterior /= posterior.sum(axis=1, keepdims=True)
        return np.asarray(prices.usual * (remaining * (posterior @ prices.per_nat.T)).sum(axis=1))

    def bonus(self, episodes: Episodes, actions: Array) -> Floats:
        """Return γ E[Φ(s′)] − Φ(s) for each episode. Call it before the questions are asked.

        The mean is over the answers. Using it in place of the sampled Φ(s′) changes no policy's
        expected return, and removes noise that on Paper is hundreds of times the difference between
        two levels.
        """
        questions, count = self._problem.questions, len(episodes.observations)
        top = questions.top_score
        actions, slots = questions.checked(actions, count), np.arange((top + 2) * count)
        actions = episodes.evidence.offer.questions_for(slots[:count], actions)
        evidence = episodes.evidence.copy(slots % count)  # after each score, and as it is now
        asked = np.tile(actions, top + 1)
        scores = np.minimum(np.arange(top + 1).repeat(count), questions.max_score(asked))
        evidence.record(slots[:-count], asked, scores)
        left = self.cost_left(View(evidence, slots, slots, slots))
        left[~np.isin(evidence.status["ending"], (RUNNING, CAPPED))] = 0.0
        after, now = left[:-count].reshape(-1, count), left[-count:]
        levels, abilities = questions.levels(actions), episodes.candidates.abilities
        at_least = chances_of_at_least(questions.model, levels, abilities).T
        expected = after[0] + (at_least * np.diff(after, axis=0)).sum(axis=0)
        return np.asarray(now - self._gamma * expected)
