"""The testing literature's selectors that maximise Fisher information."""

import numpy as np

from qenv.agents.ability_cells import Cells
from qenv.agents.base import Agent
from qenv.agents.ranking import Ranking
from qenv.problem import Problem
from qenv.support.arrays import Array
from qenv.theory.divergences import fisher_information
from qenv.view import View


class Fisher(Agent):
    """The most informative question at the estimate."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._cells = Cells(problem)
        self._ranking = Ranking(problem, fisher_information(problem, self._cells.centres))

    def act(self, view: View) -> Array:
        choices = self._ranking.best(view, self._cells.locate(view.estimate))
        return self.problem.questions.choose(choices)


class Cut(Agent):
    """The most informative question at the cut nearest the estimate."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        cuts = np.array(problem.cuts)
        self._halfway = (cuts[:-1] + cuts[1:]) / 2
        self._ranking = Ranking(problem, fisher_information(problem, cuts))

    def act(self, view: View) -> Array:
        choices = self._ranking.best(view, np.searchsorted(self._halfway, view.estimate))
        return self.problem.questions.choose(choices)
