"""Narrow cells of the ability range, so that a choice made from the estimate is a look-up."""

from itertools import pairwise

import numpy as np

from qenv.kernels.jit import kernel
from qenv.problem import Problem
from qenv.support.arrays import Floats, Ints

# A long menu gets fewer cells, to keep cells × questions within _MOST_ENTRIES.
_MOST_CELLS, _FEWEST_CELLS, _MOST_ENTRIES = 800, 50, 5_000_000


class Cells:
    """A division of the ability range into cells of nearly equal width.

    Every cut is an edge, so no cell is centred on a cut, where the lower bound's linear programme
    degenerates.
    """

    def __init__(self, problem: Problem) -> None:
        count = np.clip(_MOST_ENTRIES // len(problem.questions.menu), _FEWEST_CELLS, _MOST_CELLS)
        low, high = problem.ability_range
        grades = [
            np.linspace(a, b, int(count * (b - a) / (high - low)) + 2)[:-1]
            for a, b in pairwise((low, *problem.cuts, high))
        ]
        edges = np.concatenate([*grades, [high]])
        self.centres = (edges[:-1] + edges[1:]) / 2
        self._edges = np.concatenate([[-np.inf], edges[1:-1], [np.inf]])
        self._low, self._density = low, len(self.centres) / (high - low)

    def locate(self, abilities: Floats) -> Ints:
        """The index of the cell that holds each ability."""
        cells = np.empty(len(abilities), np.int64)
        _locate(self._edges, self._low, self._density, abilities, cells)
        return cells


@kernel
def _locate(edges: Floats, low: float, density: float, abilities: Floats, out: Ints) -> None:
    """Find each ability's cell by guessing it from the mean width, and stepping from there.

    The cells are nearly even, so this is faster than a binary search.
    """
    for i, ability in enumerate(abilities):
        cell = min(max(int((ability - low) * density), 0), len(edges) - 2)
        cell += int(ability >= edges[cell + 1]) - int(ability < edges[cell])
        while ability < edges[cell]:
            cell -= 1
        while ability >= edges[cell + 1]:
            cell += 1
        out[i] = cell
