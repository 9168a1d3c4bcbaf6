"""What the episodes of a batch have spent, and which passages they have paid for."""

import numpy as np

from qenv.costs import Costs
from qenv.kernels.jit import kernel
from qenv.kernels.state import NO_ANSWER
from qenv.support.arrays import Array, Bools, Floats, Ints


class Spending:
    """Each array has a row for each slot."""

    def __init__(self, costs: Costs, size: int) -> None:
        self.costs = costs
        self.total, self.last = np.zeros(size), np.zeros(size)  # so far, and on the last question
        self.is_read = np.zeros((size, len(costs.reading)), bool)
        self.answered = np.zeros((size, len(costs.reading)), np.int32)  # of each passage's items

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self.total, self.last, self.is_read, self.answered

    def clear(self, slots: Ints) -> None:
        for array in self.arrays:
            array[slots] = 0

    def now(self, slots: Ints, questions: Ints | None = None) -> Floats:
        """Return what a row of questions for each episode would cost now; by default, the menu."""
        costs, asked = self.costs, slice(None) if questions is None else questions
        is_read = self.is_read[slots[:, None], costs.passage_of[asked]]
        return np.where(is_read, costs.own[asked], costs.first[asked])

    def charge(self, slots: Ints, questions: Ints, status: Array) -> None:
        """Pay for these questions, whether or not ``status`` shows that they were answered."""
        costs = self.costs
        _charge(costs.own, costs.passage_of, costs.reading, slots, questions, status, *self.arrays)


@kernel
def _charge(
    own: Floats,
    passage_of: Ints,
    reading: Floats,
    slots: Ints,
    questions: Ints,
    status: Array,
    total: Floats,
    last: Floats,
    is_read: Bools,
    answered: Ints,
) -> None:
    for i, slot in enumerate(slots):
        passage = passage_of[questions[i]]
        last[slot] = own[questions[i]] + (0.0 if is_read[slot, passage] else reading[passage])
        total[slot] += last[slot]
        is_read[slot, passage] = True
        answered[slot, passage] += status[slot]["answer"] != NO_ANSWER
