"""An estimate of how many more questions an episode needs, from the evidence still lacking."""

from typing import Any

import numpy as np

from qenv.costs import Costs
from qenv.engine.shortlist.selection import strongest
from qenv.problem import Problem
from qenv.questions import BEST_ITEMS
from qenv.rules import RULES
from qenv.support.arrays import Floats
from qenv.theory.rates import nats_needed

_HORIZON = 200  # caps an ability's expected length, as a multiple of the usual length
_LEAST_RELATIVE_COST = 0.05


def remaining_evidence(lacking: Any, overshoot: float) -> Any:
    """The nats that a test has still to gain, overshoot included, or 0 if it has passed.

    ``lacking`` is an array, or one number when this is compiled as a kernel.
    """
    return (lacking + overshoot) * (lacking > 0)


class EvidenceCost:
    """How many questions a nat of evidence costs, for each test and each ability on a grid.

    The cost is 1 / KL, where KL is the best question's divergence between that ability and the
    test's null. With ``costs``, KL is for each unit of cost, and an item bears a share of its
    passage. A "question" is then one of the usual cost.

    Attributes:
        usual: The usual cost of a question.
        overshoot: The nats by which a statistic is expected to exceed its bar when it passes.
        per_nat: [test, ability]: the cost, or 0 if that ability's grade does not need the test.
    """

    def __init__(self, problem: Problem, grid: Floats, costs: Costs | None = None) -> None:
        questions, population = problem.questions, problem.ability_distribution
        nulls = np.add.outer(problem.cuts, [-problem.zone, problem.zone]).reshape(-1, 1, 1)
        chosen = strongest(problem)
        levels, self.usual = questions.menu[chosen], costs.usual if costs else 1.0
        rates = (questions.model.divergence(levels, grid[:, None], null) for null in nulls)
        if costs:  # a free question would make every nat free, and leave nothing to choose by
            relative = np.maximum(costs.shared[chosen] / self.usual, _LEAST_RELATIVE_COST)
            rates = (own / relative for own in rates)
        best = np.array([questions.best_mean(own, BEST_ITEMS) for own in rates])
        is_above = problem.grade(grid) > np.arange(len(problem.cuts))[:, None]
        is_needed = np.stack([is_above, ~is_above], axis=1).reshape(best.shape)
        nats = max(nats_needed(problem.delta), 1.0)
        # Near a cut the cost is unbounded and would dominate any mean, so cap it at a horizon.
        lengths = nats * (is_needed / np.maximum(best, 1e-300)).max(axis=0)
        usual = np.quantile(np.interp(population.spread(40), grid, lengths), 0.75)
        horizon = min(problem.cap, questions.supply, _HORIZON * usual)
        self.per_nat = is_needed / np.maximum(best, nats / horizon)
        self.overshoot = RULES[problem.threshold].overshoot
