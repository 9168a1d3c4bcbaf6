"""Telling which of an examinee's attempts came first."""

import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from qenv.errors import warn
from qenv.readers.responses.recorded import Recorded
from qenv.readers.tables.cells import as_number, text
from qenv.support.arrays import Array

# The headings of a column that orders attempts, the most telling first.
ORDER = (
    *("attempt", "attemptnumber", "attemptno", "startedon", "started", "starttime"),
    *("timestamp", "submitted", "submittedat", "createdat", "datetime", "date"),
)
_DATES = ("%d %B %Y %I:%M %p", "%d %B %Y %H:%M", "%B %d %Y %I:%M %p")


def attempt_order(name: str, column: str | None, cells: Sequence[str]) -> tuple[Array | None, str]:
    """Return a number for each cell that rises with time, and a name for that order.

    The numbers are None where the file's order must serve.
    """
    if column is not None:
        moments = {cell: _moment(cell) for cell in set(cells)}
        if not any(map(math.isnan, moments.values())):
            return np.array([moments[cell] for cell in cells]), column
        warn(f"{name}: --attempts first follows the file's order, since {column} cannot be read")
    return None, "the file's order"


def keep_first(found: Recorded, order: Array | None, source: str) -> None:
    """Keep each examinee's earliest attempt that has any answers."""
    first: dict[str, int] = {}
    counts = found.answers.counts()
    for k in range(len(found.names)) if order is None else order.argsort(kind="stable").tolist():
        earlier = first.setdefault(found.names[k], k)
        if counts[k] and not counts[earlier]:
            first[found.names[k]] = k
    kept = np.zeros(len(found.names), bool)
    kept[list(first.values())] = True
    found.notes.append(later_attempts(int((~kept).sum()), source))
    found.names = [found.names[k] for k in np.flatnonzero(kept)]
    found.answers = found.answers.of_examinees(kept)
    for total in found.totals:
        total.keep(kept)


def later_attempts(count: int, source: str) -> str:
    return f"left out {count:,} later attempts, by {source}"


def _moment(cell: str) -> float:
    """Read a number or a date as a number that rises with time, or return NaN."""
    if (number := as_number(cell)) is not None:
        return number
    spelled = " ".join(text(cell).replace(",", " ").removesuffix("UTC").split())
    for form in (None, *_DATES):
        with suppress(ValueError, OverflowError):
            when = datetime.strptime(spelled, form) if form else datetime.fromisoformat(spelled)
            return when.timestamp()
    return math.nan
