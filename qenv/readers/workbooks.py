"""Tables in xlsx workbooks."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from qenv.errors import InputError
from qenv.readers.sheet import Row, Sheet, as_text, check_size


def workbook_sheets(path: Path, most_bytes: int) -> list[Sheet]:
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(path, sum(part.file_size for part in archive.infolist()), most_bytes)
    except zipfile.BadZipFile as error:
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from error
    with _workbook(path) as book:
        titles = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return [Sheet(f"{path}, sheet {t!r}", partial(_workbook_rows, path, t)) for t in titles]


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


def _workbook_rows(path: Path, title: str) -> Iterator[Row]:
    with _workbook(path) as book:
        book[title].reset_dimensions()  # some writers record a size that is too small
        for number, values in enumerate(book[title].iter_rows(values_only=True), 1):
            yield number, [as_text(value) for value in values]
