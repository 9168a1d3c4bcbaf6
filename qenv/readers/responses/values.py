"""Reading a cell as a right answer, a wrong answer or a blank."""

import math
import re
from collections.abc import Container, Iterable

from qenv.errors import InputError
from qenv.readers.responses.codes import MissingCodes, if_a_code
from qenv.readers.tables.cells import as_number, cell_error, text
from qenv.readers.tables.sheet import Row, Sheet
from qenv.responses.packed import UNANSWERED

_RIGHT_WORDS = ("true", "yes", "correct", "right")
_WRONG_WORDS = ("false", "no", "incorrect", "wrong")
_FRACTION = re.compile(r"(--|\d+(?:[.,]\d+)?) / (\d+(?:[.,]\d+)?)")  # as Google Forms writes a mark
IF_PARTIAL_CREDIT = (
    "If the numbers are scores with partial credit, --partial-credit keep reads them all, and "
    "--partial-credit full counts only full marks as right. If they are options chosen, score them "
    "against a key with --key"
)
HOW_TO_KEY = (
    "Give --key with the row, the column or the file that holds the right options, or add a row "
    "or a column called Key"
)
STATE_FULL_MARKS = "state the full marks, as in a heading 'Q1 /10' or a column max_score"


class MayHoldMarks(InputError):
    """A refusal that reading the cells as marks might lift."""

    is_stated = False  # whether the file states the full marks of the cell that was refused


def may_hold_marks(error: InputError, *, is_stated: bool = False) -> MayHoldMarks:
    refusal = MayHoldMarks(str(error))
    refusal.is_stated = is_stated
    return refusal


def answer_in(cell: str) -> int | None:
    """Return 0, 1 or UNANSWERED, or None if the cell holds something else."""
    if (word := text(cell).lower()) in _RIGHT_WORDS + _WRONG_WORDS:
        return int(word in _RIGHT_WORDS)
    if (value := as_number(cell)) in (0, 1):
        return int(value == 1)
    is_blank = value is not None and math.isnan(value) and "inf" not in cell.lower()
    return UNANSWERED if is_blank else None


class Answers(dict[str, int]):
    """Remembers the answer in each spelling of a cell, so that a row costs one look-up a cell.

    If the cells are marks ``out_of`` some number, full marks are right. Any other mark above 0 is
    no answer, and so raises ``KeyError``.
    """

    def __init__(self, missing: MissingCodes, out_of: float | None = None) -> None:
        self._missing, self._out_of = missing, out_of

    def __missing__(self, cell: str) -> int:
        answer = answer_in(own := self._missing.blanked(cell))
        if self._out_of and is_mark(own):
            answer = 1 if as_number(own) == self._out_of else None
        if answer is None:
            raise KeyError(cell)
        return self.setdefault(cell, answer)


class AnswersOutOf(dict[str, Answers]):
    """Has the ``Answers`` for each spelling of a cell of full marks."""

    def __init__(self, missing: MissingCodes) -> None:
        self._missing = missing

    def __missing__(self, cell: str) -> Answers:
        return self.setdefault(cell, Answers(self._missing, full_marks_in(cell)))


def full_marks_in(cell: str) -> float | None:
    """Read a cell of full marks, which are 0 for an ungraded item. Return None if it has none."""
    most = as_number(cell)
    return most if most is not None and 0 <= most < math.inf else None


def are_answers(cells: Iterable[str]) -> bool:
    """Whether the cells hold some answer, and otherwise only blanks."""
    found = set(map(answer_in, set(cells)))
    return None not in found and bool(found - {UNANSWERED})


def is_mark(cell: str) -> bool:
    """Whether the cell holds a number above 0."""
    return 0 < (as_number(cell) or 0) < math.inf


def as_fraction(cell: str) -> tuple[str, float] | None:
    """Split a cell such as "1.00 / 2" into its mark and its full marks. "--" is no mark."""
    if match := _FRACTION.fullmatch(text(cell)):
        return match[1].removeprefix("--"), as_number(match[2]) or 0
    return None


def is_letter(cell: str) -> bool:
    return len(letter := text(cell)) == 1 and letter.isalpha()


def not_an_answer(cell: str) -> str:
    if is_letter(cell):
        cause = f"{text(cell)!r} is an option chosen, and it has no key"
        return f"{cause}. {HOW_TO_KEY}. {if_a_code(cell)}"
    cause = f"{text(cell)[:40]!r} is not an answer; use 1 for right, 0 for wrong"
    if is_mark(cell):
        return f"{cause}, or leave it empty. {if_a_code(cell)}. {IF_PARTIAL_CREDIT}"
    return f"{cause}, or a mark if there is partial credit, or leave it empty. {if_a_code(cell)}"


def refusal_of(
    sheet: Sheet, row: int, column: str, cell: str, hint: str = "", *, is_stated: bool = False
) -> InputError:
    """Refuse a cell that holds no answer. ``is_stated`` says whether its full marks are known."""
    error = cell_error(sheet, row, column, not_an_answer(cell) + hint)
    return may_hold_marks(error, is_stated=is_stated) if is_mark(cell) else error


def row_of_answers(
    sheet: Sheet,
    headings: list[str],
    row: Row,
    columns: list[int],
    byte_of: dict[str, int],
    stated: Container[int] = (),
) -> bytes:
    """Look up a byte for each of a row's ``columns``, and refuse a cell that has none.

    ``stated`` holds the columns whose full marks are known.
    """
    number, cells = row
    try:
        return bytes(map(byte_of.__getitem__, map(cells.__getitem__, columns)))
    except KeyError as error:
        k = next(k for k in columns if cells[k] == error.args[0])
        raise refusal_of(
            sheet, number, text(headings[k]), cells[k], is_stated=k in stated
        ) from None
