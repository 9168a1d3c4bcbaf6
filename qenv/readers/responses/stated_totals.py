"""A file's own total for each examinee, which is the best check on how it was read."""

import math
import re
from array import array
from dataclasses import dataclass, field

import numpy as np

from qenv.errors import warn
from qenv.readers.responses.values import as_fraction
from qenv.readers.tables.cells import as_number, heading, stored, text
from qenv.responses import Responses, Totals, answers_of, max_scores_of
from qenv.support.arrays import Bools, Floats

_OF_POINTS = re.compile(
    r"(grand)?totals?|sum|(total|sum|raw)?(score|points|marks?)|(score|points|marks?)total"
    r"|earnedpoints|pointsearned|percent(age|correct)?"
)
_OF_RIGHT_ANSWERS = re.compile(r"(n|num|number|total)correct")
_OUT_OF = re.compile(r"(.*?)\s*(?:/\s*|[(\[](?:out of |max |/))([\d.,]+)[)\]]?")
_ROUNDING = 0.0051  # of a number that is shown to two decimals


@dataclass
class StatedTotal:
    """One column or row of totals."""

    label: str  # for messages
    counts_answers: bool  # the number right, and not their points
    out_of: float | None  # what the points were scaled to, if it says
    values: "array[float]" = field(default_factory=lambda: array("d"))  # [examinee]; NaN if none

    def value_in(self, cell: str) -> float:
        cell = stored(cell)
        if fraction := as_fraction(cell):
            cell, self.out_of = fraction
        return math.nan if (value := as_number(cell)) is None else value

    def keep(self, examinees: Bools) -> None:
        self.values = array("d", np.asarray(self.values)[examinees].tobytes())


def stated_total(cell: str, label: str) -> StatedTotal | None:
    """Return an empty total if the heading is one of a sum of marks. A bare "Grade" is not."""
    name, out_of = text(stored(cell)), None
    if scaled := _OUT_OF.fullmatch(name):
        name, out_of = scaled[1], as_number(scaled[2])
    key = heading(name)
    if _OF_POINTS.fullmatch(key) or (out_of and key == "grade"):
        return StatedTotal(label, False, out_of)
    return StatedTotal(label, True, None) if _OF_RIGHT_ANSWERS.fullmatch(key) else None


def check_totals(
    source: str, totals: list[StatedTotal], responses: Responses, read: Totals, is_part: bool
) -> list[str]:
    """Warn if no total agrees with the marks that were ``read``. Otherwise return a note of it.

    If the user or the bank chose a part of the items, a total may be higher than their sum.
    """
    totals = [total for total in totals if not np.isnan(total.values).all()]
    # Programs differ on which answers count as correct, so points come first.
    totals = [total for total in totals if not total.counts_answers] or totals
    if not totals:
        return []
    tried = [(total, due, room) for total in totals for due, room in _due(total, responses, read)]
    total, due, room = min(tried, key=lambda own: int(_differ(*own).sum()))
    if not (differ := _differ(total, due, room)).any():
        return [f"the marks add up to {total.label}"]
    stated, sums = np.asarray(total.values), read.earned
    if is_part and not (stated < np.minimum(sums, due) - room).any():
        return [f"{total.label} was not checked, since it may count items that were not read"]
    first = int(differ.argmax())
    warn(
        f"{source}: the items that were read do not add up to {total.label} for "
        f"{int(differ.sum()):,} of {len(differ):,} examinees: {responses.examinees[first]} has "
        f"{stated[first]:g} there, and {due[first]:.4g} by the items. Check the items and any key "
        "with qenv inspect; --items and --drop choose the columns, and --drop can leave out the "
        "total too"
    )
    return []


def _due(total: StatedTotal, responses: Responses, read: Totals) -> list[tuple[Floats, float]]:
    """List what a total could be: the sum, or a share of the points. Each has room for rounding."""
    if total.counts_answers:
        counts, items, scores = answers_of(responses).unpack(0, None)
        is_right = scores == max_scores_of(responses)[items]
        return [(np.add.reduceat(is_right, counts.cumsum() - counts, dtype=float), 0)]
    has_fractions = bool((read.earned % 1).any() or (read.points % 1).any())
    room = _ROUNDING * (1 + has_fractions * np.count_nonzero(read.points))
    due: list[tuple[Floats, float]] = [(read.earned, room)]
    is_whole = not np.nansum(np.asarray(total.values) % 1)
    for scale in (total.out_of,) if total.out_of else (100, 1):
        shown = 0.501 if is_whole and scale > 1 else _ROUNDING * (10 if scale > 1 else 1)
        for possible in (read.points.sum(), np.maximum(read.possible, 1e-9)):
            due.append((scale * read.earned / possible, shown + scale * room / read.points.sum()))
    return due


def _differ(total: StatedTotal, due: Floats, room: float) -> Bools:
    return np.asarray(np.abs(np.asarray(total.values) - due) > room)
