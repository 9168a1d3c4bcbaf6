"""Making an item's ordered scores from its own marks, where no bank says what they are."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qenv.bank.marking import MarkRanges
from qenv.readers.responses.marks.item_marks import ItemMarks
from qenv.support.arrays import Floats, Ints

FEWEST_EXAMINEES = 3  # with a score; a rarer one is merged with a neighbour
MOST_MARKS = 11  # as from 0 to 10; an item with more is cut into bands
BANDS = 5


@dataclass(frozen=True, eq=False)
class Scale:
    """How one item's marks become scores, and what they earn."""

    scores: Ints  # for each of the item's distinct marks
    ranges: MarkRanges  # [score]
    shares: list[float]  # [score]: the share of the item's points that it earns
    points: float
    earned: Floats  # for each distinct mark: its own share of the points, before any merging


def ordered_scale(item: ItemMarks) -> Scale:
    """Give each mark a score, but band an item's many marks and merge its rare ones."""
    if len(item.values) < 2:
        return full_marks_scale(item)
    starts = _bands(item.counts) if has_bands(item) else list(range(len(item.values)))
    while len(starts) > 2:
        sizes = np.add.reduceat(item.counts, starts)
        if sizes[rare := int(sizes.argmin())] >= FEWEST_EXAMINEES:
            break
        means = np.add.reduceat(item.counts * item.values, starts) / sizes
        # The neighbour with the nearer marks; of two as near, the one that fewer examinees got.
        neighbours = [k for k in (rare - 1, rare + 1) if 0 <= k < len(starts)]
        _, _, nearest = min(
            (round(abs(means[k] - means[rare]), 9), sizes[k], k) for k in neighbours
        )
        del starts[max(rare, nearest)]
    return _scale(item, starts)


def full_marks_scale(item: ItemMarks) -> Scale:
    """Score full marks 1, and all others 0."""
    return _scale(item, [0, int(item.values.searchsorted(item.full - 1e-6))])


def has_bands(item: ItemMarks) -> bool:
    return len(item.values) > MOST_MARKS


def _bands(counts: Ints) -> list[int]:
    """Return the first mark of each band. Each takes an even share of the examinees still left."""
    starts = [0]
    for left in range(BANDS, 1, -1):
        below = counts[starts[-1] :].cumsum()
        if len(below) > 1:
            starts.append(starts[-1] + 1 + int(np.abs(below[:-1] - below[-1] / left).argmin()))
    return starts


def _scale(item: ItemMarks, starts: list[int]) -> Scale:
    """Build the scale whose scores start at these marks. A score earns the mean of its marks."""
    ranges, shares, earned = [], [], item.values / item.full
    for score, (start, stop) in enumerate(pairwise([*starts, len(item.values)])):
        if start == stop:  # no one was wrong, or no one was right
            ranges.append((score * item.full, score * item.full))
            shares.append(float(score))
        else:
            ranges.append((float(item.values[start]), float(item.values[stop - 1])))
            shares.append(float(np.average(earned[start:stop], weights=item.counts[start:stop])))
    scores = np.searchsorted(starts, np.arange(len(item.values)), "right") - 1
    return Scale(scores, tuple(ranges), shares, item.full, earned)
