"""Marks in a column for each item, of which each must be 0 or the item's full marks."""

import math

import numpy as np

from qenv.errors import InputError
from qenv.readers.responses.codes import MissingCodes, if_a_code, is_usual_code
from qenv.readers.responses.gradebooks import NOT_MARKED
from qenv.readers.responses.values import (
    IF_PARTIAL_CREDIT,
    STATE_FULL_MARKS,
    answer_in,
    may_hold_marks,
)
from qenv.readers.tables.cells import as_number, cell_error, text
from qenv.readers.tables.sheet import Sheet
from qenv.responses.packed import EXCUSED
from qenv.support.arrays import Array
from qenv.support.checks import some

_MOST_POINTS = 10  # a usual code above this is seldom a mark


class Marks(dict[str, int]):
    """Gives each cell a byte: 0, 1, UNANSWERED, EXCUSED, or one from 2 up for each other mark."""

    def __init__(
        self, sheet: Sheet, headings: list[str], missing: MissingCodes, excused: frozenset[str]
    ) -> None:
        self._sheet, self._headings, self._missing = sheet, headings, missing
        self._excused = NOT_MARKED | excused
        self._values = [0.0, 1.0]  # the mark that each byte stands for
        self._first_rows: dict[int, dict[float, int]] = {}  # by column and positive mark

    def __missing__(self, cell: str) -> int:
        is_excused = text(cell).lower() in self._excused
        code = EXCUSED if is_excused else answer_in(self._missing.blanked(cell))
        if code is None:
            value = as_number(cell)
            if value is None or not 0 < value < math.inf or len(self._values) >= EXCUSED:
                raise KeyError(cell)
            if value not in self._values:
                self._values.append(value)
            code = self._values.index(value)
        return self.setdefault(cell, code)

    def note(self, table: Array, numbers: list[int], columns: list[int]) -> None:
        """Remembers where each column's positive marks first occur."""
        for code in range(1, len(self._values)):
            holds = table == code
            for k in np.flatnonzero(holds.any(axis=0)):
                rows = self._first_rows.setdefault(columns[k], {})
                if self._values[code] not in rows:
                    rows[self._values[code]] = numbers[holds[:, k].argmax()]

    def are_mixed(self) -> bool:
        return any(len(rows) > 1 for rows in self._first_rows.values())

    def check(self, full: dict[int, float], *, are_marks: bool) -> dict[int, float]:
        """Refuses partial credit, and returns each column's full marks where they are known.

        Full marks that are not stated are 1, unless a total shows that the cells ``are_marks``.
        """
        odd, known = [], dict(full)
        for column, rows in self._first_rows.items():
            most = full.get(column, max(rows) if are_marks else 1)
            odd += [(row, column, mark, most) for mark, row in rows.items() if mark != most]
            if are_marks:
                known[column] = most
        if odd:
            is_stated = all(column in full for _, column, _, _ in odd)
            raise may_hold_marks(self._refusal(odd), is_stated=is_stated)
        return known

    def _refusal(self, odd: list[tuple[int, int, float, float]]) -> InputError:
        row, column, mark, most = min(odd)
        names = [text(self._headings[k]) for k in sorted({k for _, k, _, _ in odd})]
        cause = (
            f"'{mark:g}' is not an answer; use 1 for right, 0 for wrong, or leave it empty"
            if most == 1
            else f"'{mark:g}' is neither 0 nor the full {most:g}"
        )
        if all(is_usual_code(mark) and mark > _MOST_POINTS for _, _, mark, _ in odd):
            cause += f". {if_a_code(f'{mark:g}')}. If it is a mark, {STATE_FULL_MARKS}"
            return cell_error(self._sheet, row, text(self._headings[column]), cause)
        cause += (
            f". The file looks polytomous: the columns {some(names)} hold scores other than 0 and "
            f"full marks. {IF_PARTIAL_CREDIT}. Full marks may be stated in a row named Points "
            "Possible. If a column is not an item, give --drop NAME"
        )
        cause += "" if mark % 1 else f". {if_a_code(f'{mark:g}')}"
        return cell_error(self._sheet, row, text(self._headings[column]), cause)
