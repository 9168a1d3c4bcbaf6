"""A table from a text file, a workbook or Python, as rows of text."""

import csv
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from qenv.errors import InputError, some
from qenv.readers.decoding import detect_encoding
from qenv.storage import file_errors

Row = tuple[int, list[str]]  # its number as the user sees it, and its cells
HEAD_ROWS = 50  # the header must be among the first this many rows that are not empty
_DELIMITERS = "\t;|, "  # a comma comes late, since it may be a decimal mark
_BLANK = ' \t\r\n\x1a,;|"\xa0'
_COMMA_NUMBER = re.compile(r"\s*[-+−]?\d+(,\d+)?\s*")


@dataclass(frozen=True)
class Sheet:
    """``cells`` starts a fresh pass over the rows."""

    name: str
    cells: Callable[[], Iterable[Row]]
    delimiter: str | None = None  # None unless it is a text file
    size: Callable[[], int] = lambda: 0  # a quick count of the rows, where there is one

    def rows(self, after: int = 0) -> Iterator[Row]:
        """Without empty rows, comments, or empty cells at a row's end."""
        for number, cells in self.cells():
            while cells and not cells[-1].strip(" \t\xa0\x1a"):
                cells.pop()
            if number > after and cells and not _is_comment(cells):
                yield number, cells

    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))


def open_sheet(
    source: Any, has_header: Callable[[Sheet], bool], most_bytes: int, encoding: str | None
) -> Sheet:
    """The table in ``source``. In a workbook, it is the one sheet that ``has_header``."""
    if not isinstance(source, str | os.PathLike):
        return Sheet("the table", partial(_python_rows, source))
    path = Path(source)
    with file_errors("read", path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path} is a pipe or a device; save its contents to a file first")
        _check_size(path, path.stat().st_size, most_bytes)
        with path.open("rb") as file:
            magic = file.read(4)
        if magic == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{path} is an old or encrypted workbook; save it as xlsx or CSV")
        if magic != b"PK\x03\x04":
            return _text_sheet(path, detect_encoding(path, encoding))
    sheets = [sheet for sheet in _workbook_sheets(path, most_bytes) if sheet.head()]
    if len(sheets) > 1:
        fitting = [sheet for sheet in sheets if has_header(sheet)]
        if len(fitting) != 1:
            names = some(sheet.name for sheet in fitting or sheets)
            raise InputError(f"cannot tell which sheet to read ({names}); keep one in the file")
        return fitting[0]
    return sheets[0] if sheets else Sheet(str(path), list)


def _check_size(path: Path, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{path} holds {size / 1e6:,.0f} MB; the limit is {most / 1e6:,.0f} MB")


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and (len(cells) == 1 or cells[0].startswith("# "))


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with file_errors("read", path), path.open(encoding=encoding) as file:
        try:
            yield from file
        except UnicodeError as error:
            raise InputError(f"{path} is not valid {encoding}: {error}") from error


def _text_sheet(path: Path, encoding: str) -> Sheet:
    def filled() -> Iterator[str]:
        return (line for line in _lines(path, encoding) if line.strip(_BLANK))

    head = [line for line in islice(filled(), 4 * HEAD_ROWS) if not line.startswith("# ")]
    declared = re.fullmatch(r'"?sep=(.)"?\n', head[0], re.IGNORECASE) if head else None
    delimiter = declared[1] if declared else _delimiter(head)
    rows = partial(_text_rows, path, encoding, delimiter)
    return Sheet(str(path), rows, delimiter, lambda: sum(1 for _ in filled()))


def _delimiter(lines: list[str]) -> str:
    """The first that splits most lines. A tab stands in where there is one column."""
    numbers = [bool(_COMMA_NUMBER.fullmatch(line)) for line in lines]
    first = numbers.index(True) if any(numbers) else 0
    if first and all(numbers[first:]) and "," not in lines[first - 1]:
        return "\t"  # one heading, above numbers with decimal commas
    unquoted = [re.sub(r'"[^"]*"', "x", line).strip() for line in lines]
    for delimiter in _DELIMITERS:
        splits = Counter(delimiter in line for line in unquoted)
        if splits[True] >= max(splits[False], 1) and delimiter in unquoted[-1] + unquoted[-2:][0]:
            return delimiter
    return next((d for d in _DELIMITERS[:-1] if any(d in line for line in lines[-2:])), "\t")


def _text_rows(path: Path, encoding: str, delimiter: str) -> Iterator[Row]:
    record: list[str] = []

    def lines() -> Iterator[str]:
        for line in _lines(path, encoding):
            record.append(line.strip() + "\n" if delimiter == " " else line)
            yield record[-1]

    number = 1
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(record) > 1:  # an unclosed quote would swallow the rows after it
                list(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
            if number > 1 or not (cells and cells[0].lower().startswith("sep=")):
                yield number, cells
            number += len(record)
            record.clear()
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}; is a quote left open?") from error


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl  # slow to import, and few callers need it

    try:
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield book
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from error


def _workbook_sheets(path: Path, most_bytes: int) -> list[Sheet]:
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(path, sum(part.file_size for part in archive.infolist()), most_bytes)
    except zipfile.BadZipFile as error:
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from error
    with _workbook(path) as book:
        titles = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return [Sheet(f"{path}, sheet {t!r}", partial(_workbook_rows, path, t)) for t in titles]


def _workbook_rows(path: Path, title: str) -> Iterator[Row]:
    with _workbook(path) as book:
        book[title].reset_dimensions()  # some writers record a size that is too small
        for number, values in enumerate(book[title].iter_rows(values_only=True), 1):
            yield number, [_as_text(value) for value in values]


def _python_rows(table: Any) -> Iterator[Row]:
    rows: Iterable[Any]
    if hasattr(table, "columns") and hasattr(table, "to_numpy"):  # a data frame
        names = list(table.columns)
        is_unnamed = names == list(range(len(names)))
        rows = [names] * (not is_unnamed) + table.to_numpy().tolist()
        index = getattr(table, "index", None)
        if index is not None and (index.name or index.dtype.kind not in "iu"):
            labels = [index.name or ""] * (not is_unnamed) + list(index)
            rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    elif isinstance(table, Mapping):
        columns = [np.atleast_1d(np.asarray(column, object)) for column in table.values()]
        if len(set(map(len, columns))) != 1:
            raise InputError("the table's columns must be lists of one length")
        rows = [list(table), *zip(*columns, strict=True)]
    elif isinstance(table, np.ndarray) and table.dtype.names:
        rows = [table.dtype.names, *table.tolist()]
    elif isinstance(table, list | tuple) and table and isinstance(table[0], Mapping):
        names = list({name: None for record in table for name in record})
        rows = [names, *([record.get(name) for name in names] for record in table)]
    elif isinstance(table, list | tuple) or (hasattr(table, "__array__") and np.ndim(table)):
        rows = table if isinstance(table, list | tuple) else np.asarray(table)
    else:
        raise InputError(f"expected a path, an array or a data frame, not {type(table).__name__}")
    for number, row in enumerate(rows, 1):
        values = row if np.iterable(row) and not isinstance(row, str) else [row]
        yield number, [_as_text(value) for value in values]


def _as_text(value: object) -> str:
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)
