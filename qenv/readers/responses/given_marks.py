"""A file's own marks, as they are held between reading them and turning them into scores."""

import math
from dataclasses import dataclass

import numpy as np

from qenv.readers.responses.codes import MissingCodes
from qenv.readers.responses.gradebooks import NOT_MARKED
from qenv.readers.responses.values import answer_in, refusal_of
from qenv.readers.tables.cells import as_number, text
from qenv.readers.tables.sheet import Row, Sheet
from qenv.responses.packed import UNANSWERED
from qenv.support.arrays import Array, Bools, Floats, Ints

# A cell is a mark of 0 or more, NaN if it is blank, or one of these.
FULL = math.inf  # a word such as "correct", which earns the item's full marks
NOT_MET = -1.0  # unlike a blank, never a wrong answer
DECIMALS = 6  # marks that agree to this many places are the same mark


class MarkCells(dict[str, float]):
    """Remembers the mark in each spelling of a cell. A cell that has none raises KeyError."""

    def __init__(self, missing: MissingCodes, excused: frozenset[str] = frozenset()) -> None:
        self._missing, self._excused = missing, NOT_MARKED | excused

    def __missing__(self, cell: str) -> float:
        answer, value = answer_in(self._missing.blanked(cell)), as_number(cell)
        if text(cell).lower() in self._excused:
            mark = NOT_MET
        elif answer == UNANSWERED:
            mark = math.nan
        elif value is None and answer is not None:
            mark = FULL if answer else 0.0
        elif value is not None and 0 <= value < math.inf:
            mark = abs(round(value, DECIMALS))
        else:
            raise KeyError(cell)
        return self.setdefault(cell, mark)

    def of_row(
        self, sheet: Sheet, headings: list[str], row: Row, columns: list[int]
    ) -> list[float]:
        """Look up the mark in each of a row's ``columns``, and refuse a cell that has none."""
        try:
            return list(map(self.__getitem__, map(row[1].__getitem__, columns)))
        except KeyError as error:
            k = next(k for k in columns if row[1][k] == error.args[0])
            raise refusal_of(sheet, row[0], text(headings[k]), row[1][k]) from None


@dataclass(frozen=True, eq=False)
class GivenMarks:
    """Each examinee's items and marks, listed examinee after examinee."""

    sizes: Ints  # [examinee]: the number of marks
    items: Array  # [answer]
    marks: Floats  # [answer]; NaN is a blank that counts as a wrong answer
    rows: Array  # [answer]: its row or line in the file

    def __len__(self) -> int:
        return len(self.marks)

    def counts(self) -> Ints:
        return self.sizes

    def examinees(self) -> Ints:
        """Return the examinee who gave each answer."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def of_examinees(self, kept: Bools) -> "GivenMarks":
        own = np.repeat(kept, self.sizes)
        return GivenMarks(self.sizes[kept], self.items[own], self.marks[own], self.rows[own])


class MarkCollector:
    """Collects tables of marks as they are read, as ``Packer`` does tables of scores."""

    def __init__(self, *, blanks_are_wrong: bool) -> None:
        self._blanks_are_wrong = blanks_are_wrong
        empty = np.zeros(0, np.uint32)
        self._parts: list[tuple[Array, ...]] = [(np.zeros(0, np.int64), empty, np.zeros(0), empty)]
        self.blanks = 0  # of the examinees who were not absent

    def add(self, items: Array, table: Floats, rows: Array) -> None:
        """Add an [examinee, column] table, given each column's item and each cell's row."""
        order = np.argsort(items)
        table, rows = table[:, order], np.broadcast_to(rows, table.shape)[:, order]
        is_kept = table >= 0
        is_blank = np.isnan(table) & is_kept.any(axis=1, keepdims=True)
        self.blanks += int(is_blank.sum())
        if self._blanks_are_wrong:
            is_kept |= is_blank
        met = np.broadcast_to(items[order].astype(np.uint32), table.shape)[is_kept]
        places = rows[is_kept].astype(np.uint32)
        self._parts.append((is_kept.sum(axis=1), met, table[is_kept], places))

    def collected(self) -> GivenMarks:
        return GivenMarks(*(np.concatenate(part) for part in zip(*self._parts, strict=True)))
