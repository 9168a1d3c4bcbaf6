"""Reading a cell as a right answer, a wrong answer or a blank."""

from collections.abc import Iterable

import numpy as np

from qenv.errors import InputError
from qenv.readers.tables.cells import as_number, cell_error, text
from qenv.readers.tables.sheet import Sheet
from qenv.responses.packed import UNANSWERED

_WORDS = {
    "true": 1,
    "false": 0,
    "yes": 1,
    "no": 0,
    "correct": 1,
    "incorrect": 0,
    "right": 1,
    "wrong": 0,
}


class Answers(dict[str, int]):
    """Each spelling is worked out once, so that a row costs one look-up a cell."""

    def __missing__(self, cell: str) -> int:
        value = _WORDS.get(text(cell).lower(), as_number(cell))
        if value is None or (value not in (0, 1) and not np.isnan(value)) or "inf" in cell.lower():
            raise KeyError(cell)
        return self.setdefault(cell, UNANSWERED if np.isnan(value) else int(value))


def answer_in(cell: str) -> int | None:
    """0, 1 or UNANSWERED, and None if the cell holds something else."""
    try:
        return Answers()[cell]
    except KeyError:
        return None


def are_answers(cells: Iterable[str]) -> bool:
    """Whether the cells hold some answer, and otherwise only blanks."""
    found = set(map(answer_in, set(cells)))
    return None not in found and bool(found - {UNANSWERED})


def not_an_answer(cell: str) -> str:
    cause = f"{text(cell)[:40]!r} is not an answer; use 1 for right, 0 for wrong, or leave it empty"
    if (as_number(cell) or 0) > 0:
        return f"{cause}. If it is partial credit, the item is polytomous, which qenv cannot use"
    return cause


def bad_answer(sheet: Sheet, row: int, column: str, cell: str) -> InputError:
    return cell_error(sheet, row, text(column), not_an_answer(cell))
