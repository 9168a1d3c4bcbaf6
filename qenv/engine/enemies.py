"""Taking an item's enemies out of an episode, once the item has been met."""

from functools import lru_cache
from typing import Any

import numpy as np

from qenv.bank.enemies import Enemies, enemies_in
from qenv.kernels.jit import kernel
from qenv.problem import Problem
from qenv.support.arrays import Bools, Ints


class Barred:
    """The items that each episode of a batch has lost to an enemy."""

    def __init__(self, problem: Problem, size: int) -> None:
        self._enemies = _enemies_for(problem)
        self.items = np.zeros((size, len(problem.questions.menu)), bool)

    def after(self, slots: Ints, met: Ints, available: Bools) -> Ints:
        """Take the enemies of these items out of ``available``. Return how many each slot lost."""
        lost = np.zeros(len(slots), np.int64)
        _bar(self._enemies[:], slots, met, available, self.items, lost)
        return lost


@lru_cache(maxsize=4)
def _enemies_for(problem: Problem) -> Enemies:
    return enemies_in(problem.questions.ids, problem.enemies or ())


@kernel
def _bar(arrays: Any, slots: Ints, met: Ints, available: Bools, barred: Bools, lost: Ints) -> None:
    enemies = Enemies(*arrays)
    for i, slot in enumerate(slots):
        for group in enemies.groups[enemies.item_starts[met[i]] : enemies.item_starts[met[i] + 1]]:
            start, stop = enemies.group_starts[group], enemies.group_starts[group + 1]
            for item in enemies.members[start:stop]:
                if available[slot, item]:
                    available[slot, item], barred[slot, item] = False, True
                    lost[i] += 1
