"""Refusing numbers that are not marks, or that are not known to be."""

import numpy as np

from qenv.readers.responses.codes import is_usual_code
from qenv.readers.responses.marks.item_marks import FileMarks
from qenv.readers.responses.values import IF_PARTIAL_CREDIT, STATE_FULL_MARKS

_LEAP = 4  # a mark that is more than this many times the next below is not believed


def refuse_above_full(file: FileMarks) -> None:
    for item in file.items:
        if item.stated and (above := item.values > item.stated + 1e-6).any():
            raise file.refusal(
                item,
                above,
                f"is above the full marks of {item.stated:g}. For extra credit, lower the mark or "
                "raise the full marks",
            )


def refuse_unstated(file: FileMarks) -> None:
    """Refuse any mark but 0 and 1 where the file does not state the full marks."""
    for item in file.items:
        if not item.stated and (odd := ~np.isin(item.values, (0, 1))).any():
            cause = f"is not an answer, and the item has no stated full marks. {IF_PARTIAL_CREDIT}"
            raise file.refusal(item, odd, cause)


def refuse_codes(file: FileMarks) -> None:
    """Refuse a number that stands far above the other marks, unless full marks are stated."""
    unstated = [item for item in file.items if not item.stated and len(item.values)]
    if not unstated:
        return
    lowest_code = _lowest_code(np.unique(np.concatenate([i.values for i in unstated])).tolist())
    for item in unstated:
        values = item.values
        odd = values >= lowest_code
        if len(values) > 2:
            leaps = np.r_[False, False, values[2:] > _LEAP * np.maximum(values[1:-1], 1)]
            beyond = np.logical_or.accumulate(leaps)
            is_code = map(is_usual_code, values[beyond])
            # A few low marks below many high ones, as in an essay, are no sign of a code.
            if all(is_code) or item.counts[beyond].sum() < item.counts[~beyond].sum():
                odd |= beyond
        if odd.any():
            raise file.refusal(
                item,
                odd,
                f"stands far above the other marks. If it is a mark, {STATE_FULL_MARKS}",
            )


def _lowest_code(values: list[float]) -> float:
    """Find where a file's rising marks jump to usual codes, as from 5 to 9. Otherwise infinity."""
    start = len(values)
    while start > 1 and is_usual_code(values[start - 1]):
        start -= 1
    gaps = np.diff(values)
    for k in range(start, len(values)):
        if gaps[k - 1] > 1.5 * gaps[: k - 1].max(initial=1):
            return values[k]
    return np.inf
