"""What the layouts of recorded answers share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from qenv.errors import InputError, warn
from qenv.readers.tables.cells import as_number, cell_error, heading, text
from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.arrays import Array, Ints
from qenv.support.checks import some

MOST_EXAMINEES = 1_000_000
UNANSWERED = 2  # beside the answers 0 and 1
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
_PEOPLE = ("examinee", "person", "candidate", "student", "subject", "respondent", "user")
_RARER = ("participant", "testtaker", "learner", "pupil", "model")
# Each role's headings, the most telling first.
EXAMINEE = (
    *(f"{name}{ending}" for name in _PEOPLE for ending in ("id", "")),
    *("id", "name", "fullname"),
    *(f"{name}{ending}" for name in _RARER for ending in ("id", "")),
    *(f"{name}name" for name in _PEOPLE + _RARER),
)
ITEM = ("itemid", "item", "questionid", "question", "docid", "taskid", "instanceid", "problemid")
ANSWER = (
    *("correct", "iscorrect", "score", "accuracy", "acc", "exactmatch", "resolved"),
    *("answer", "response", "resp", "mark", "points"),
)


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, str]
    blanks: str
    attempts: str


@dataclass
class Recorded:
    """What a layout's reader found. ``codes`` are 2 item + answer, examinee after examinee."""

    layout: str
    roles: dict[str, str]
    names: list[str]
    codes: Array
    counts: Ints
    notes: list[str] = field(default_factory=list)
    points: dict[int, float] = field(default_factory=dict)  # by item, where the file states them


class Items:
    """Finds the bank's items by id. Letter case counts only where it tells two items apart."""

    LEFT_OUT = -1

    def __init__(self, ids: Sequence[str], left_out: Sequence[str] = ()) -> None:
        self.ids = list(ids)
        self._exact = dict.fromkeys(left_out, self.LEFT_OUT)
        self._exact |= {name: k for k, name in enumerate(ids)}
        self._folded: dict[str, int | None] = {}
        for name, k in self._exact.items():
            self._folded[name.casefold()] = None if name.casefold() in self._folded else k
        self.met: set[int] = set()
        self.has_others = bool(left_out)  # whether the file may hold items that are not these

    def find(self, cell: str) -> int | None:
        name = text(cell)
        if name[:1] == "X" and name[1:2].isdigit() and name not in self._exact:
            name = name[1:] if name[1:] in self._exact else name  # R's name for a numeric heading
        return self._exact.get(name, self._folded.get(name.casefold()))


class NewItems(Items):
    """With no bank, each new name is a new item."""

    def find(self, cell: str) -> int | None:
        if (name := text(cell)) and name not in self._exact:
            self._exact[name] = len(self.ids)
            self.ids.append(name)
        return self._exact.get(name)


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


def column_of(rows: Iterable[Row], column: int) -> list[str]:
    return [cells[column] if column < len(cells) else "" for _, cells in rows]


def with_row_names(header: Row, below: list[Row]) -> Row:
    """R's write.table gives its row names no heading."""
    is_short = below and all(len(cells) == len(header[1]) + 1 for _, cells in below)
    return (header[0], ["", *header[1]]) if is_short else header


def body(sheet: Sheet, header: Row) -> Iterator[Row]:
    """The rows below the header. Where every heading is an answer too, a repeat of it is data."""
    may_repeat = any(as_number(cell) is None for cell in header[1])
    return (row for row in sheet.rows(after=header[0]) if not may_repeat or row[1] != header[1])


def column_named(cells: list[str], names: tuple[str, ...]) -> int | None:
    keys = [heading(cell) for cell in cells]
    return next((keys.index(name) for name in names if name in keys), None)


def columns_called(headings: list[str], name: str) -> list[int]:
    """What a user may mean by a name or, where no heading matches, by a number from 1."""
    for key in (text, heading):
        wanted = key(name)
        if found := [k for k, cell in enumerate(headings) if key(cell) == wanted != ""]:
            return found
    return [k for k in range(len(headings)) if str(k + 1) == name]


def chosen_column(headings: list[str], name: str) -> int | None:
    return next(iter(columns_called(headings, name)), None)


def label(headings: list[str], column: int) -> str:
    name = text(headings[column])
    return f"column {name!r}" if name else f"column {column + 1}"


def warn_of_unknown(name: str, unknown: list[str], items: Items) -> None:
    if unknown:
        items.has_others = True
        warn(f"{name}: ignored {len(unknown):,} items not in the bank: {some(unknown)}")


def not_an_answer(cell: str) -> str:
    cause = f"{text(cell)[:40]!r} is not an answer; use 1 for right, 0 for wrong, or leave it empty"
    if (as_number(cell) or 0) > 0:
        return f"{cause}. If it is partial credit, the item is polytomous, which qenv cannot use"
    return cause


def bad_answer(sheet: Sheet, row: int, column: str, cell: str) -> InputError:
    return cell_error(sheet, row, text(column), not_an_answer(cell))


def too_many(name: str) -> InputError:
    return InputError(f"{name} has more than {MOST_EXAMINEES:,} examinees, which is the limit")
