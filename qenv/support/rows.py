"""Tables with a row for each question. A long menu's rows are worked out when first wanted."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from qenv.support.arrays import Array, Ints, aligned_zeros

Compute = Callable[[Ints], Sequence[Array]]  # from some questions, each table's rows for them

_AT_ONCE = 1_000_000  # entries of a table that are worth working out beforehand
_CHUNK = 2_048  # rows at a time, which bounds the temporaries
_filling = threading.Lock()


def new_rows(count: int, compute: Compute) -> tuple[Ints, list[Array]]:
    """Each question's place in the tables, or −1; and the tables.

    Rows are filled from the front, so that memory which is not needed is never touched.
    """
    places = np.full(count, -1, np.int64)
    tables = [aligned_zeros((count, *rows.shape[1:]), rows.dtype) for rows in compute(np.arange(1))]
    if count * tables[0].shape[-1] <= _AT_ONCE:
        fill_rows(places, tables, np.arange(count), compute)
    return places, tables


def fill_rows(places: Ints, tables: Sequence[Array], wanted: Ints, compute: Compute) -> None:
    if places[wanted].min(initial=0) >= 0:
        return
    with _filling:
        missing = np.unique(wanted[places[wanted] < 0])
        for start in range(0, len(missing), _CHUNK):
            part, first = missing[start : start + _CHUNK], places.max() + 1
            for table, rows in zip(tables, compute(part), strict=True):
                table[first : first + len(part)] = rows
            places[part] = first + np.arange(len(part))
