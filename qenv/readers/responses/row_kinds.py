"""Telling a header from the rows around it: titles, keys and answers."""

from dataclasses import replace
from itertools import pairwise

from qenv.readers.responses.gradebooks import gradebook_kind
from qenv.readers.responses.items import Items, NewItems
from qenv.readers.responses.keys.in_columns import may_be_key_row
from qenv.readers.responses.keys.scoring import option_in, right_options
from qenv.readers.responses.layouts.long_columns import long_columns
from qenv.readers.responses.options import Options
from qenv.readers.responses.values import answer_in, are_answers
from qenv.readers.tables.cells import as_number, is_number, stored, text
from qenv.readers.tables.sheet import Row

_HIGHEST_MARK = 100  # in a table with no header; numbers above it are taken for headings


def is_a_key_row(row: Row, options: Options) -> bool:
    """Whether a row is a key, and not a header with a column of keys."""
    cells = [stored(cell) for cell in row[1]]
    if not may_be_key_row((row[0], cells[:1]), options) or _rise(cells[1:]):
        return False
    short = sum(all(len(option) == 1 for option in right_options(cell)) for cell in cells[1:])
    return 2 * short >= len(cells)


def as_a_row_of_data(
    cells: list[str], head: list[Row], index: int, items: Items, options: Options
) -> bool | None:
    """Return None if the row could be a header, or else whether it has nothing but answers."""
    own = options.missing.all_blanked(cells)
    if options.key and holds_options(own):
        return all(len(option_in(cell)) <= 1 for cell in own)
    if options.expects_marks and _holds_marks(cells, items, options):
        return None not in map(as_number, own)
    if _holds_answers(cells, items, options):
        return are_answers(own)
    has_key_above = any(is_a_key_row(row, options) for row in head[:index])
    return False if has_key_above and holds_options(own) else None


def holds_options(cells: list[str]) -> bool:
    """Whether a row is mostly single letters or digits, which do not rise as headings would."""
    options = [option for cell in cells if len(option := option_in(stored(cell))) == 1]
    return 2 * len(options) > len(cells) > 1 and not _rise(options)


def _rise(cells: list[str]) -> bool:
    """Whether the cells run on as 1, 2, 3 or x, y, z do."""
    return len(cells) > 2 and all(
        len(a) == len(b) == 1 and ord(b) == ord(a) + 1 for a, b in pairwise(cells)
    )


def names_roles(cells: list[str], options: Options) -> bool:
    """Whether a row names two roles, and so is a header, though "Correct" is an answer too."""
    by_name = {role: name for role, name in options.columns.items() if not name.isdigit()}
    roles = long_columns([stored(cell) for cell in cells], replace(options, columns=by_name))
    return len(roles) > 1 and "item" in roles


def _holds_answers(cells: list[str], items: Items, options: Options) -> bool:
    """Whether a row holds answers, and not headings that happen to be 0 or 1."""
    answers = [cell for cell in cells if answer_in(cell) in (0, 1)]
    has_only_answers = are_answers(options.missing.all_blanked(cells))
    if len(answers) < (1 if len(cells) > 1 and has_only_answers else 2) or gradebook_kind(cells):
        return False
    numbers = [text(cell) for cell in cells if text(cell).isdigit()]
    if len(numbers) > 2 and numbers == [str(k) for k in range(len(numbers))]:
        return False
    if isinstance(items, NewItems):
        return True
    found = [items.find(cell) for cell in answers]
    is_whole = len(answers) == len(cells) or not has_only_answers
    return None in found or len(set(found)) < len(found) or not is_whole


def _holds_marks(cells: list[str], items: Items, options: Options) -> bool:
    """Whether a row is mostly marks, and not headings that happen to be numbers.

    Headings differ from each other, and rise, are large, or are the bank's ids.
    """
    spelled = [cell for cell in cells if is_number(cell)]
    numbers = [as_number(cell) or 0 for cell in spelled]
    words = sum(as_number(cell) is None for cell in cells)
    if len(numbers) <= words or gradebook_kind(cells):
        return False
    if len(set(numbers)) < len(numbers) or not all(map(is_number, cells[words + 1 :])):
        return options.reads_marks or not words
    if all(low < high for low, high in pairwise(numbers)) or max(numbers) > _HIGHEST_MARK:
        return False
    if not isinstance(items, NewItems):
        return sum(items.find(cell) is not None for cell in spelled) < min(2, len(spelled))
    return options.reads_marks or 0 in numbers


def is_one_answer(cells: list[str]) -> bool:
    """Whether a row holds an answer. A 1 that a 2 goes with is more likely a heading."""
    return any(answer_in(cell) in (0, 1) for cell in cells) and "2" not in map(text, cells)


def are_titles(rows: list[Row]) -> bool:
    """Whether no row could be a header, whose names a match by position would overrule."""
    return all(sum(bool(text(cell)) for cell in cells) == 1 for _, cells in rows)
