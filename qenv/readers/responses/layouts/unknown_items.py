"""Finding the items in recorded answers when there is no bank to say what they are."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from qenv.readers.responses.codes import is_usual_code
from qenv.readers.responses.gradebooks import NOT_MARKED, add_up
from qenv.readers.responses.layouts.standing_apart import is_trait, standing_apart
from qenv.readers.responses.options import Options
from qenv.readers.responses.values import answer_in
from qenv.readers.tables.cells import as_number, is_number, text
from qenv.readers.tables.columns import column_of
from qenv.readers.tables.sheet import Row
from qenv.responses.packed import UNANSWERED

_MOST_POINTS = 10  # numbers up to this, in a column of a table of answers, may be marks
_MOST_ESSAY_POINTS = 100  # and up to this, in a table of marks that has no smaller ones
_FEWEST_RIGHT_OR_WRONG = 3  # columns, beside which one of other numbers looks out of place


@dataclass
class ItemColumns:
    """The columns that were taken for items, and the close calls."""

    columns: list[int]
    doubted: list[int] = field(default_factory=list)  # among them, but standing apart
    set_aside: list[int] = field(default_factory=list)  # they hold numbers, but are not items
    unless_empty: list[int] = field(default_factory=list)  # among them; no items if they are empty


def item_columns(
    headings: list[str], rows: list[Row], free: list[int], sure: set[int], options: Options
) -> ItemColumns:
    """Find which ``free`` columns are items, by their first ``rows`` and by the other columns.

    Those that are ``sure`` are items whatever they hold.
    """
    cells = {k: _filled(column_of(rows, k)) for k in free}
    found = {k for k in free if k in sure or _are_marks(cells[k])}
    if not _is_a_header(rows[:1], free):
        found |= {k for k in free if k not in found and _are_marks_but_for_strays(cells[k])}
    if options.reads_marks:
        for most in (_MOST_POINTS, _MOST_ESSAY_POINTS):
            found |= {k for k in free if k not in found and are_mostly_marks(cells[k], most)}
            if len(found) > 1:
                break
    numeric = [k for k in free if k in sure or all(map(is_number, set(cells[k])))]
    apart = standing_apart(headings, sorted({*found, *numeric}))
    odd_ones = {k for k in free if is_trait(headings[k])} if apart is None else apart
    summed = _summed(headings, rows, numeric, odd_ones - sure)
    result = ItemColumns([])
    for k in (k for k in free if k in found or k in summed):
        is_counted = k in sure or (k in summed and any(map(as_number, cells[k])))
        # Under --blanks wrong, an empty column would count against everyone.
        is_suspect = is_trait(headings[k]) or options.blanks == "wrong"
        if is_suspect and not is_counted and (apart is None or k in apart):
            result.unless_empty.append(k)
        if is_counted or not cells[k]:
            result.columns.append(k)
        elif k in odd_ones and (summed or _is_no_item(headings[k], cells[k], apart, options)):
            result.set_aside.append(k)
        else:
            result.columns.append(k)
            result.doubted += [k] if k in odd_ones else []
    if apart is None and options.partial_credit is None:
        _set_aside_a_lone_column(result, cells, sure | summed)
    return result


def _filled(cells: list[str]) -> list[str]:
    blanks = {c for c in set(cells) if answer_in(c) == UNANSWERED or text(c).lower() in NOT_MARKED}
    return [cell for cell in cells if cell not in blanks]


def _summed(headings: list[str], rows: list[Row], numeric: list[int], odd: set[int]) -> set[int]:
    """Find the columns that a column of totals adds up: all, or all but some ``odd`` ones."""
    for without in (set(), {k for k in odd if is_trait(headings[k])}, odd):
        if add_up(headings, rows, columns := [k for k in numeric if k not in without]):
            return set(columns)
    return set()


def _is_no_item(name: str, cells: list[str], apart: set[int] | None, options: Options) -> bool:
    """Whether a column with an odd heading is to be left out, and not only doubted."""
    strays = [cell for cell in set(cells) if answer_in(cell) is None]
    if is_trait(name):
        return apart is not None or bool(strays)
    strays = [cell for cell in strays if not _is_code(cell)]
    if options.partial_credit is None:
        return bool(strays)
    return not options.reads_marks and not all(map(_is_small, strays))


def _set_aside_a_lone_column(
    result: ItemColumns, cells: dict[int, list[str]], sure: set[int]
) -> None:
    """Leave out the one column of other numbers in a table of right and wrong answers."""
    strays = {
        k: sum(n for c, n in Counter(cells[k]).items() if answer_in(c) is None and not _is_code(c))
        for k in result.columns
    }
    others = [k for k, count in strays.items() if count]
    if len(others) != 1 or len(result.columns) <= _FEWEST_RIGHT_OR_WRONG:
        return
    if (k := others[0]) not in sure and strays[k] > max(1, len(cells[k]) / 4):
        result.columns.remove(k)
        result.set_aside.append(k)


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
    if None not in map(answer_in, set(cells)):
        return True
    return all(map(_is_small, cells)) and len(set(map(as_number, cells))) < len(cells)


def _are_marks_but_for_strays(cells: list[str]) -> bool:
    """Whether a column holds answers or marks apart from some cells, which are refused later."""
    answers = sum(answer_in(cell) is not None for cell in cells)
    has_other_numbers = any(is_number(cell) and answer_in(cell) is None for cell in cells)
    if 2 * answers >= len(cells) + has_other_numbers:
        return True
    rest = [cell for cell in cells if not _is_code(cell)]
    small = [cell for cell in rest if _is_small(cell)]
    if len(small) < len(rest):
        return len(small) == len(rest) - 1 > 2 and _are_marks(small)
    return len(rest) < len(cells) > len(set(cells)) and _are_marks(rest)


def _is_a_header(rows: list[Row], columns: list[int]) -> bool:
    """Whether the first row holds several different words or large numbers, as below a title."""
    cells = [cell for k in columns for cell in _filled(column_of(rows, k))]
    odd = {cell for cell in cells if answer_in(cell) is None and not _is_small(cell)}
    return len(odd) > max(1, len(cells) / 2) and not any(map(_is_code, odd))


def _is_small(cell: str) -> bool:
    return (value := as_number(cell)) is not None and 0 <= value <= _MOST_POINTS


def _is_code(cell: str) -> bool:
    return (value := as_number(cell)) is not None and is_usual_code(value)
