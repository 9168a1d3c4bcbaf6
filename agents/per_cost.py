"""The menu as a selector sees it when questions have costs: evidence for each unit of cost."""

import numpy as np

from qenv.costs import Costs
from qenv.kernels.jit import kernel
from qenv.support.arrays import Bools, Floats, Ints
from qenv.view import View, masks_of, passages_read


class PerCost:
    """A list of *entries*, each of them a question at one cost.

    With passages each item has two entries, for when its passage has been read and for when it has
    not, and only one of them is on offer. So the entries can be sorted once, beforehand.
    """

    def __init__(self, costs: Costs | None) -> None:
        self._size = len(costs.own) if costs else 0
        self._passage_of = costs.passage_of if costs and costs.reading.any() else None
        self.costs: Floats = np.empty(0)  # of each entry; empty if all are the same
        if costs and not costs.are_even:
            self.costs = costs.divisors
            if self._passage_of is not None:
                self.costs = np.append(self.costs, np.maximum(costs.first, costs.divisors))

    def rates(self, scores: Floats) -> Floats:
        """Divide scores, whose last axis is the menu, by the cost of each entry."""
        if not len(self.costs):
            return scores
        return np.asarray(np.tile(scores, len(self.costs) // self._size) / self.costs)

    def masks(self, view: View) -> tuple[Bools, Ints]:
        """Return which entries are on offer: a table, and each episode's row in it."""
        if self._passage_of is None:
            return masks_of(view)
        offered = np.empty((len(view), 2, self._size), bool)
        _split(*masks_of(view), passages_read(view), self._passage_of, offered)
        return offered.reshape(len(view), -1), np.arange(len(view))

    def questions(self, entries: Ints) -> Ints:
        return entries if self._passage_of is None else entries % self._size


NO_COSTS = PerCost(None)  # also stands in where an agent was pickled before there were costs


@kernel
def _split(available: Bools, rows: Ints, is_read: Bools, passage_of: Ints, out: Bools) -> None:
    for i, row in enumerate(rows):
        for item, passage in enumerate(passage_of):
            read = is_read[i, np.uint64(passage)]
            out[i, 0, item] = available[row, item] & read
            out[i, 1, item] = available[row, item] & (not read)
