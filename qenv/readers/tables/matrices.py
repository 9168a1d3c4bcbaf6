"""A quick way into numeric arrays and data frames that hold nothing but answers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qenv.readers.tables.sheet import FROM_PYTHON, Row, Sheet, as_text

_CELLS = np.array(["0", "1", "nan"], object)


def matrix_sheet(source: Any, *, any_numbers: bool = False) -> Sheet | None:
    """Convert a numeric table of 0, 1 and blanks to a sheet. Return None for any other source.

    With ``any_numbers``, it may hold others. This is quicker than spelling out each number.
    """
    header: list[str] = []
    if hasattr(source, "columns") and hasattr(index := getattr(source, "index", None), "dtype"):
        if index is None or index.name or index.dtype.kind not in "iu":
            return None
        if list(source.columns) != list(range(len(source.columns))):
            header = [as_text(name) for name in source.columns]
        source = source.to_numpy()
    if not isinstance(source, np.ndarray) or source.ndim != 2 or source.dtype.kind not in "biuf":
        return None
    values = np.asarray(source)
    blank = np.isnan(values) | np.ma.getmaskarray(source)
    if is_plain := bool((blank | (values == 0) | (values == 1)).all()):
        spellings, table = _CELLS, np.where(blank, np.uint8(2), values == 1)
    elif any_numbers:
        numbers = np.unique(values[~blank])
        spellings = np.array([*map(as_text, numbers), "nan"], object)
        table = np.where(blank, len(numbers), numbers.searchsorted(values))
    else:
        return None

    def cells() -> Iterator[Row]:
        if header:
            yield 1, list(header)
        for number, row in enumerate(table, 1 + bool(header)):
            yield number, spellings[row].tolist()

    return Sheet(FROM_PYTHON, cells, size=lambda: len(table), is_bare=not (header or is_plain))
