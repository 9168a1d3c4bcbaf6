"""A table whose rows are worked out when they are wanted, and kept until they go stale."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qenv.support.arrays import Array, Ints


class Memo:
    def __init__(self, rows: int, columns: int, dtype: Any) -> None:
        self._table, self._is_stale = np.zeros((rows, columns), dtype), np.ones(rows, bool)

    def forget(self, rows: Ints) -> None:
        self._is_stale[rows] = True

    def table(self, rows: Ints, compute: Callable[[Ints], Array]) -> Array:
        """The whole table, uncopied, with these rows up to date."""
        if len(stale := rows[self._is_stale[rows]]):
            self._table[stale], self._is_stale[stale] = compute(stale), False
        return self._table
