"""Finding the items in recorded answers when there is no bank to say what they are."""

from itertools import pairwise

from qenv.readers.responses.gradebooks import NOT_MARKED, add_up, is_detail
from qenv.readers.responses.values import answer_in
from qenv.readers.tables.cells import as_number, text
from qenv.readers.tables.columns import column_of
from qenv.readers.tables.sheet import Row
from qenv.responses.packed import UNANSWERED

_MOST_POINTS = 10  # numbers up to this, in a column of a table of answers, may be marks
_MOST_ESSAY_POINTS = 100  # and up to this, in a table of marks that has no smaller ones


def item_columns(
    headings: list[str], rows: list[Row], full: dict[int, float], *, are_marks: bool
) -> list[int]:
    """Find the columns with stated full marks, and those that hold answers or marks.

    If the table is known to hold marks, a column may have higher ones.
    """
    cells = {
        k: [cell for cell in column_of(rows, k) if text(cell).lower() not in NOT_MARKED]
        for k, name in enumerate(headings)
        if full.get(k) != 0 and (k in full or not is_detail(name))
    }
    numeric = [k for k, own in cells.items() if None not in map(as_number, set(own))]
    summed = set(numeric if add_up(headings, rows, numeric) else ())
    found = [k for k, own in cells.items() if k in full or k in summed or _are_marks(own)]
    if are_marks:
        for most in (_MOST_POINTS, _MOST_ESSAY_POINTS):
            found = [k for k, own in cells.items() if k in found or are_mostly_marks(own, most)]
            if len(found) > 1:
                break
    return found


def are_mostly_marks(cells: list[str], most: float) -> bool:
    """Whether half of the filled cells are numbers from 0 to ``most``, and are not ids.

    Half is enough, so that a code such as 99 is refused later, and its column is not dropped.
    """
    values = [as_number(cell) for cell in cells if answer_in(cell) != UNANSWERED]
    marks = [value for value in values if value is not None and 0 <= value <= most]
    # Small marks repeat. An essay's need not, but they do not rise from row to row.
    do_rise = all(low < high for low, high in pairwise(marks))
    are_ids = len(set(marks)) == len(marks) > 2 and (most == _MOST_POINTS or do_rise)
    return bool(marks) and 2 * len(marks) >= len(values) and not are_ids


def _are_marks(cells: list[str]) -> bool:
    """Whether the cells are answers, or small numbers that repeat, as marks do and ids do not."""
    answers = {cell: answer_in(cell) for cell in set(cells)}
    if None not in answers.values():
        return True
    values = [as_number(cell) for cell in cells if answers[cell] != UNANSWERED]
    numbers = [value for value in values if value is not None]
    is_header = values[0] is None and not text(cells[0]).startswith("#")  # below a title
    if {*numbers} <= {0, 1} and 2 * len(numbers) >= len(values) and not is_header:
        return True  # answers with a stray cell, which is refused later and by name
    are_small = all(value is not None and 0 <= value <= _MOST_POINTS for value in values)
    return are_small and len(set(values)) < len(values)
