"""A shelf of small banks, whose items are shown only through a scrambled description."""

import numpy as np

from qenv.bank.family import Pool
from qenv.support.arrays import Bools, Floats, Ints

BANK_SIZE = 40
TRAITS = 6  # of an item: its slope, its difficulty, and four that mean nothing
LARGEST = 5.0  # no number in a description is further from 0


class Shelf(Pool):
    """Banks of ``BANK_SIZE`` items, end to end. Each episode draws one of those that are open.

    Attributes:
        descriptions: The numbers that describe each item, as [item, number].
        open_banks: The banks that episodes draw from.
    """

    draws = 1

    def __init__(self, a: Floats, b: Floats, descriptions: Floats, open_banks: range) -> None:
        super().__init__(a=a, b=b)
        vars(self).update(descriptions=descriptions.astype(np.float32), open_banks=open_banks)

    descriptions: Floats
    open_banks: range

    def items(self, shares: Floats) -> Ints:
        """Return each episode's items, as [episode, place], from its uniform number."""
        banks = self.open_banks.start + (shares * len(self.open_banks)).astype(np.int64)
        return np.asarray(BANK_SIZE * banks + np.arange(BANK_SIZE))

    def members(self, shares: Floats) -> Bools:
        members = np.zeros((len(shares), len(self)), bool)
        np.put_along_axis(members, self.items(shares), True, axis=1)
        return members
