"""Turning items with partial credit into right-or-wrong ones, where only full marks are right."""

from dataclasses import fields, replace
from logging import WARNING

import numpy as np

from qenv.bank import Bank, fit_of, with_provenance
from qenv.bank.columns import rows_of
from qenv.bank.headings import MARKS, key_of
from qenv.bank.marking import Marking, marking_of, with_marking
from qenv.bank.partial_credit import PartialCreditBank
from qenv.bank.provenance import Fit
from qenv.errors import inform
from qenv.support.arrays import Floats, Ints
from qenv.support.checks import counted

_LOW, _HIGH = 0.2, 0.8  # the chances of full marks at which a GPCM item and its 2PL agree
_REACH = 5.0  # in logits: this far beyond an item's steps, full marks are under 1% or over 99%
_BISECTIONS = 50


def full_marks_only(bank: PartialCreditBank, name: str) -> Bank:
    """Replace each item that has steps by a 2PL for its highest score, and say how.

    That is exact for the GRM. For the GPCM the curve is not logistic, and the 2PL is the one that
    meets it where the chance is 20% and 80%. Each item keeps its points.
    """
    a, b = bank.a.copy(), bank.b.copy()
    graded = np.flatnonzero(bank.is_graded)
    others = np.flatnonzero((bank.max_scores > 1) & ~bank.is_graded)
    b[graded] = bank.steps[graded, bank.max_scores[graded] - 1]
    if len(graded):
        inform(
            f"{name}: only full marks count as right on {counted(len(graded), 'GRM item')}, so "
            "each is exactly a 2PL at its last threshold."
        )
    if len(others):
        low, high = (_ability_at(bank, others, chance) for chance in (_LOW, _HIGH))
        b[others] = (low + high) / 2
        a[others] = 2 * np.log(_HIGH / _LOW) / (bank.scale * (high - low))
    own = {field.name: getattr(bank, field.name) for field in fields(Bank)}
    if marking_of(bank).marks:  # their column lists scores that the items no longer have
        own["labels"] = {k: v for k, v in (bank.labels or {}).items() if key_of(k) != MARKS}
    plain = Bank(**own | {"a": a, "b": b, "_provenance": None})
    plain = with_provenance(plain, rows=rows_of(bank), fit=_fit_without_steps(bank))
    if len(others):
        inform(
            f"{name}: only full marks count as right on {counted(len(others), 'GPCM item')}. Their "
            f"curves are not logistic, so each is approximated by the 2PL that meets it at "
            f"{_LOW:.0%} and {_HIGH:.0%}; chances are off by up to "
            f"{_largest_error(bank, plain, others):.3f}.",
            WARNING,
        )
    marking = marking_of(bank)
    return with_marking(plain, Marking(marking.points, marking.other_points, marking.other_earned))


def _fit_without_steps(bank: PartialCreditBank) -> Fit | None:
    """Return the bank's fit, with no standard errors for the items that are replaced."""
    if (fit := fit_of(bank)) is None:
        return None
    names, has_steps = {"a": "a", "b": "b1"}, bank.max_scores > 1
    errors = {
        new: np.where(has_steps, np.nan, fit.errors[old])
        for new, old in names.items()
        if old in fit.errors
    }
    return replace(fit, errors=errors, fitted_to="")


def _chance_of_full_marks(bank: Bank, items: Ints, abilities: Floats) -> Floats:
    return bank.chances(items, abilities)[np.arange(len(items)), bank.max_scores[items]]


def _ability_at(bank: PartialCreditBank, items: Ints, chance: float) -> Floats:
    """Find, for each item, the ability that has this chance of full marks."""
    steps, reach = bank.steps[items], _REACH / (bank.scale * bank.a[items])
    low, high = np.nanmin(steps, axis=1) - reach, np.nanmax(steps, axis=1) + reach
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_below = _chance_of_full_marks(bank, items, middle) < chance
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.asarray((low + high) / 2)


def _largest_error(bank: Bank, plain: Bank, items: Ints) -> float:
    largest = 0.0
    for logit in np.linspace(-_REACH, _REACH, 41):
        abilities = plain.b[items] + logit / (plain.scale * plain.a[items])
        errors = plain(items, abilities) - _chance_of_full_marks(bank, items, abilities)
        largest = max(largest, float(np.abs(errors).max()))
    return largest
