"""One column of a table, as cells, as text or as numbers."""

import math
from collections.abc import Iterable

from qenv.readers.tables.cells import as_number, text
from qenv.readers.tables.sheet import Row


def column_of(rows: Iterable[Row], column: int) -> list[str]:
    return [cells[column] if column < len(cells) else "" for _, cells in rows]


def texts(data: list[Row], column: int) -> list[str]:
    return [text(cell) for cell in column_of(data, column)]


def numbers(data: list[Row], column: int) -> list[float]:
    """Read a column as numbers, with NaN for a cell that is missing or is text."""
    return [math.nan if (v := as_number(cell)) is None else v for cell in texts(data, column)]


def counts_rows(values: list[float]) -> bool:
    """Whether the values run 0, 1, 2... or 1, 2, 3..."""
    return values[0] in (0, 1) and all(v == values[0] + k for k, v in enumerate(values))


def known_numbers(rows: list[Row], column: int) -> list[float]:
    return [value for value in numbers(rows, column) if not math.isnan(value)]


def with_row_names(header: Row, below: list[Row]) -> Row:
    """Add an empty first heading if every row has a cell more, as R's write.table leaves it."""
    is_short = below and all(len(cells) == len(header[1]) + 1 for _, cells in below)
    return (header[0], ["", *header[1]]) if is_short else header
