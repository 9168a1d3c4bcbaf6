"""Counting in the examinees' marks the items that a file has and the bank lacks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from qenv.errors import InputError, inform, noting
from qenv.readers.responses.recorded import Recorded, Scored
from qenv.responses import Responses, in_percent, marking_of_answers, totals_of
from qenv.support.checks import counted


def with_totals(responses: Responses, found: Recorded) -> Scored:
    """Add up the points of right and wrong answers."""
    stated = np.array([found.points.get(k, 1.0) for k in range(len(responses.items))])
    own = totals_of(responses, marking_of_answers(responses).points)
    return Scored(responses, own, totals_of(responses, stated))


def with_other_items(scored: Scored, read_whole: Callable[[], Scored]) -> Responses:
    """Count in the marks the file's items that the bank lacks.

    ``read_whole`` reads the file again, with no bank.
    """
    responses, own, ours = scored
    try:
        with noting(quietly=True):
            whole, all_items, _ = read_whole()
        rows = _places(responses.examinees, whole.examinees)
    except InputError:
        rows = None
    if rows is None:
        inform("Marks count only the bank's items, since the file's others could not be read.")
        return responses
    # The bank may know an item by another name, so the others are found by subtraction.
    others = all_items.possible[rows] - ours.possible
    if others.min() < -1e-9 or others.max() < 1e-9:
        return responses
    marking = replace(
        marking_of_answers(responses),
        other_points=float(all_items.points.sum() - ours.points.sum()),
        other_earned=float(all_items.mean_earned.sum() - ours.mean_earned.sum()),
    )
    count = int(np.count_nonzero(all_items.points) - np.count_nonzero(ours.points))
    inform(f"Marks also count {counted(count, 'item')} that the file has and the bank lacks.")
    marks = in_percent(own.earned + all_items.earned[rows] - ours.earned, own.possible + others)
    return replace(responses, _marking=marking, _marks=marks)


def _places(names: Sequence[str], among: Sequence[str]) -> list[int] | None:
    """Find each name in a longer list that has them in the same order, or return None."""
    remaining = iter(enumerate(among))
    places = [next((k for k, other in remaining if other == name), -1) for name in names]
    return None if -1 in places else places
