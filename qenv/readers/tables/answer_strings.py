"""Recognising scanners' files, in which all of a person's answers are one word."""

import re

from qenv.errors import InputError
from qenv.readers.tables.cells import as_number, text
from qenv.readers.tables.sheet import Sheet

_STRING = re.compile(r"[a-hx.*_-]{5,}|[\d*_]{5,}", re.IGNORECASE)
_FEWEST_ROWS = 3


def refuse_answer_strings(sheet: Sheet) -> None:
    """Refuse a table whose rows are an id and a string of options. The ids could pass for items."""
    rows = [[text(cell) for cell in cells] for _, cells in sheet.head()]
    if rows and not _STRING.fullmatch(rows[0][-1]):
        rows = rows[1:]  # a header
    strings = [cells[-1] for cells in rows]
    if len(rows) < _FEWEST_ROWS or any(len(cells) != 2 for cells in rows):
        return
    has_fractions = any((as_number(cells[0]) or 0) % 1 for cells in rows)
    if has_fractions or len(set(map(len, strings))) > 1 or 2 * len(set(strings)) <= len(rows):
        return
    if all(map(_STRING.fullmatch, strings)):
        raise InputError(
            f"{sheet.name}: each line is an id and a string of options or answers, such as "
            f"{strings[0][:20]!r}, which cannot be read. Give each item a column of its own, with "
            "a heading, and score any options with --key"
        )
