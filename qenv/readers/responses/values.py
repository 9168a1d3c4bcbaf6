"""Reading a cell as a right answer, a wrong answer or a blank."""

import math
from collections.abc import Iterable

from qenv.readers.tables.cells import as_number, cell_error, text
from qenv.readers.tables.sheet import Row, Sheet
from qenv.responses.packed import UNANSWERED

_RIGHT_WORDS = ("true", "yes", "correct", "right")
_WRONG_WORDS = ("false", "no", "incorrect", "wrong")


def answer_in(cell: str) -> int | None:
    """Return 0, 1 or UNANSWERED, or None if the cell holds something else."""
    if (word := text(cell).lower()) in _RIGHT_WORDS + _WRONG_WORDS:
        return int(word in _RIGHT_WORDS)
    if (value := as_number(cell)) in (0, 1):
        return int(value == 1)
    is_blank = value is not None and math.isnan(value) and "inf" not in cell.lower()
    return UNANSWERED if is_blank else None


class Answers(dict[str, int]):
    """Remembers the answer in each spelling of a cell, so that a row costs one look-up a cell."""

    def __missing__(self, cell: str) -> int:
        if (answer := answer_in(cell)) is None:
            raise KeyError(cell)
        return self.setdefault(cell, answer)


def are_answers(cells: Iterable[str]) -> bool:
    """Whether the cells hold some answer, and otherwise only blanks."""
    found = set(map(answer_in, set(cells)))
    return None not in found and bool(found - {UNANSWERED})


def not_an_answer(cell: str) -> str:
    cause = f"{text(cell)[:40]!r} is not an answer; use 1 for right, 0 for wrong, or leave it empty"
    if (as_number(cell) or 0) > 0:
        return f"{cause}. If it is partial credit, the item is polytomous, which qenv cannot use"
    return cause


def row_of_answers(
    sheet: Sheet, headings: list[str], row: Row, columns: list[int], byte_of: dict[str, int]
) -> bytes:
    """Look up a byte for each of a row's ``columns``, and refuse a cell that has none."""
    number, cells = row
    try:
        return bytes(map(byte_of.__getitem__, map(cells.__getitem__, columns)))
    except KeyError as error:
        k = next(k for k in columns if cells[k] == error.args[0])
        raise cell_error(sheet, number, text(headings[k]), not_an_answer(cells[k])) from None
