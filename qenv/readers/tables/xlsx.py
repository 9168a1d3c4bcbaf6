"""Tables in xlsx workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from qenv.errors import InputError
from qenv.readers.tables.cells import Uncalculated
from qenv.readers.tables.sheet import Row, Sheet, as_text, check_size

_FORMULA = re.compile(rb"[<:]f[ >/]")
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')


def workbook_sheets(path: Path, most_bytes: int) -> dict[str, Sheet]:
    """Return the visible sheets, by title."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(path, sum(part.file_size for part in archive.infolist()), most_bytes)
    except zipfile.BadZipFile as error:
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from error
    with _workbook(path) as book:
        has_formulas = _contains(path, "xl/worksheets/", _FORMULA)
        is_stale = has_formulas and _contains(path, "xl/workbook.xml", _RECALCULATE)
        titles = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    rows = partial(_formula_rows, is_stale=is_stale) if has_formulas else _workbook_rows
    return {
        t: Sheet(f"{path}, sheet {t!r}", partial(rows, path, t), form=f"sheet {t!r}")
        for t in titles
    }


def _contains(path: Path, prefix: str, pattern: re.Pattern[bytes]) -> bool:
    """Whether any part under ``prefix`` has the pattern. Searching XML is quicker than parsing."""
    with zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if name.startswith(prefix)):
            with archive.open(name) as part:
                end = b""
                while block := part.read(1 << 20):
                    if pattern.search(end + block):
                        return True
                    end = block[-32:]
    return False


@contextmanager
def _workbook(path: Path, *, values: bool = True) -> Iterator[Any]:
    import openpyxl  # slow to import, and few callers need it

    try:
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
                book = openpyxl.load_workbook(file, read_only=True, data_only=values)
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


def _formula_rows(path: Path, title: str, *, is_stale: bool) -> Iterator[Row]:
    """Yield a sheet's rows, marking each formula that has no stored value.

    openpyxl gives either values or formulas, so the sheet is read both ways side by side.
    """

    def as_cell(stored: Any, written: Any) -> str:
        is_absent = stored.value is None and stored.data_type != "str"  # "str" is a result of ""
        # Some writers store 0 for every formula, and ask for the workbook to be recalculated.
        if written.data_type == "f" and (is_absent or (is_stale and stored.value == 0)):
            return Uncalculated(f"{path}, sheet {title!r}, cell {written.coordinate}")
        return as_text(stored.value)

    with _workbook(path) as values, _workbook(path, values=False) as formulas:
        for book in (values, formulas):
            book[title].reset_dimensions()
        pairs = zip(values[title].iter_rows(), formulas[title].iter_rows(), strict=True)
        for number, (stored, written) in enumerate(pairs, 1):
            yield number, list(map(as_cell, stored, written))
