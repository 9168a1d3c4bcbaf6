"""Some of the examinees, or some of the items, of recorded answers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qenv.bank.marking import Marking
from qenv.responses import Responses, marking_of_answers, marks_of, max_scores_of, totals_of
from qenv.responses.packed import UNANSWERED, Packer
from qenv.support.arrays import Bools, Ints

_BLOCK_CELLS = 500_000


def blocks(responses: Responses, items: Bools | Ints) -> Iterator[Ints]:
    """Yield the matrix of these items, a few examinees at a time."""
    size = max(1, _BLOCK_CELLS // len(responses.items))
    for start in range(0, len(responses), size):
        yield responses.matrix(start, start + size)[:, items]


def subset(responses: Responses, ids: Sequence[str], examinees: Bools | None = None) -> Responses:
    """Keep these items and examinees, less any who has no answers left. Marks stay as they are."""
    places = {id: k for k, id in enumerate(responses.items)}
    wanted = np.ones(len(responses), bool) if examinees is None else examinees
    kept = np.array([places[id] for id in ids])
    tops = max_scores_of(responses)[kept]
    packer, start = Packer(highest_score=int(tops.max())), 0
    for block in blocks(responses, kept):
        is_kept = (block >= 0) & wanted[start : start + len(block), None]
        packer.add(np.arange(len(ids)), np.where(is_kept, block.astype(np.uint8), UNANSWERED))
        start += len(block)
    answers = packer.packed()
    is_left = answers.counts() > 0
    names = tuple(responses.examinees[k] for k in np.flatnonzero(is_left))
    marking, marks = _marking_of_part(responses, kept), marks_of(responses)[is_left]
    return Responses(names, tuple(ids), answers.of_examinees(is_left), marking, marks, tops)


def _marking_of_part(responses: Responses, kept: Ints) -> Marking:
    """Return the same test's marking, for a bank that has only these of its items."""
    whole = marking_of_answers(responses)
    totals, top = totals_of(responses, whole.points), max_scores_of(responses)[kept].max()
    return replace(
        whole.of_items(kept, top),
        other_points=whole.other_points + float(np.delete(totals.points, kept).sum()),
        other_earned=whole.other_earned + float(np.delete(totals.mean_earned, kept).sum()),
    )
