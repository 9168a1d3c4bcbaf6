"""How a mark in percent is counted: each item's points, and the items that a bank lacks."""

import copy
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from qenv.bank import Bank
from qenv.support.arrays import Floats

B = TypeVar("B", bound=Bank)


@dataclass(frozen=True, eq=False)
class Marking:
    """The points of a whole test, of which a bank may hold only some items.

    The other items have no response function, so every ability is expected to earn on them what
    the examinees earned on average.
    """

    points: Floats  # [item]
    other_points: float = 0.0
    other_earned: float = 0.0

    @property
    def total(self) -> float:
        return float(self.points.sum() + self.other_points)

    def expected_share(self, chances: Floats) -> float:
        """The share of all the points that these chances of a right answer earn."""
        return float((self.points * chances).sum() + self.other_earned) / self.total

    def is_like(self, other: "Marking") -> bool:
        ours, theirs = (np.r_[m.points, m.other_points, m.other_earned] for m in (self, other))
        return bool(np.allclose(ours, theirs, rtol=1e-8))


def marking_of(bank: Bank) -> Marking:
    """The bank's marking. By default the bank is the whole test, and each item is worth 1."""
    return vars(bank).get("_marking") or Marking(np.ones(len(bank)))


def with_marking(bank: B, marking: Marking) -> B:
    """The bank if it is marked so already, or else a copy that is."""
    if not marking.is_like(marking_of(bank)):
        bank = copy.copy(bank)
        vars(bank)["_marking"] = marking
    return bank
