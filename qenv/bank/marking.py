"""How a mark in percent is counted: each item's points, and the items that a bank lacks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from qenv.bank import Bank, provenance_of, with_provenance
from qenv.support.arrays import Floats, Ints

B = TypeVar("B", bound=Bank)
# For each of an item's scores, the lowest and highest of a file's marks that it stands for.
MarkRanges = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Marking:
    """The points of a whole test, of which a bank may hold only some items.

    The other items have no response function, so every ability is expected to earn on them what
    the examinees earned on average.
    """

    points: Floats  # [item]
    other_points: float = 0.0
    other_earned: float = 0.0
    # With partial credit, [item, score]: the share of the item's points that each score earns.
    shares: Floats | None = None
    marks: tuple[MarkRanges, ...] | None = None  # [item], if the scores were made from marks

    @property
    def total(self) -> float:
        return float(self.points.sum() + self.other_points)

    def by_score(self) -> Floats:
        """Return the points that each score earns, as [item, score]."""
        return self.points[:, None] * self.all_shares()

    def all_shares(self) -> Floats:
        """Return ``shares``, which for right-or-wrong items are 0 and 1."""
        return np.tile([0.0, 1.0], (len(self.points), 1)) if self.shares is None else self.shares

    def expected_share(self, earned: Floats) -> float:
        """Return the share of all the points, given the share of its own that each item earns."""
        return float((self.points * earned).sum() + self.other_earned) / self.total

    def share_at(self, chances: Floats) -> float:
        """Return the share of all the points, given each item's chance of its highest score.

        An item that misses its highest score is taken to get its lowest.
        """
        if self.shares is None:
            return self.expected_share(chances)
        return self.expected_share(self.shares[:, 0] * (1 - chances) + self.shares[:, -1] * chances)

    def of_items(self, items: Ints, highest_score: int) -> "Marking":
        """Return the marking of a test that has only these of the bank's items."""
        shares = self.all_shares()[items, : highest_score + 1]
        return replace(
            self,
            points=self.points[items],
            shares=None if self.shares is None else table_of_shares(shares.tolist()),
            marks=None if self.marks is None else tuple(self.marks[k] for k in items),
        )

    def is_like(self, other: "Marking") -> bool:
        ours, theirs = (
            np.r_[m.points, m.by_score().ravel(), m.other_points, m.other_earned]
            for m in (self, other)
        )
        return ours.shape == theirs.shape and bool(np.allclose(ours, theirs, rtol=1e-8))


def plain_marking(max_scores: Ints) -> Marking:
    """Return the marking in which a score of k earns k points."""
    if max_scores.max() == 1:
        return Marking(np.ones(len(max_scores)))
    shares = np.minimum(np.arange(max_scores.max() + 1) / max_scores[:, None], 1.0)
    return Marking(max_scores.astype(float), shares=shares)


def table_of_shares(shares: Sequence[Sequence[float]]) -> Floats | None:
    """Stack each item's shares as [item, score], repeating the last share of a shorter item.

    Return None if every item earns nothing or all, as a right-or-wrong one does.
    """
    width = max(map(len, shares))
    table = np.array([[*own, *[own[-1]] * (width - len(own))] for own in shares], float)
    return None if width == 2 and (table == (0, 1)).all() else table


def marking_of(bank: Bank) -> Marking:
    """Return the bank's marking. By default the bank is the whole test, and scores are points."""
    known = provenance_of(bank)
    return (known and known.marking) or plain_marking(bank.max_scores)


def with_marking(bank: B, marking: Marking) -> B:
    """Return the bank if it is marked so already, or else a copy that is."""
    return bank if marking.is_like(marking_of(bank)) else with_provenance(bank, marking=marking)


def with_listed_marks(bank: B, marking: Marking) -> B:
    """Do as ``with_marking``, but keep a file's own marks even if they earn the usual points."""
    if marking.marks is None:
        return with_marking(bank, marking)
    return with_provenance(bank, marking=marking)
