"""A table as rows of text, whatever its source."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from qenv.errors import InputError

Row = tuple[int, list[str]]  # its number as the user sees it, and its cells
FROM_PYTHON = "the table"  # the name of a sheet that is not a file
HEAD_ROWS = 50  # the header must be among the first this many rows that are not empty
_LISTS = list, tuple, set, frozenset, np.ndarray


@dataclass(frozen=True)
class Sheet:
    """A table that can be read many times. Each call of ``cells`` starts a pass over the rows."""

    name: str
    cells: Callable[[], Iterable[Row]]
    delimiter: str | None = None  # None unless it is a text file
    size: Callable[[], int] = lambda: 0  # a quick count of the rows, where there is one
    lines: Callable[[], Iterable[str]] = list  # a text file's own lines, before splitting
    is_bare: bool = False  # whether it is known to have no header, as an array of numbers is
    form: str = ""  # such as "text with commas", for its owner
    row_name: Callable[[int], str] = "row {}".format  # says where a row is, given its number

    def rows(self, after: int = -1) -> Iterator[Row]:
        """Yield the rows, without empty rows, comments, or empty cells at a row's end."""
        for number, cells in self.cells():
            while cells and not cells[-1].strip(" \t\xa0\x1a"):
                cells.pop()
            if number <= after or not cells:
                continue
            is_comment = cells[0].startswith("#") and (len(cells) == 1 or cells[0][:2] == "# ")
            if not is_comment:
                yield number, cells

    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))


class Several(str):
    """The text of a cell that held a list or a set, as one from Python or JSON can."""

    entries: tuple[str, ...]


def as_text(value: object) -> str:
    if type(value) is str:
        return value
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, _LISTS) and np.iterable(value):
        cell = Several(value)
        cell.entries = tuple(map(as_text, value))
        return cell
    return "" if value is None else str(value)


def check_size(path: Path, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{path} holds {size / 1e6:,.0f} MB; the limit is {most / 1e6:,.0f} MB")
