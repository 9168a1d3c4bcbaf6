"""A key that is given apart from the answers: as a file, a sheet, a dict or a list."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from qenv.errors import InputError, warn
from qenv.readers.responses.headings import ITEM, KEY, column_named
from qenv.readers.tables.cells import heading, text
from qenv.readers.tables.delimited import DELIMITERS
from qenv.readers.tables.sheet import Several, Sheet, as_text
from qenv.readers.tables.sources import is_workbook, open_sheet, sheet_called
from qenv.readers.tables.xlsx import workbook_sheets
from qenv.support.checks import some

_MOST_BYTES = 20_000_000
_HEADINGS = (*KEY, "answer", "answers", "correct")
_FILE_NAME = re.compile(r".*\.(csv|tsv|txt|xlsx?|dat|key)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class GivenKey:
    source: str  # its name, for messages
    by_name: dict[str, str]  # the key, by the item's name in lower case
    is_a_list: bool = False  # then the names are the places on the list, from 1

    @cached_property
    def is_numbered(self) -> bool:
        return all(name.isdigit() for name in self.by_name)

    def of(self, *names: str) -> str:
        """Return the key of the item with one of these names, or "". Key 3 is also that of Q3."""
        own = [text(name).casefold() for name in names]
        if self.is_numbered:
            own += [match[1] for name in own if (match := re.fullmatch(r"\D*0*(\d+)", name))]
        return next((self.by_name[name] for name in own if name in self.by_name), "")


def given_key(key: Any, answers: Any, encoding: str | None, most_bytes: int) -> GivenKey | str:
    """Read the argument ``key``. Text that names no file or sheet is a row's or column's name."""
    is_series = hasattr(key, "to_dict") and np.ndim(key) == 1
    if isinstance(key, Mapping) or (is_series and key.index.dtype.kind not in "iu"):
        return _named(
            "the argument key", [(as_text(name), as_text(own)) for name, own in key.items()]
        )
    if isinstance(key, int):
        return str(key)
    if not isinstance(key, str | os.PathLike):
        if np.iterable(key) and np.ndim(np.array(key, object)) == 1:
            return _listed("the argument key", [as_text(value) for value in key])
        table = open_sheet(key, lambda _: True, _MOST_BYTES, None)
        found = _key_in(table)
        if isinstance(key, list | tuple) and _may_list_options(table, found):
            warn(
                f"the argument key was read as a table, with the items {some(found.by_name, 5)}. "
                "If each entry lists one item's right options, make the entries sets; if not, "
                "give a dict"
            )
        return found
    if isinstance(key, str):
        if is_workbook(answers) and not key.isdigit():
            sheets = workbook_sheets(Path(answers), most_bytes)
            if sheet := sheet_called(sheets, key):
                return _key_in(sheet)
        if not names_a_file(key, Path()):
            return text(key)
    delimiters = DELIMITERS.replace("|", "")  # which parts the options that a key accepts
    return _key_in(open_sheet(key, lambda _: True, _MOST_BYTES, encoding, delimiters=delimiters))


def _may_list_options(sheet: Sheet, key: GivenKey) -> bool:
    """Whether nothing shows that a list of lists is a table: no heading, and no numbered items."""
    has_heading = any(heading(cell) in _HEADINGS for _, cells in sheet.head()[:2] for cell in cells)
    counts = key.by_name.keys() == {str(k + 1) for k in range(len(key.by_name))}
    are_named = all(re.fullmatch(r"[^\W\d].*\d", name) for name in key.by_name)
    return not (has_heading or counts or are_named)


def names_a_file(key: str, folder: Path) -> bool:
    """Whether the text is meant for a file: there is one, or it ends as a file's name does."""
    with suppress(OSError, ValueError):  # any text may be a column's name
        if (folder / key).is_file():
            return True
    return bool(_FILE_NAME.fullmatch(key))


def _key_in(sheet: Sheet) -> GivenKey:
    """Read a table of items and their keys, in two columns or two rows, or a list of keys alone."""
    rows = [[c if isinstance(c, Several) else text(c) for c in cells] for _, cells in sheet.rows()]
    width = max(map(len, rows), default=0)
    if len(rows) == 1 or width <= 1:
        keys = [cell for cells in rows for cell in cells]
        keys = keys[1:] if keys and heading(keys[0]) in _HEADINGS else keys
        is_run_together = len(keys) == 1 and "|" not in keys[0] and not isinstance(keys[0], Several)
        return _listed(sheet.name, list(keys[0]) if is_run_together else keys)
    rows = [cells + [""] * (width - len(cells)) for cells in rows]
    if (column := column_named(rows[0], _HEADINGS)) is not None:
        names = column_named(rows[0], ITEM) or int(column == 0)
        return _named(sheet.name, [(cells[names], cells[column]) for cells in rows[1:]])
    if len(rows) == 2 and (width > 2 or _has_items_on_top(rows)):
        first = int(heading(rows[1][0]) in _HEADINGS)
        return _named(sheet.name, list(zip(*rows, strict=True))[first:])
    if width == 2:
        has_header = not rows[0][0] or heading(rows[0][0]) in ITEM
        return _named(sheet.name, [(name, key) for name, key in rows[has_header:]])
    raise InputError(
        f"{sheet.name} is not a key that can be read. Give it the two columns item and key, or a "
        "row of items above a row of keys"
    )


def _has_items_on_top(rows: list[list[str]]) -> bool:
    """Whether a table of two by two names its items in the first row, and not the first column.

    Items' names differ only in their numbers, or else are longer than their keys.
    """
    corner, beside, below = (re.sub(r"\d+", "0", cell) for cell in (*rows[0], rows[1][0]))
    if (corner == beside) != (corner == below):
        return corner == beside
    return len(rows[0][1]) > len(rows[1][1])


def _named(source: str, pairs: Sequence[tuple[str, str]]) -> GivenKey:
    by_name: dict[str, str] = {}
    for name, key in pairs:
        if by_name.setdefault(text(name).casefold(), key) != key:
            raise InputError(f"{source} gives the item {text(name)!r} two different keys")
    if not any(by_name.values()):
        raise InputError(f"{source} is empty")
    return GivenKey(source, by_name)


def _listed(source: str, keys: list[str]) -> GivenKey:
    by_place = _named(source, [(str(place), key) for place, key in enumerate(keys, 1)]).by_name
    return GivenKey(source, by_place, is_a_list=True)
