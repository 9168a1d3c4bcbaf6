"""Telling what kind of source a table comes from."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qenv.errors import InputError
from qenv.readers.tables.delimited import DELIMITERS, text_sheet
from qenv.readers.tables.encodings import detect_encoding
from qenv.readers.tables.frames import python_rows
from qenv.readers.tables.sheet import FROM_PYTHON, Sheet, check_size
from qenv.readers.tables.xlsx import workbook_sheets
from qenv.support.checks import some
from qenv.support.storage import file_errors

_WORKBOOK, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # their first bytes


def open_sheet(
    source: Any,
    has_header: Callable[[Sheet], bool],
    most_bytes: int,
    encoding: str | None,
    *,
    title: str | None = None,
    how_to_choose: str = "keep one in the file",
    delimiters: str = DELIMITERS,
) -> Sheet:
    """Open the table in ``source``.

    In a workbook it is the sheet with this ``title`` or number, or else the one that
    ``has_header``.
    """
    if not isinstance(source, str | os.PathLike):
        return Sheet(FROM_PYTHON, partial(python_rows, source))
    path = Path(source)
    with file_errors("read", path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path} is a pipe or a device; save its contents to a file first")
        check_size(path, path.stat().st_size, most_bytes)
        if _first_bytes(path) == _OLD_WORKBOOK:
            raise InputError(f"{path} is an old or encrypted workbook; save it as xlsx or CSV")
        if not is_workbook(path):
            return text_sheet(path, detect_encoding(path, encoding), delimiters)
    sheets = workbook_sheets(path, most_bytes)
    if title is not None:
        if (sheet := sheet_called(sheets, title)) is None:
            titles = some(sheets)
            raise InputError(
                f"{path} has no visible sheet {title!r}; --sheet takes one of {titles}"
            )
        return sheet
    sheets = {name: sheet for name, sheet in sheets.items() if sheet.head()}
    if len(sheets) > 1:
        fitting = {name: sheet for name, sheet in sheets.items() if has_header(sheet)}
        if len(fitting) != 1:
            titles = some(fitting or sheets)
            raise InputError(f"{path}: cannot tell which sheet to read ({titles}); {how_to_choose}")
        sheets = fitting
    return next(iter(sheets.values()), Sheet(str(path), list))


def is_workbook(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    with file_errors("read", path := Path(source)):
        return path.is_file() and _first_bytes(path) == _WORKBOOK


def sheet_called(sheets: dict[str, Sheet], title: str) -> Sheet | None:
    """Find a sheet by its title, in any letter case, or else by its number from 1."""
    folded = {name.strip().casefold(): sheet for name, sheet in sheets.items()}
    numbered = {str(number): sheet for number, sheet in enumerate(sheets.values(), 1)}
    return (numbered | folded).get(title.casefold())


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)
