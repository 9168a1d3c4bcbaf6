"""Tables from Python: data frames, dicts of columns, lists and arrays."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from qenv.errors import InputError
from qenv.readers.tables.sheet import Row, as_text


def python_rows(table: Any) -> Iterator[Row]:
    rows: Iterable[Any]
    if hasattr(table, "columns") and hasattr(table, "to_numpy"):  # a data frame
        names = list(table.columns)
        is_unnamed = names == list(range(len(names)))
        rows = ([] if is_unnamed else [names]) + table.to_numpy().tolist()
        index = getattr(table, "index", None)
        if index is not None and (index.name or index.dtype.kind not in "iu"):
            labels = list(index) if is_unnamed else [index.name or "", *index]
            rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    elif isinstance(table, Mapping):
        columns = [np.atleast_1d(np.asarray(column, object)) for column in table.values()]
        if len(set(map(len, columns))) != 1:
            raise InputError("the table's columns must be lists of one length")
        rows = [list(table), *zip(*columns, strict=True)]
    elif isinstance(table, np.ndarray) and table.dtype.names:
        rows = [table.dtype.names, *table.tolist()]
    elif isinstance(table, list | tuple) and table and isinstance(table[0], Mapping):
        names = list({name: None for record in table for name in record})
        rows = [names, *([record.get(name) for name in names] for record in table)]
    elif isinstance(table, list | tuple) or (hasattr(table, "__array__") and np.ndim(table)):
        rows = table if isinstance(table, list | tuple) else np.asarray(table)
    else:
        raise InputError(f"expected a path, an array or a data frame, not {type(table).__name__}")
    for number, row in enumerate(rows, 1):
        values = row if np.iterable(row) and not isinstance(row, str) else [row]
        yield number, [as_text(value) for value in values]
