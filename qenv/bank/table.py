"""A fitted bank as CSV."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qenv.bank import Bank
from qenv.bank.headings import MARKS, OTHER_EARNED, OTHER_POINTS, POINTS
from qenv.bank.marking import Marking, MarkRanges, marking_of
from qenv.bank.partial_credit import PartialCreditBank
from qenv.support.arrays import Floats, Ints
from qenv.support.text import as_csv

_DIGITS = 6
_STEP_DIGITS = 9  # a score that no one got has thresholds that are very close, and they must rise


def bank_as_csv(bank: Bank, errors: Mapping[str, Floats], answers: Ints) -> str:
    """Write each item's parameters, their standard errors, its answers and its marking."""
    columns: dict[str, Any] = {"id": bank.ids}
    if isinstance(bank, PartialCreditBank):
        columns |= _step_columns(bank)
    else:
        columns |= {name: _rounded(getattr(bank, name)) for name in errors}
    columns |= {f"se_{name}": _rounded(values) for name, values in errors.items()}
    columns["answers"] = answers
    for name, cells in marking_columns(marking_of(bank)).items():
        columns[name] = cells
    return as_csv({name: cells[k] for name, cells in columns.items()} for k in range(len(bank)))


def _step_columns(bank: PartialCreditBank) -> dict[str, Any]:
    """Return the columns model, a, b1, b2 and so on. A right-or-wrong item's b is its b1."""
    has_steps, steps = bank.max_scores > 1, bank.steps.copy()
    steps[~has_steps, 0] = bank.b[~has_steps]
    models = np.where(has_steps, np.where(bank.is_graded, "GRM", "GPCM"), "2PL")
    columns = {f"b{k}": _rounded(values, _STEP_DIGITS) for k, values in enumerate(steps.T, 1)}
    return {"model": models.tolist(), "a": _rounded(bank.a), **columns}


def _rounded(values: Floats, digits: int = _DIGITS) -> list[float | str]:
    """Round to significant digits. NaN, for a step that an item does not have, is an empty cell."""
    return ["" if np.isnan(value) else float(f"{value:.{digits}g}") for value in values]


def marking_columns(marking: Marking) -> dict[str, list[str]]:
    """Return, as text, the columns that ``marking_in`` reads back. A plain marking needs none."""
    numbers, items = {}, len(marking.points)
    if marking.shares is not None or (marking.points != 1).any():
        numbers[POINTS] = marking.points
    if marking.other_points:
        numbers[OTHER_POINTS] = np.full(items, marking.other_points)
        numbers[OTHER_EARNED] = np.full(items, marking.other_earned)
    columns = {key: [f"{value:.10g}" for value in values] for key, values in numbers.items()}
    if marking.marks is not None:
        shares = np.tile([0.0, 1.0], (items, 1)) if marking.shares is None else marking.shares
        columns[MARKS] = [_as_text(*own) for own in zip(marking.marks, shares, strict=True)]
    return columns


def _as_text(marks: MarkRanges, shares: Floats) -> str:
    ranges = (f"{low:.15g}" + (f" to {high:.15g}" if high > low else "") for low, high in marks)
    pairs = zip(ranges, shares, strict=False)  # the shares are padded
    return " ".join(f"[{own}: {100 * share:.12g}%]" for own, share in pairs)
