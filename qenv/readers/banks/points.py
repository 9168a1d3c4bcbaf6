"""The columns of a bank's file that say how the test is marked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qenv.bank.headings import MARKING, MARKS, OTHER_EARNED, OTHER_POINTS, POINTS
from qenv.bank.marking import Marking, MarkRanges, plain_marking, table_of_shares
from qenv.errors import InputError, inform, warn
from qenv.readers.tables.cells import as_number, heading, text
from qenv.support.arrays import Floats, Ints

MARKING_HEADINGS = tuple(map(heading, MARKING))
_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
# The brackets stop a spreadsheet from taking the cell for a number, a date or a formula.
_SCORE = re.compile(rf"\[\s*{_NUMBER}(?:\s*to\s*{_NUMBER})?\s*:\s*{_NUMBER}\s*%\s*\]")
_EXAMPLE = "[0: 0%] [1 to 2: 40%] [4: 100%]"


def marking_in(name: str, labels: Mapping[str, Sequence[str]], max_scores: Ints) -> Marking:
    """Read the marking from a file's other columns. By default, a score of k earns k points."""
    columns = {heading(key): cells for key, cells in labels.items()}
    marking = _with_points(name, columns, plain_marking(max_scores))
    cells = [text(cell) for cell in columns.get(MARKS, ())]
    if not any(_SCORE.search(cell) for cell in cells):  # a column of the user's own, or none
        return marking
    marks, shares = zip(*(_scores_in(name, cell) for cell in cells), strict=True)
    for cell, own, top in zip(cells, marks, max_scores, strict=True):
        if len(own) != top + 1:
            warn(
                f"{name}: ignored the column {MARKS}, since {cell!r} lists {len(own)} scores "
                f"for an item that has {top + 1}"
            )
            return marking
    return replace(marking, shares=table_of_shares(shares), marks=marks)


def _with_points(name: str, columns: Mapping[str, Sequence[str]], plain: Marking) -> Marking:
    """Give a plain marking the file's points. If they make no sense, say so and keep it plain."""

    def numbers(key: str, default: Floats) -> Floats:
        cells = columns.get(heading(key))
        return default if cells is None else np.array([as_number(cell) for cell in cells], float)

    points = numbers(POINTS, plain.points)
    others, earned = (numbers(key, np.zeros(1)) for key in (OTHER_POINTS, OTHER_EARNED))
    are_paired = (heading(OTHER_POINTS) in columns) == (heading(OTHER_EARNED) in columns)
    is_constant = are_paired and np.ptp(others) == np.ptp(earned) == 0
    if (points >= 0).all() and points.any() and is_constant and 0 <= earned[0] <= others[0]:
        return Marking(points, float(others[0]), float(earned[0]), plain.shares)
    each = "1" if plain.shares is None else "its highest score"
    inform(
        f"{name}: a cut in percent counts each item as {each}, since {POINTS} must be a number of "
        f"at least 0 for each item, and {OTHER_EARNED} and {OTHER_POINTS} one such number each."
    )
    return plain


def _scores_in(name: str, cell: str) -> tuple[MarkRanges, list[float]]:
    """Read one item's cell: the marks that each score stands for, and the share that it earns."""
    found = [(low, high or low, share) for low, high, share in _SCORE.findall(cell)]
    table = np.array([[as_number(part) for part in score] for score in found], float)
    if found and not _SCORE.sub("", cell).strip():
        lows, highs, shares = table[:, 0], table[:, 1], table[:, 2] / 100
        do_rise = (lows <= highs).all() and (highs[:-1] < lows[1:]).all()
        if do_rise and (np.diff(shares, append=1) >= 0).all():
            return tuple(zip(lows.tolist(), highs.tolist(), strict=True)), shares.tolist()
    raise InputError(
        f"{name}, column {MARKS!r}: {cell[:80]!r} must list an item's scores with rising marks and "
        f"shares, as in {_EXAMPLE}"
    )
