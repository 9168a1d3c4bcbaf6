"""Deciding whether a bank's table has a header, and which of its rows are items."""

from collections.abc import Mapping
from itertools import dropwhile, islice

from qenv.bank import MOST_ITEMS
from qenv.bank.headings import TOTALS
from qenv.errors import InputError, warn
from qenv.readers.banks.headerless import is_numbered_header, layout_without_header
from qenv.readers.banks.headings import header_index
from qenv.readers.banks.with_header import Layout, layout_from_header
from qenv.readers.tables.answer_strings import refuse_answer_strings
from qenv.readers.tables.cells import as_number, heading, is_number, padded, text
from qenv.readers.tables.sheet import HEAD_ROWS, Row, Sheet


def layout_and_rows(sheet: Sheet, columns: Mapping[str, str]) -> tuple[Layout, list[Row]]:
    """Return the layout, and the rows of items, each as wide as the layout."""
    rows = list(islice(sheet.rows(), MOST_ITEMS + HEAD_ROWS + 1))
    index = header_index(rows[:HEAD_ROWS], columns.values())
    has_index, title = False, None
    if index is None:  # pass over any title
        if not columns:
            refuse_answer_strings(sheet)
        data = list(dropwhile(lambda row: len(row[1]) == 1 and as_number(row[1][0]) is None, rows))
        data = data or rows
        start = len(rows) - len(data)
        if data and not any(map(is_number, data[0][1])):
            index = start  # a header, though none of its names is known
        elif data and is_numbered_header(data):
            has_index = not text(data.pop(0)[1][0])
        elif start and rows[start - 1][0] + 1 == data[0][0]:
            title = text(rows[start - 1][1][0])
    if index is not None:
        data = [row for row in rows[index + 1 :] if row[1] != rows[index][1]]
    if len(data) > MOST_ITEMS or len(rows) > MOST_ITEMS + HEAD_ROWS:
        raise InputError(f"{sheet.name} has more than {MOST_ITEMS:,} items, which is the limit")
    if not data:
        raise InputError(f"{sheet.name} has no items")
    if len(data) > 1 and heading(next(filter(text, data[-1][1]), "")) in TOTALS:
        warn(f"{sheet.name}: left out row {data.pop()[0]}, which holds totals")
    if index is None:
        layout = layout_without_header(sheet, data, columns, has_index)
    else:
        layout = layout_from_header(sheet, rows[index], data, columns)
    width = len(layout.names)
    if title and width == 1 and not columns:
        warn(
            f"{sheet.name}: the numbers under {title[:40]!r} were taken for difficulties; confirm "
            "it with --columns b=1"
        )
    return layout, list(padded(sheet, data, width))
