"""The columns of a bank's file in which qenv recorded how it fitted the items."""

from collections.abc import Sequence

import numpy as np

from qenv.bank import Bank
from qenv.bank.headings import ANSWERS, CONVERGED, GROUP
from qenv.bank.partial_credit import PartialCreditBank
from qenv.bank.provenance import Fit
from qenv.errors import warn
from qenv.readers.tables.cells import as_number
from qenv.support.arrays import Floats

_MOST_ANSWERS = 1e12


def fit_in(name: str, bank: Bank, headings: Sequence[str]) -> Fit | None:
    """Read the fit from the bank's labels with these headings, and give its warnings again."""
    cells = {key: own for key, own in (bank.labels or {}).items() if key in headings}
    if ANSWERS not in cells:
        return None
    answers = _numbers(cells[ANSWERS])
    if not ((answers >= 0) & (answers < _MOST_ANSWERS)).all():
        warn(
            f"{name}: the column {ANSWERS} lacks a count for some item, so qenv cannot tell "
            "whether the bank was fitted to enough answers"
        )
        return None
    errors = {key[3:]: _numbers(own) for key, own in cells.items() if key.startswith("se_")}
    groups = np.unique(cells.get(GROUP, [""] * len(bank)), return_inverse=True)[1]
    converged = "no" not in cells.get(CONVERGED, ())
    fit = Fit(_model(bank, headings), errors, answers.astype(np.int64), groups, converged)
    for doubt in fit.doubts():
        warn(f"{name}: {doubt}")
    if groups.any():
        warn(
            f"{name}: the items were fitted in {groups.max() + 1:,} groups that no examinee links "
            f"(see the column {GROUP}). Unless the examinees were assigned at random, difficulties "
            "and grades cannot be compared between groups"
        )
    return fit


def _model(bank: Bank, headings: Sequence[str]) -> str:
    """Name the model by what was fitted: steps, guessing, one slope for all, or one for each."""
    if isinstance(bank, PartialCreditBank):
        return "GRM" if bank.is_graded.any() else "GPCM"
    if "se_c" in headings:
        return "3PL"
    return "1PL" if len(bank) > 1 and np.allclose(bank.a, bank.a[0], rtol=1e-5) else "2PL"


def _numbers(cells: Sequence[str]) -> Floats:
    """Read cells as numbers, with NaN for any that is not one."""
    return np.array([as_number(cell) for cell in cells], float)
