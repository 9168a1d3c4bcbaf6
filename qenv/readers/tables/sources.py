"""Telling what kind of source a table comes from."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qenv.errors import InputError
from qenv.readers.tables.delimited import text_sheet
from qenv.readers.tables.encodings import detect_encoding
from qenv.readers.tables.frames import python_rows
from qenv.readers.tables.sheet import FROM_PYTHON, Sheet, check_size
from qenv.readers.tables.xlsx import workbook_sheets
from qenv.support.checks import some
from qenv.support.storage import file_errors


def open_sheet(
    source: Any, has_header: Callable[[Sheet], bool], most_bytes: int, encoding: str | None
) -> Sheet:
    """Open the table in ``source``. In a workbook, it is the one sheet that ``has_header``."""
    if not isinstance(source, str | os.PathLike):
        return Sheet(FROM_PYTHON, partial(python_rows, source))
    path = Path(source)
    with file_errors("read", path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path} is a pipe or a device; save its contents to a file first")
        check_size(path, path.stat().st_size, most_bytes)
        with path.open("rb") as file:
            magic = file.read(4)
        if magic == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{path} is an old or encrypted workbook; save it as xlsx or CSV")
        if magic != b"PK\x03\x04":
            return text_sheet(path, detect_encoding(path, encoding))
    sheets = [sheet for sheet in workbook_sheets(path, most_bytes) if sheet.head()]
    if len(sheets) > 1:
        fitting = [sheet for sheet in sheets if has_header(sheet)]
        if len(fitting) != 1:
            names = some(sheet.name for sheet in fitting or sheets)
            raise InputError(f"cannot tell which sheet to read ({names}); keep one in the file")
        return fitting[0]
    return sheets[0] if sheets else Sheet(str(path), list)
