"""What is known of a bank's items besides their parameters, and what of that a copy keeps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qenv.errors import warn
from qenv.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from qenv.bank.marking import Marking

# To an item, for each model.
ENOUGH_ANSWERS = {"1PL": 100, "2PL": 250, "3PL": 1_000, "GRM": 250, "GPCM": 250}


@dataclass(frozen=True, eq=False)
class Fit:
    """What calibration found, besides the parameters."""

    model: str
    errors: Mapping[str, Floats]  # by parameter, [item]; empty in a bank pickled by 0.2.0
    answers: Ints | None  # [item]: how many it was fitted to; None in such a bank
    groups: Ints  # [item]: the same number for items that examinees link
    converged: bool = True
    fitted_to: str = ""  # a digest of the answers, while the parameters are exactly their fit

    @property
    def too_few(self) -> tuple[int, int] | None:
        """The usual item's answers and the number needed, if it has fewer."""
        if self.answers is None:
            return None
        usual, needed = int(np.median(self.answers)), ENOUGH_ANSWERS[self.model]
        return (usual, needed) if usual < needed else None

    def doubts(self, rounds: int | None = None) -> Iterator[str]:
        """Yield a warning if there were too few answers, and if the fit did not converge."""
        if self.too_few:
            usual, needed = self.too_few
            simpler = ", or a simpler model" if self.model in ("2PL", "3PL") else ""
            yield (
                f"too few examinees for a {self.model}: the usual item has {usual:,} answers, and "
                f"about {needed:,} are needed. Tests on this bank may err more than δ; use more "
                f"examinees{simpler}"
            )
        if not self.converged:
            when = f" in {rounds} rounds" if rounds else ""
            yield f"the calibration did not converge{when}; do not rely on it"

    def of_items(self, items: Ints) -> "Fit":
        errors = {name: values[items] for name, values in self.errors.items()}
        answers = None if self.answers is None else self.answers[items]
        return replace(self, errors=errors, answers=answers, groups=self.groups[items])


@dataclass(frozen=True, eq=False)
class Items:
    """Enough of a bank to know its items again in a copy."""

    ids: tuple[str, ...]
    b: Floats
    max_scores: Ints
    digest: str  # of all the parameters

    def places_of(self, other: "Items") -> Ints | None:
        """Find each of the other's items among these, or return None if one is new.

        All may have been renamed, or all given new parameters. Otherwise an item is known by its
        id and its difficulty together, since ids that only count change when items are dropped.
        """
        found = {item: k for k, item in enumerate(zip(self.ids, self.b, strict=True))}
        places = np.array([found.get(item, -1) for item in zip(other.ids, other.b, strict=True)])
        if places.min() < 0 and (other.ids == self.ids or np.array_equal(other.b, self.b)):
            places = np.arange(len(self.ids))
        is_found = places.min() >= 0 and (self.max_scores[places] == other.max_scores).all()
        return places if is_found else None


@dataclass(frozen=True, eq=False)
class Provenance:
    """Where a bank's items stand in its file, how they are marked, and how they were fitted."""

    items: Items  # those that the rest describes
    rows: tuple[int, ...] = ()
    marking: "Marking | None" = None  # None if a score of k earns k points
    fit: Fit | None = None

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Provenance":
        """Undo ``dataclasses.asdict``, whose result programs may pass back to ``Bank``."""
        from qenv.bank.marking import Marking  # which builds on the bank

        marking, fit = fields["marking"], fields["fit"]
        items = Items(**fields["items"])
        return cls(items, fields["rows"], marking and Marking(**marking), fit and Fit(**fit))

    def carried_to(self, items: Items) -> "Provenance":
        """Return what still holds for a changed copy of the bank, and warn if something is lost."""
        if (places := self.items.places_of(items)) is None:
            if self.marking or self.fit:
                warn(
                    "this copy of a bank has other items, so it lacks the points, standard errors "
                    "and numbers of answers that the original had for its own"
                )
            return Provenance(items)
        fit = self.fit and self.fit.of_items(places)
        if fit and items.digest != self.items.digest:
            fit = replace(fit, fitted_to="")
        rows = tuple(self.rows[k] for k in places) if self.rows else ()
        marking = self.marking and self.marking.of_items(places, items.max_scores.max())
        return Provenance(items, rows, marking, fit)
