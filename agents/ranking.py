"""Choosing the best unused question from an order worked out beforehand."""

import numpy as np

from qenv.kernels.envelope import take_first
from qenv.support.arrays import Floats, Ints
from qenv.view import View, masks_of


class Ranking:
    """An order of the menu for each row of ``scores``, highest first."""

    def __init__(self, scores: Floats) -> None:
        self._orders = np.empty(scores.shape, np.int32)
        for order, own in zip(self._orders, scores, strict=True):
            order[:] = np.argsort(-own, kind="stable")

    def best(self, view: View, rows: Ints) -> Ints:
        """Each episode's best available question. ``rows`` says which order each episode uses."""
        return self.first(view, rows, 1)[:, 0]

    def first(self, view: View, rows: Ints, count: int) -> Ints:
        """[episode, rank]: the best ``count`` available. With too few, the last is repeated."""
        choices = np.empty((len(view), count), np.int64)
        take_first(self._orders, rows, *masks_of(view), choices)
        return choices
