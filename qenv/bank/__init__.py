"""An item bank: 1PL to 4PL items, each of which a candidate can be asked once."""

import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qenv.bank.provenance import Fit, Items, Provenance
from qenv.errors import InputError, notes_of, noting
from qenv.models import Curves, FourParameter
from qenv.support.arrays import Bools, Floats, Ints
from qenv.support.checks import positive, some
from qenv.support.display import Block, Shown
from qenv.support.fixed import overridable
from qenv.support.frames import DataFrame, frame_of
from qenv.support.storage import FilePath, digest

MOST_ITEMS = 100_000
_CHANGED = "The bank is a copy with changed items, so notes on the original may not all apply."
B = TypeVar("B", bound="Bank")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Bank(FourParameter, Shown):
    """A set of items, each of which a candidate can be asked once.

    A candidate of ability p answers an item rightly with chance
    ``c + (d − c) σ(scale · a · (p − b))``, where σ is the logistic function. Give each parameter
    as one number for all the items, or as a list. Where a method takes a level, give an item's
    position in the bank, from 0.

    This constructor refuses items that cannot be used. ``read_bank`` builds a bank from a file or
    a table, leaves such items out, and also takes items with partial credit.

    ``dataclasses.replace`` gives a changed copy, which keeps the notes, and each remaining item's
    points and standard errors. The arguments that start with an underscore are for its use alone.

    Attributes:
        a: Each item's slope, or discrimination.
        b: Each item's difficulty. With partial credit, it is the mean of the item's steps.
        c: Each item's chance of a right answer at the lowest abilities: its guessing.
        d: Each item's chance of a right answer at the highest abilities.
        scale: Multiplies every slope. It is usually 1 or 1.7.
        ids: Each item's name; by default its number from 1.
        name: The name of the file that the bank came from, if any.
        layout: Which layout that file was taken to have.
        left_out: The ids of the file's items that could not be used.
        path: That file's path, as it was given.
        labels: Other columns, such as a content area, as text under their headings; or None.
    """

    a: Floats
    b: Floats
    c: Floats
    d: Floats
    scale: float
    ids: tuple[str, ...]
    name: str
    layout: str
    left_out: tuple[str, ...]
    path: str = ""
    labels: Mapping[str, tuple[str, ...]] | None = None
    _notes: tuple[str, ...] = ()
    _provenance: Provenance | None = None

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
        _notes: Sequence[str] = (),
        _provenance: Provenance | None = None,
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
            _notes=tuple(_notes),
        )
        self._inherit(_provenance)

    def _inherit(self, known: Provenance | Mapping[str, Any] | None) -> None:
        """Take over what was known of the bank that this one is a copy of."""
        if known is None:
            return
        known = Provenance.from_dict(known) if isinstance(known, Mapping) else known
        items = items_of(self)
        vars(self)["_provenance"] = known.carried_to(items)
        if items.digest != known.items.digest and self._notes and _CHANGED not in self._notes:
            vars(self)["_notes"] = (*self._notes, _CHANGED)

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        state = vars(self)
        state.update(pickled)
        # Up to 0.3.0, each part of the provenance was an attribute by itself.
        rows, marking, fit = state.pop("_rows", ()), state.pop("_marking", None), None
        if "fitted_to" in state and "_provenance" not in state:
            state.pop("too_few", None)
            fit = Fit(
                state.pop("model"),
                state.pop("_errors", {}),
                state.pop("_answers", None),
                state.pop("groups", np.zeros(len(self), np.int64)),
                not any("did not converge" in note for note in self._notes),
                state.pop("fitted_to"),
            )
        if rows or marking or fit:
            state["_provenance"] = Provenance(items_of(self), rows, marking, fit)

    def _parameters(self) -> tuple[Floats, ...]:
        return self.a, self.b, self.c, self.d, np.array(self.scale)

    @cached_property
    def max_scores(self) -> Ints:
        """Each item's highest score, which is 1 unless it has partial credit."""
        return np.ones(len(self), np.int64)

    @overridable
    def standard_errors(self) -> Mapping[str, Floats] | None:
        """Each item's standard errors, by parameter, or None unless qenv fitted the bank.

        The keys are ``a``, ``b`` and for a 3PL ``c``. With partial credit they are ``a``, ``b1``,
        ``b2`` and so on, with NaN beyond an item's last step.
        """
        errors = fit.errors if (fit := fit_of(self)) else {}
        return {name: values.copy() for name, values in errors.items()} or None

    @overridable
    def too_few(self) -> tuple[int, int] | None:
        """The answers to the usual item and the number needed, if qenv fitted it to too few."""
        fit = fit_of(self)
        return fit.too_few if fit else None

    @overridable
    def notes(self) -> tuple[str, ...]:
        """How the bank's source was understood, and the warnings that were given about it."""
        return notes_of(self)

    # The table's module builds on this class, so these three import it when they are called.

    def to_frame(self) -> DataFrame:
        """Return a pandas data frame with a row for each item, and the columns of ``save``."""
        from qenv.bank.table import columns_of

        return frame_of(columns_of(self))

    def save(self, path: FilePath) -> None:
        """Write a CSV file, from which ``read_bank`` builds the same items with no options.

        It has the parameters with all their digits, the scale, the labels and the items' points.
        A bank from ``calibrate`` has its standard errors too, and any reasons to doubt the fit.
        """
        from qenv.bank.table import save

        save(self, path)

    def _shown_blocks(self) -> list[Block]:
        from qenv.bank.table import block_of

        with noting(quietly=True):  # a renamed label matters only in a file
            return [block_of(self)]

    def _shown_notes(self) -> tuple[str, ...]:
        return notes_of(self)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<Bank: {len(self):,} items, layout {self.layout}, scale {self.scale:g}>"

    def _curves(self, level: ArrayLike, ability: ArrayLike) -> Curves:
        item = np.asarray(level).astype(np.intp)
        logit = self.scale * self.a[item] * (np.asarray(ability, float) - self.b[item])
        return logit, self.c[item], self.d[item]


def provenance_of(bank: Bank) -> Provenance | None:
    return bank._provenance  # noqa: SLF001


def fit_of(bank: Bank) -> Fit | None:
    """Return what calibration found, if the bank or its file came from there."""
    known = provenance_of(bank)
    return known.fit if known else None


def with_provenance(bank: B, **parts: Any) -> B:
    """Return a copy of the bank, with these fields of its ``Provenance``."""
    bank = copy.copy(bank)
    vars(bank)["_provenance"] = replace(provenance_of(bank) or Provenance(items_of(bank)), **parts)
    return bank


def items_of(bank: Bank) -> Items:
    return Items(bank.ids, bank.b, bank.max_scores, digest(*bank._parameters()))  # noqa: SLF001


def faults(a: Floats, b: Floats, c: Floats, d: Floats) -> dict[str, Bools]:
    """For each reason that an item cannot be used, the items that have it."""
    return {
        "a slope of zero or less": a <= 0,
        "a missing parameter": ~np.isfinite(a + b + c + d),
        "asymptotes outside 0 ≤ c < d ≤ 1": (c < 0) | (d > 1) | (c >= d),
    }
