"""What the text in a cell means."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator

from qenv.bank.headings import key_of
from qenv.errors import InputError
from qenv.readers.tables.sheet import Row, Sheet

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "–", "—"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
_FORCED_TEXT = re.compile(r'="(.*)"')  # how exports stop a spreadsheet reformatting a cell


class Uncalculated(str):
    """Stands for a formula with no stored value, and says where it is. ``text`` refuses it."""

    __slots__ = ()


def text(cell: str) -> str:
    """Return the cell without stray spaces and invisible marks."""
    if type(cell) is Uncalculated:
        raise InputError(
            f"{cell} holds a formula with no stored value; open the workbook in a spreadsheet "
            "program, recalculate it and save it"
        )
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\xa0", " ")
    cell = cell.strip()
    return forced[1] if cell.startswith("=") and (forced := _FORCED_TEXT.fullmatch(cell)) else cell


def stored(cell: str) -> str:
    """Return the cell, or an empty one in place of a formula with no stored value."""
    return "" if isinstance(cell, Uncalculated) else cell


def heading(cell: str) -> str:
    """Reduce a column's name to a key that ignores case, spaces and punctuation."""
    return key_of(text(cell))


def as_number(cell: str) -> float | None:
    """Read a cell as a number. Return NaN if it is missing, and None if it is not a number."""
    value = unicodedata.normalize("NFKC", text(cell)).lower().removeprefix("'")
    if value in MISSING or value.lstrip("+-") in ("inf", "infinity"):
        return math.nan
    value = value.replace("−", "-").replace("–", "-").replace(",", ".")
    share = 0.01 if value.endswith("%") else 1.0
    value = value.removesuffix("%").rstrip()
    return float(value) * share if _NUMBER.fullmatch(value) else None


def cell_error(sheet: Sheet, row: int, column: str, cause: str) -> InputError:
    return InputError(f"{sheet.name}, {sheet.row_name(row)}, column {column!r}: {cause}")


def padded(sheet: Sheet, rows: Iterable[Row], width: int) -> Iterator[Row]:
    """Fill each row to ``width`` with empty cells, and refuse a row that is longer."""
    for number, cells in rows:
        if len(cells) > width:
            hint = "give each column a heading, in one row"
            if sheet.delimiter == "," and _may_be_split(cells, width):
                hint = "is a comma both the separator and the decimal mark?"
            raise InputError(
                f"{sheet.name}, {sheet.row_name(number)}, column {width + 1}: the row has "
                f"{len(cells)} cells for {width} columns; {hint}"
            )
        yield number, cells if len(cells) == width else cells + [""] * (width - len(cells))


def _may_be_split(cells: list[str], width: int) -> bool:
    """Whether numbers that were split at their decimal commas could explain a row's length."""
    pairs = re.findall(r"(?<![^,])\s*[-+−]?\d+,\d+(?![^,])", ",".join(cells))
    return len(cells) - width <= len(pairs)


def body(sheet: Sheet, header: Row) -> Iterator[Row]:
    """Yield the rows below the header, without any repeats of it.

    Where every heading is a number or a blank, a row like the header is data, and is kept.
    """
    may_repeat = any(as_number(cell) is None for cell in header[1])
    return (row for row in sheet.rows(after=header[0]) if not may_repeat or row[1] != header[1])


def is_number(cell: str) -> bool:
    value = as_number(cell)
    return value is not None and not math.isnan(value)
