"""Choosing the best unused question from an order worked out beforehand."""

import numpy as np

from qenv.agents.per_cost import NO_COSTS, PerCost
from qenv.kernels.envelope import take_first
from qenv.problem import Problem, costs_of
from qenv.support.arrays import Floats, Ints
from qenv.view import View


class Ranking:
    """An order of the menu for each row of ``scores``: highest first, for each unit of cost."""

    menu = NO_COSTS

    def __init__(self, problem: Problem, scores: Floats) -> None:
        self.menu = PerCost(costs_of(problem))
        rates = self.menu.rates(scores)
        self._orders = np.empty(rates.shape, np.int32)
        for order, own in zip(self._orders, rates, strict=True):
            order[:] = np.argsort(-own, kind="stable")

    def best(self, view: View, rows: Ints) -> Ints:
        """Each episode's best available question. ``rows`` says which order each episode uses."""
        return self.menu.questions(self.first(view, rows, 1)[:, 0])

    def first(self, view: View, rows: Ints, count: int) -> Ints:
        """[episode, rank]: the best ``count`` entries on offer. With too few, the last repeats."""
        entries = np.empty((len(view), count), np.int64)
        take_first(self._orders, rows, *self.menu.masks(view), entries)
        return entries
