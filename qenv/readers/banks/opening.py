"""Turning any source of a bank into rows, under their header if they have one."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from qenv.errors import warn
from qenv.readers.banks.headings import header_index, is_id_name
from qenv.readers.banks.programs import BankTable, is_pyirt, program_table, pyirt_table
from qenv.readers.tables.cells import heading, is_number
from qenv.readers.tables.sheet import FROM_PYTHON, HEAD_ROWS, Row, Sheet, as_text
from qenv.readers.tables.sources import open_sheet

_MOST_BYTES = 200_000_000


def open_bank(
    source: Any, encoding: str | None, columns: Mapping[str, str], expects_steps: bool = False
) -> BankTable:
    def has_header(sheet: Sheet) -> bool:
        return header_index(sheet.head(), columns.values()) is not None

    if is_pyirt(source):
        return pyirt_table(FROM_PYTHON, source, columns)
    if hasattr(source, "columns") and hasattr(source, "index") and hasattr(source, "to_numpy"):
        source = _with_index(source, columns)
    sheet = open_sheet(source, has_header, _MOST_BYTES, encoding)
    return program_table(sheet, columns) or BankTable(
        _with_commented_header(sheet, columns, expects_steps)
    )


def _with_index(frame: Any, columns: Mapping[str, str]) -> Any:
    """Put a data frame's index in its first column, unless it is the default 0, 1, 2..."""
    labels, name = list(frame.index), frame.index.name
    are_integers = frame.index.dtype.kind in "iu"
    if are_integers and not name and labels == list(range(len(labels))):
        return frame
    names = list(frame.columns)
    has_ids = "id" in columns or any(is_id_name(as_text(own)) for own in names)
    if are_integers and not name and 0 in labels and not has_ids:
        warn(
            f"{FROM_PYTHON}: its index gives the ids, but may be left over from sorting or "
            "filtering; settle it with --columns id=1 (the index) or --columns id=none"
        )
    corner = "" if names == list(range(len(names))) else name or ""
    rows = zip(labels, frame.to_numpy().tolist(), strict=True)
    return [[corner, *names], *([label, *row] for label, row in rows)]


def _with_commented_header(sheet: Sheet, columns: Mapping[str, str], expects_steps: bool) -> Sheet:
    """Recover a header that is written as a comment, with any separator, as by NumPy's savetxt."""
    head = [row for row in sheet.head() if sheet.delimiter != " " or row[1][0] != "#"]
    data = [row for row in head if any(map(is_number, row[1]))]
    if not data or header_index(head, columns.values()) is not None:
        return sheet
    raw = list(islice(sheet.cells(), 4 * HEAD_ROWS))
    width = max(len(cells) for _, cells in data)
    widths = {width} if is_number(data[0][1][0]) else {width, width - 1}
    widths |= {len(cells) for number, cells in raw if number == data[0][0]}  # with empty columns
    for number, cells in reversed(raw):
        if number < data[0][0] and cells and cells[0].startswith("#"):
            line = "\t".join(cells).strip("# \t")
            for separator in (r"\t+", r"[\t,;|]+", r"[\s,;|]+"):
                names = re.split(separator, line)
                # beta is not a known heading, but reading past it by position would be a guess.
                is_header = "beta" in map(heading, names)
                is_header |= header_index([(number, names)], columns.values(), expects_steps) == 0
                if is_header and len(names) in widths and all(map(heading, names)):
                    rows = partial(_under, (number, names), sheet, data[0][0])
                    return replace(sheet, cells=rows)
    return sheet


def _under(header: Row, sheet: Sheet, first: int) -> Iterator[Row]:
    yield header[0], list(header[1])
    yield from (row for row in sheet.rows(after=first - 1) if row[1][0] != "#")
