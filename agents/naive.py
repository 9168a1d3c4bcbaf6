"""Baselines that use no estimate of the ability."""

import numpy as np

from qenv.agents.base import Agent
from qenv.agents.ranking import Ranking
from qenv.kernels.state import NO_ANSWER
from qenv.problem import Problem
from qenv.support.arrays import Array
from qenv.theory.divergences import divergences, fisher_information
from qenv.theory.rates import nats_needed
from qenv.view import View

_STAIRS = 20  # steps from the easiest question to the hardest, on a bank or an interval


class Random(Agent):
    """Any unused question, with equal chance."""

    def act(self, view: View) -> Array:
        return self.problem.questions.draw(view.uniform(), view.available)


class Fixed(Agent):
    """The one level that suits the population best; on a bank, one form for everyone."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.questions.used_up:
            scores = fisher_information(problem, problem.cuts).sum(axis=0)
        else:
            abilities = problem.ability_distribution.spread(400)
            rates = np.minimum(*divergences(problem, abilities, problem.questions.menu))
            slowest = nats_needed(problem.delta) / problem.cap  # any lower rate meets the cap
            scores = 1 / (1 / np.maximum(rates, slowest)).mean(axis=0)
        self._ranking = Ranking(problem, scores[None])

    def act(self, view: View) -> Array:
        choices = self._ranking.best(view, np.zeros(len(view), np.int64))
        return self.problem.questions.choose(choices)


class Staircase(Agent):
    """A step harder after a right answer, and a step easier after a wrong one.

    A score between the lowest and the highest makes a step in proportion.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if not problem.questions.used_up:
            self._heights = problem.questions.menu.argsort().argsort().astype(float)  # their ranks
            self._start, self._step = float(self._heights.mean()), 1.0
        else:
            self._heights = problem.questions.difficulties
            self._start = float(np.mean(problem.cuts))
            self._step = float(np.ptp(problem.ability_range)) / _STAIRS

    def act(self, view: View) -> Array:
        questions = self.problem.questions
        has_begun = view.last_answer != NO_ANSWER
        direction = (2 * view.last_answer / questions.max_score(view.last_action) - 1) * has_begun
        if not questions.count:
            actions = np.clip(view.last_action + direction * 2 / _STAIRS, -1, 1)
            return np.asarray(actions, np.float32)[:, None]
        here = np.where(has_begun, self._heights[view.last_action], self._start)
        target = here + direction * self._step
        return questions.choose_best(-np.abs(self._heights - target[:, None]), view.available)
