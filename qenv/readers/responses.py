"""Reading real examinees' recorded answers, in wide or long format."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from qenv.arrays import Array, Ints
from qenv.bank import Bank
from qenv.errors import InputError, some, warn
from qenv.readers.cells import TOTALS, as_number, cell_error, heading, row_too_long, text
from qenv.readers.sheets import HEAD_ROWS, Row, Sheet, open_sheet

MOST_EXAMINEES = 1_000_000
_MOST_BYTES = 4_000_000_000
_CHUNK_CELLS = 1_000_000
_MISSING = 2  # beside the answers 0 and 1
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
_PEOPLE = ("examinee", "person", "candidate", "student", "subject", "respondent", "user", "")
_EXAMINEE = tuple(f"{name}{ending}" for name in _PEOPLE for ending in ("id", "") if name + ending)
_ITEM = ("itemid", "item", "questionid", "question")
_ANSWER = ("correct", "iscorrect", "score", "answer", "response", "resp")


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """Recorded answers to a bank's items. ``read_responses`` builds one.

    Attributes:
        examinees: Their names in the order of the file, or their numbers from 1.
        items: The bank's ids.
    """

    examinees: tuple[str, ...]
    items: tuple[str, ...]
    # Sparse, so that memory follows the answers given: 2 item + answer, examinee after examinee.
    _codes: Array
    _starts: Ints

    def __len__(self) -> int:
        return len(self.examinees)

    def __repr__(self) -> str:
        return f"<Responses: {len(self):,} examinees, {len(self._codes):,} answers>"

    def matrix(self, start: int = 0, stop: int | None = None) -> Ints:
        """[examinee, item] for a range of examinees: 1 right, 0 wrong, −1 not answered."""
        starts = self._starts[start : None if stop is None else stop + 1]
        codes = self._codes[starts[0] : starts[-1]]
        answers = np.full((len(starts) - 1, len(self.items)), -1, np.int8)
        answers[np.repeat(np.arange(len(answers)), np.diff(starts)), codes >> 1] = codes & 1
        return answers


def read_responses(source: Any, bank: Bank, *, encoding: str | None = None) -> Responses:
    """Answers from a file or a data frame, matched to the bank by item id.

    Wide format has a column for each item. Long format has the columns examinee, item and answer.
    """
    items = _Items(bank)
    sheet = open_sheet(source, lambda s: bool(_header(s, items)), _MOST_BYTES, encoding)
    if not (header := _header(sheet, items)):
        first = sheet.head()[:1]
        raise InputError(
            f"{sheet.name}, row {first[0][0]}: no column ({some(map(text, first[0][1]), 5)}) is an "
            f"item of the bank ({some(bank.ids, 5)}), nor are they examinee, item and answer"
            if first
            else f"{sheet.name} is empty"
        )
    read = _read_long if _long_columns(header[1]) else _read_wide
    names, codes, counts = read(sheet, header, items)
    if not len(codes):
        raise InputError(f"{sheet.name} has no answers to the bank's items")
    if silent := [names[k] for k in np.flatnonzero(counts == 0)]:
        warn(f"{sheet.name}: left out {len(silent):,} examinees with no answers: {some(silent)}")
    if unmet := [name for k, name in enumerate(bank.ids) if k not in items.met]:
        warn(f"{sheet.name} lacks {len(unmet):,} of the bank's items, never asked: {some(unmet)}")
    starts = np.concatenate([[0], counts[counts > 0].cumsum()])
    return Responses(tuple(names[k] for k in np.flatnonzero(counts)), bank.ids, codes, starts)


class _Items:
    """Finds the bank's items by id. Letter case counts only where it tells two items apart."""

    LEFT_OUT = -1

    def __init__(self, bank: Bank) -> None:
        self._exact = dict.fromkeys(bank.left_out, self.LEFT_OUT)
        self._exact |= {name: k for k, name in enumerate(bank.ids)}
        self._folded: dict[str, int | None] = {}
        for name, k in self._exact.items():
            self._folded[name.casefold()] = None if name.casefold() in self._folded else k
        self.met: set[int] = set()

    def find(self, cell: str) -> int | None:
        name = text(cell)
        if name[:1] == "X" and name[1:2].isdigit() and name not in self._exact:
            name = name[1:] if name[1:] in self._exact else name  # R's name for a numeric heading
        return self._exact.get(name, self._folded.get(name.casefold()))


class _Answers(dict[str, int]):
    """Each spelling is worked out once, so that a row costs one look-up a cell."""

    def __missing__(self, cell: str) -> int:
        value = _WORDS.get(text(cell).lower(), as_number(cell))
        if value is None or (value not in (0, 1) and not np.isnan(value)):
            raise KeyError(cell)
        return self.setdefault(cell, _MISSING if np.isnan(value) else int(value))


def _bad_answer(sheet: Sheet, row: int, column: str, cell: str) -> InputError:
    cause = f"{text(cell)[:40]!r} is not an answer; use 1 for right, 0 for wrong, or leave it empty"
    return cell_error(sheet, row, text(column), cause)


def _too_many(sheet: Sheet) -> InputError:
    return InputError(
        f"{sheet.name} has more than {MOST_EXAMINEES:,} examinees, which is the limit"
    )


def _header(sheet: Sheet, items: _Items) -> Row | None:
    for row in sheet.head():
        if _long_columns(row[1]) or any(items.find(cell) is not None for cell in row[1]):
            return row
    return None


def _body(sheet: Sheet, header: Row) -> Iterator[Row]:
    """The rows below the header. Where every heading is an answer too, a repeat of it is data."""
    may_repeat = any(as_number(cell) is None for cell in header[1])
    return (row for row in sheet.rows(after=header[0]) if not may_repeat or row[1] != header[1])


def _column(cells: list[str], names: tuple[str, ...]) -> int | None:
    keys = [heading(cell) for cell in cells]
    return next((keys.index(name) for name in names if name in keys), None)


def _long_columns(cells: list[str]) -> list[int]:
    columns = [_column(cells, names) for names in (_EXAMINEE, _ITEM, _ANSWER)]
    return [] if None in columns else [column for column in columns if column is not None]


def _read_wide(sheet: Sheet, header: Row, items: _Items) -> tuple[list[str], Array, Ints]:
    if sheet.size() > MOST_EXAMINEES + HEAD_ROWS:
        raise _too_many(sheet)
    rows, headings = _body(sheet, header), header[1]
    head = list(islice(rows, HEAD_ROWS))
    if head and all(len(cells) == len(headings) + 1 for _, cells in head):
        headings = ["", *headings]  # R's write.table gives its row names no heading
    columns, name_column = _wide_columns(sheet, (header[0], headings), items)

    answers, rows = _Answers(), chain(head, rows)
    names: list[str] = []
    codes, counts = array("I"), array("q")
    twice_items = 2 * np.array(list(columns.values()), np.uint32)
    while chunk := list(islice(rows, _CHUNK_CELLS // len(headings) + 1)):
        block = bytearray()
        for number, cells in chunk:
            if len(cells) > len(headings):
                raise row_too_long(sheet, number, len(cells), len(headings))
            cells += [""] * (len(headings) - len(cells))
            name = "" if name_column is None else text(cells[name_column])
            if name and heading(name) in TOTALS:
                warn(f"{sheet.name}: left out row {number}, which holds totals")
                continue
            try:
                block += bytes(map(answers.__getitem__, map(cells.__getitem__, columns)))
            except KeyError as error:
                column = next(k for k in columns if cells[k] == error.args[0])
                raise _bad_answer(sheet, number, headings[column], cells[column]) from None
            names.append(name or str(len(names) + 1))
        if len(names) > MOST_EXAMINEES:
            raise _too_many(sheet)
        table = np.frombuffer(block, np.uint8).reshape(-1, len(columns))
        codes.frombytes((twice_items + table)[table != _MISSING].tobytes())
        counts.extend((table != _MISSING).sum(axis=1).tolist())
    return names, np.asarray(codes), np.asarray(counts)


def _wide_columns(sheet: Sheet, header: Row, items: _Items) -> tuple[dict[int, int], int | None]:
    """Each column's item, and the column of the examinees' names."""
    (number, headings), columns, others = header, {}, []
    for column, name in enumerate(headings):
        item = items.find(name)
        if item is None:
            others.append(column)
        elif item in items.met:
            raise cell_error(sheet, number, text(name), "the item has two columns")
        elif item != items.LEFT_OUT:
            columns[column] = item
            items.met.add(item)
    if not columns:
        raise InputError(f"{sheet.name} has no answers to the bank's items")
    named = _column([headings[k] for k in others], (*_EXAMINEE, "name", "unnamed0", ""))
    name_column = None if named is None else others.pop(named)
    if unknown := [text(headings[k]) for k in others if text(headings[k])]:
        warn(f"{sheet.name}: ignored {len(unknown):,} columns not in the bank: {some(unknown)}")
    return columns, name_column


def _read_long(sheet: Sheet, header: Row, items: _Items) -> tuple[list[str], Array, Ints]:
    headings = header[1]
    who, what, how = _long_columns(headings)
    answers, people, codes, numbers = _Answers(), array("I"), array("I"), array("I")
    examinees: dict[str, int] = {}
    found: dict[str, int | None] = {}
    for number, cells in _body(sheet, header):
        if len(cells) > len(headings):
            raise row_too_long(sheet, number, len(cells), len(headings))
        cells += [""] * (len(headings) - len(cells))
        if not (name := text(cells[who])):
            raise cell_error(sheet, number, text(headings[who]), "the examinee is missing")
        person = examinees.setdefault(name, len(examinees))
        if person >= MOST_EXAMINEES:
            raise _too_many(sheet)
        if cells[what] not in found:
            found[cells[what]] = items.find(cells[what])
        item = found[cells[what]]
        if item is None or item == items.LEFT_OUT:
            continue
        try:
            answer = answers[cells[how]]
        except KeyError:
            raise _bad_answer(sheet, number, headings[how], cells[how]) from None
        if answer != _MISSING:
            people.append(person)
            codes.append(2 * item + answer)
            numbers.append(number)
    items.met.update(item for item in found.values() if item is not None)
    if unknown := [text(name) for name, item in found.items() if item is None]:
        warn(f"{sheet.name}: ignored {len(unknown):,} items not in the bank: {some(unknown)}")

    pairs = np.asarray(people, np.int64) << 32 | np.asarray(codes) >> 1
    order = np.argsort(pairs, kind="stable")
    for k in np.flatnonzero(np.diff(pairs[order]) == 0)[:1]:
        cause = f"the examinee answered this item in row {numbers[order[k]]} too"
        raise cell_error(sheet, numbers[order[k + 1]], text(headings[what]), cause)
    counts = np.bincount(np.asarray(people, np.int64), minlength=len(examinees))
    return list(examinees), np.asarray(codes)[order], counts
