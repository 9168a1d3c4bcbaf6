"""Matching a file's marks to the scores that a bank's items have."""

import numpy as np

from qenv.bank import Bank
from qenv.bank.marking import MarkRanges, marking_of
from qenv.errors import inform, warn
from qenv.readers.responses.marks.item_marks import FileMarks, ItemMarks
from qenv.readers.responses.marks.scales import Scale
from qenv.readers.responses.marks.wording import by_scale, ranges_in_words
from qenv.readers.responses.values import STATE_FULL_MARKS
from qenv.support.checks import counted, some

_ROUNDING = 0.0101  # of the full marks, so that 0.33 and 0.66 are thirds
_SAME = 1e-6
_RIGHT_OR_WRONG = (
    "--partial-credit full counts only full marks as right, and --partial-credit keep needs a bank "
    "in which the item has partial credit"
)


def bank_scales(name: str, file: FileMarks, bank: Bank) -> list[Scale]:
    """Return the scale of each of the bank's items, and say how marks were matched to scores."""
    marking, tops = marking_of(bank), bank.max_scores.tolist()
    all_shares = marking.all_shares()
    from_one = set() if marking.marks else _counted_from_one(name, file, tops)
    scales, unlisted = [], []
    for item, top, points in zip(file.items, tops, marking.points.tolist(), strict=True):
        shares = all_shares[item.index, : top + 1].tolist()
        if marking.marks:
            scale, is_listed = _listed(file, item, marking.marks[item.index], shares, points)
            unlisted += [] if is_listed else [item.id]
        elif item.index in from_one:  # the marks are the points, unless the bank has its own
            shares = [(k + 1) / (top + 1) for k in range(top + 1)]
            scale = _even(file, item, 1, top + 1, shares, points + 1 if points == top else points)
        else:
            scale = _even(file, item, 0, item.stated or top, shares, points)
        scales.append(scale)
    inform(f"{name}: marks became the bank's scores, from 0: {by_scale(file.items, scales)}.")
    if unlisted:
        warn(
            f"{name}: {counted(len(unlisted), 'item')} ({some(unlisted)}) had marks that the bank "
            "does not list; each took the score of the next listed mark below it, or else 0"
        )
    return scales


def _counted_from_one(name: str, file: FileMarks, tops: list[int]) -> set[int]:
    """Find the items whose marks count from 1.

    Items with partial credit do so together: if none has a 0, and some have a mark that is one
    above the highest score. Right-or-wrong items follow them, unless one of those has a 0.
    """
    free = [i for i in file.items if len(i.values) and i.stated in (None, tops[i.index] + 1)]
    partial = [item for item in free if tops[item.index] > 1]
    plain = [item for item in free if tops[item.index] == 1 and not item.stated]

    def have_zero(items: list[ItemMarks]) -> bool:
        return any(item.values[0] < 1 for item in items)

    if have_zero(leading := partial or plain):
        return set()
    if any(tops[item.index] + 1 in item.values for item in leading):
        # With no other evidence, a 2 among marks that have a 0 elsewhere is a stray.
        if not partial and have_zero([item for item in file.items if len(item.values)]):
            return set()
        return {item.index for item in partial + ([] if have_zero(plain) else plain)}
    if partial and not have_zero(plain):
        warn(
            f"{name}: took the marks to count from 0, as the bank's scores do, though none is 0. "
            "If they count from 1, subtract 1 from each"
        )
    return set()


def _even(
    file: FileMarks, item: ItemMarks, lowest: int, full: float, shares: list[float], points: float
) -> Scale:
    """Match marks to scores that are evenly spaced from the lowest mark to full marks."""
    top = len(shares) - 1
    marks = np.linspace(lowest, full, top + 1)
    ranges = tuple((mark, mark) for mark in marks.round(6).tolist())
    scores = np.clip(np.rint((item.values - lowest) / (full - lowest) * top), 0, top).astype(int)
    # Only a mark between whole numbers can have been rounded.
    room = np.where(marks[scores] % 1 > _SAME, _ROUNDING * full, _SAME)
    if (odd := np.abs(item.values - marks[scores]) > room).any():
        if top == 1:
            hint = _RIGHT_OR_WRONG
        elif item.stated:
            hint = f"Those are equal steps up to its full marks of {full:g}"
        else:
            hint = (
                "Marks are taken to count from 1 only if none is 0. If they are out of another "
                f"number, {STATE_FULL_MARKS}"
            )
        cause = f"is not a score of the bank's item {item.id}, whose marks are "
        raise file.refusal(item, odd, f"{cause}{ranges_in_words(ranges)}. {hint}")
    return Scale(scores, ranges, shares, item.stated or points, np.array(shares)[scores])


def _listed(
    file: FileMarks, item: ItemMarks, ranges: MarkRanges, shares: list[float], points: float
) -> tuple[Scale, bool]:
    """Match marks to the ranges that the bank lists. Also return whether each lay in one.

    A mark between ranges is allowed if the item's marks were merged, or its full marks are stated.
    """
    table = np.array(ranges)
    # A listed mark earns its share of the full marks, so the bank's full marks follow from those.
    is_single = table[-1, 0] == table[-1, 1] and shares[-1] > 0
    full = table[-1, 1] / shares[-1] if is_single else max(points, table[-1, 1])
    if item.stated and abs(item.stated - full) > _SAME:
        table, full = table * (item.stated / full), item.stated
    lows, highs = table.T
    scores = np.maximum(lows.searchsorted(item.values + _SAME / 2) - 1, 0)
    is_listed = (item.values > lows[scores] - _SAME) & (item.values < highs[scores] + _SAME)
    is_loose = bool(item.stated) or bool((lows < highs).any())
    if (odd := item.values > full + _SAME if is_loose else ~is_listed).any():
        cause = (
            f"is not a score of the bank's item {item.id}, whose marks are "
            f"{ranges_in_words(ranges)}. To use it, calibrate a bank on these answers "
            "with --partial-credit keep or --partial-credit full"
        )
        raise file.refusal(item, odd, cause)
    own = tuple(zip(lows.tolist(), highs.tolist(), strict=True))
    scale = Scale(scores, own, shares, item.stated or points, item.values / full)
    return scale, bool(is_listed.all())
