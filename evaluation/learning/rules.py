"""Rules that take no steps. A learner has shown something only if it beats them.

Each sees what a learner's policy sees, and knows only what the manual says of its task.
"""

import numpy as np

from qenv.agents.base import Agent
from qenv.engine.shortlist import features
from qenv.kernels.features import MEAN
from qenv.problem import Problem
from qenv.questions import SHORTLIST
from qenv.support.arrays import Array
from qenv.view import View

# Each is the best of six values on a tuning instance.
_PROGRESS = 0.03  # in the sum of the tests' shares, for which a level is asked again
_SAME_ANSWERS = 4  # in a row, after which a level is given up


class ByTheManual(Agent):
    """For the first suite, whose manual says which action is which: one line an observation."""

    def act(self, view: View) -> Array:
        problem, seen = self.problem, view.observation
        if problem.observation == "features":  # the place with the most gain for its cost
            items = seen[:, features.STATE_SIZE :].reshape(len(view), SHORTLIST, -1)
            return np.asarray(items[..., 0].argmax(axis=1))
        last = problem.questions.count - 1
        if problem.observation == "last":  # a level up after a right answer, or else down
            actions = (seen[:, 0] + 1) / 2 * last + seen[:, 1]
        else:  # the level at the posterior's mean
            ability = np.interp(seen[:, MEAN], (-1, 1), problem.ability_range)
            actions = np.interp(ability, problem.questions.menu, np.arange(last + 1))
        return np.asarray(actions.round().clip(0, last), np.int64)


class WinStay(Agent):
    """For the skills: asks a level again while it pays, and otherwise asks at random.

    A level pays while the evidence grows or, if only answers are shown, while they vary. An item
    cannot be asked again, so on a bank this is ``random``.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._memory: dict[int, tuple[int, float]] = {}  # each episode's last action, and its tally

    def act(self, view: View) -> Array:
        problem, seen, episodes = self.problem, view.observation, view.episode.tolist()
        drawn = problem.questions.draw(view.uniform(), view.available)
        if problem.questions.used_up:
            return drawn
        last, before = np.transpose([self._memory.get(own, (-1, 0.0)) for own in episodes])
        if problem.observation == "summary":
            tally = seen[:, -2 * len(problem.cuts) :].clip(0).sum(axis=1)
            stays = tally > before + _PROGRESS
        else:  # the tally is the run of equal answers, with their sign
            answer = seen[:, -1]
            run = answer + before * (before * answer > 0)
            stays = np.abs(run) < _SAME_ANSWERS
            tally = run * stays
        actions = np.where(stays & (last >= 0), last, drawn).astype(np.int64)
        self._memory = dict(zip(episodes, zip(actions, tally, strict=True), strict=True))
        return actions
