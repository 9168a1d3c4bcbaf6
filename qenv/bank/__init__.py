"""An item bank: 1PL to 4PL items, each of which a candidate can be asked once."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qenv.errors import InputError
from qenv.models import Curves, FourParameter
from qenv.support.arrays import Bools, Floats, Ints
from qenv.support.checks import positive, some

MOST_ITEMS = 100_000


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Bank(FourParameter):
    """Items with P(right) = c + (d − c) σ(scale · a · (p − b)).

    As a model, its level is an item's position. ``read_bank`` builds one from a file or a table
    and leaves out what cannot be used; this constructor refuses it.
    """

    a: Floats  # discrimination
    b: Floats  # difficulty
    c: Floats  # guessing, the lower asymptote
    d: Floats  # the upper asymptote
    scale: float
    ids: tuple[str, ...]
    name: str  # of the source file, if there was one
    layout: str  # how the source was understood
    left_out: tuple[str, ...]  # ids of the source's unusable items
    path: str = ""  # of the source file, as it was given
    labels: Mapping[str, tuple[str, ...]] | None = None  # other columns, such as a content area

    def __init__(
        self,
        *,
        b: ArrayLike,
        a: ArrayLike = 1.0,
        c: ArrayLike = 0.0,
        d: ArrayLike = 1.0,
        scale: float = 1.0,
        ids: Sequence[object] | None = None,
        name: str = "",
        layout: str = "a,b,c,d",
        left_out: Sequence[str] = (),
        path: str = "",
        labels: Mapping[str, Sequence[object]] | None = None,
    ) -> None:
        try:
            table = np.array(np.broadcast_arrays(a, b, c, d), float)
        except (TypeError, ValueError) as error:
            raise InputError(f"a, b, c and d must be numbers of one length: {error}") from error
        if table.ndim != 2 or not 1 <= table.shape[1] <= MOST_ITEMS:
            raise InputError(f"a bank is a flat list of 1 to {MOST_ITEMS:,} items")
        table.flags.writeable = False
        names = tuple(map(str, range(1, table.shape[1] + 1) if ids is None else ids))
        if len(names) != table.shape[1]:
            raise InputError(f"there are {len(names)} ids for {table.shape[1]} items")
        if repeated := [item for item, count in Counter(names).items() if count > 1]:
            raise InputError(f"item ids must differ, but these repeat: {some(repeated)}")
        for fault, items in faults(*table).items():
            if items.any():
                raise InputError(f"{fault} in items {some(np.array(names)[items])}")
        columns = {str(key): tuple(map(str, values)) for key, values in (labels or {}).items()}
        for key, values in columns.items():
            if len(values) != len(names):
                raise InputError(f"there are {len(values)} labels in {key} for {len(names)} items")
        vars(self).update(
            zip("abcd", table, strict=True),
            scale=positive("scale", scale),
            ids=names,
            name=name,
            path=path,
            layout=layout,
            left_out=tuple(left_out),
            labels=columns or None,
        )

    @cached_property
    def max_scores(self) -> Ints:
        """Each item's highest score: 1, unless it has partial credit."""
        return np.ones(len(self), np.int64)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<Bank: {len(self):,} items, layout {self.layout}, scale {self.scale:g}>"

    def _curves(self, level: ArrayLike, ability: ArrayLike) -> Curves:
        item = np.asarray(level).astype(np.intp)
        logit = self.scale * self.a[item] * (np.asarray(ability, float) - self.b[item])
        return logit, self.c[item], self.d[item]


def faults(a: Floats, b: Floats, c: Floats, d: Floats) -> dict[str, Bools]:
    """For each reason that an item cannot be used, the items that have it."""
    return {
        "a slope of zero or less": a <= 0,
        "a missing parameter": ~np.isfinite(a + b + c + d),
        "asymptotes outside 0 ≤ c < d ≤ 1": (c < 0) | (d > 1) | (c >= d),
    }
