"""Some of the examinees, or some of the items, of recorded answers."""

from collections.abc import Iterator, Sequence

import numpy as np

from qenv.bank.marking import Marking
from qenv.responses import Responses, marking_of_answers, marks_of, totals_of
from qenv.support.arrays import Bools, Ints

_BLOCK_CELLS = 500_000


def blocks(responses: Responses, items: Bools | Ints) -> Iterator[Ints]:
    """The matrix of these items, a few examinees at a time."""
    size = max(1, _BLOCK_CELLS // len(responses.items))
    for start in range(0, len(responses), size):
        yield responses.matrix(start, start + size)[:, items]


def subset(responses: Responses, ids: Sequence[str], examinees: Bools | None = None) -> Responses:
    """Keep these items and examinees, less any who has no answers left. Marks stay as they are."""
    places = {id: k for k, id in enumerate(responses.items)}
    wanted = np.ones(len(responses), bool) if examinees is None else examinees
    codes, counts, start = [], [], 0
    kept = np.array([places[id] for id in ids])
    for block in blocks(responses, kept):
        is_met = (block >= 0) & wanted[start : start + len(block), None]
        codes.append((2 * np.nonzero(is_met)[1] + block[is_met]).astype(np.uint32))
        counts.append(is_met.sum(axis=1))
        start += len(block)
    lengths = np.concatenate(counts)
    names = tuple(responses.examinees[k] for k in np.flatnonzero(lengths))
    starts = np.concatenate([[0], lengths[lengths > 0].cumsum()])
    marking, marks = _marking_of_part(responses, kept), marks_of(responses)[lengths > 0]
    return Responses(names, tuple(ids), np.concatenate(codes), starts, marking, marks)


def _marking_of_part(responses: Responses, kept: Ints) -> Marking:
    """The same test's marking, for a bank that has only these of its items."""
    whole = marking_of_answers(responses)
    totals = totals_of(responses, whole.points)
    return Marking(
        whole.points[kept],
        whole.other_points + float(np.delete(totals.points, kept).sum()),
        whole.other_earned + float(np.delete(totals.mean_earned, kept).sum()),
    )
