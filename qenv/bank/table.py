"""A bank as a table: for its CSV file, a data frame or a notebook."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from qenv.bank import Bank, fit_of
from qenv.bank.columns import rows_of
from qenv.bank.headings import (
    ANSWERS,
    ANY_SCALE,
    CONVERGED,
    GROUP,
    MARKING,
    MARKS,
    OTHER_EARNED,
    OTHER_POINTS,
    POINTS,
    TOTALS,
    is_for_a_fit,
    is_for_a_parameter,
    key_of,
)
from qenv.bank.marking import Marking, MarkRanges, marking_of
from qenv.bank.partial_credit import PartialCreditBank, model_names
from qenv.errors import InputError, warn
from qenv.support.arrays import Floats
from qenv.support.checks import counted, some
from qenv.support.display import Block
from qenv.support.storage import FilePath, file_errors, write_atomically
from qenv.support.text import as_csv, printable

_DIGITS = 6
_STEP_DIGITS = 9  # a score that no one got has thresholds that are very close, and they must rise
_EXPONENT = re.compile(r"(?<=[\d.])[eE](?=[-+]?\d)")
_SHOWN_ITEMS, _SHOWN_COLUMNS = 5, 14


def columns_of(bank: Bank) -> dict[str, Any]:
    """Return the columns from which ``read_bank`` builds the same bank, and any standard errors."""
    columns = {"id": bank.ids} | _parameters(bank)
    if (fit := fit_of(bank)) and fit.errors:
        columns |= {f"se_{name}": values for name, values in fit.errors.items()}
        columns[ANSWERS] = fit.answers
        if np.ptp(fit.groups):
            columns[GROUP] = fit.groups + 1
        if not fit.converged:
            columns[CONVERGED] = ["no"] * len(bank)
    for name, cells in marking_columns(marking_of(bank)).items():
        columns[name] = (
            cells if name == MARKS else [int(c) if c.isdigit() else float(c) for c in cells]
        )
    return columns | _labels(bank, columns)


def bank_as_csv(bank: Bank, rounded: bool = False) -> str:
    """Write a bank's columns with all their digits, or ``rounded`` to those worth reading."""
    columns = columns_of(bank)
    for name, cells in columns.items():
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "f":
            digits = _STEP_DIGITS if re.fullmatch(r"b\d+", name) else _DIGITS
            columns[name] = [_cell(value, digits if rounded else 17) for value in cells]
    names = list(columns)
    if key_of(bank.ids[-1]) in TOTALS or any(id.startswith("#") for id in bank.ids):
        names[:2] = names[1], "id"  # first in its row, such an id would mark a total or a comment
    # A reader takes these for the delimiter, unless they are in quotes.
    is_quoted = any(map(re.compile("[;|]").search, _texts(bank)))
    rows = ({name: columns[name][k] for name in names} for k in range(len(bank)))
    return as_csv(rows, is_quoted)


def _texts(bank: Bank) -> Iterator[str]:
    """Yield all of the user's text that the bank holds."""
    return chain(bank.ids, bank.labels or (), *(bank.labels or {}).values())


def save(bank: Bank, path: FilePath) -> None:
    """Do the work of ``Bank.save``."""
    with file_errors("write", path):
        file = Path(path)
        if file.suffix.lower() in (".xlsx", ".xls", ".json", ".jsonl"):
            raise InputError(f"a bank is written as CSV, so its file cannot be {file.name}")
    write_atomically(file, bank_as_csv(bank))
    if changed := [printable(text) for text in _texts(bank) if not text.isprintable()]:
        warn(
            f"{file.name} has characters that cannot be printed spelt out, as in {changed[0][:60]}"
        )
    if odd := [repr(id) for id in bank.ids if not id or id != id.strip(" ")]:
        warn(
            f"{file.name} has ids that are empty or have spaces around them, which will not be "
            f"read back as they are: {some(odd)}"
        )
    if bank.left_out:
        warn(f"{file.name} lacks the items that were left out of this bank: {some(bank.left_out)}")


def block_of(bank: Bank) -> Block:
    """Return the first few items, under a line that describes the bank."""
    columns, count = columns_of(bank), min(len(bank), _SHOWN_ITEMS)
    names = [name for name in columns if name not in ("scale", ANY_SCALE)]
    rows = [
        {name: _shown(columns[name][k]) for name in names[:_SHOWN_COLUMNS]} for k in range(count)
    ]
    source = f" from {bank.name}" if bank.name else ""
    notes = []
    if len(bank) > count or len(names) > _SHOWN_COLUMNS:
        notes.append(
            f"These are the first {counted(count, 'item')}. to_frame() has the whole table."
        )
    if bank.left_out:
        notes.append(f"Left out: {some(bank.left_out)}.")
    heading = f"A bank of {counted(len(bank), 'item')}{source}, with scale {bank.scale:g}"
    return Block([heading], rows, notes)


def _parameters(bank: Bank) -> dict[str, Any]:
    """Return the parameters' columns. A freshly fitted bank has only those that were fitted."""
    if isinstance(bank, PartialCreditBank):
        columns = _step_columns(bank)
    else:
        columns = {"a": bank.a, "b": bank.b}
    scale = "scale" if bank.scale in (1, 1.7) else ANY_SCALE
    others = {"c": bank.c, "d": bank.d, scale: np.full(len(bank), bank.scale)}
    fit = fit_of(bank)
    if fit and fit.errors and fit.fitted_to and not bank.labels:
        others = {name: own for name, own in others.items() if name in fit.errors}
    return columns | others


def _step_columns(bank: PartialCreditBank) -> dict[str, Any]:
    """Return the columns model, a, b1, b2 and so on. A right-or-wrong item's b is its b1."""
    has_steps, steps = bank.max_scores > 1, bank.steps.copy()
    steps[~has_steps, 0] = bank.b[~has_steps]
    columns = {f"b{k}": values for k, values in enumerate(steps.T, 1)}
    return {"model": model_names(bank), "a": bank.a, **columns}


def _labels(bank: Bank, written: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """Return the bank's other columns, renaming any that a reader would take for something else."""
    columns, taken = {}, {key_of(name) for name in written}
    for name, cells in (bank.labels or {}).items():
        if is_for_a_fit(name) and ANSWERS in written and rows_of(bank):  # its file gave the fit
            continue
        is_marking = key_of(name) in map(key_of, MARKING)
        if is_marking and rows_of(bank):  # it was read from a file, where it gave the marking
            if key_of(name) not in taken:
                columns[name] = cells
            continue
        heading = name
        is_wordless = not any(map(str.isalpha, _EXPONENT.sub("", name)))  # so it is no heading
        is_ours = is_marking or is_for_a_parameter(name) or key_of(name) in taken
        if is_ours or is_wordless or (ANSWERS in written and is_for_a_fit(name)):
            heading = f"label {name}".strip()
            while heading in (bank.labels or {}):
                heading = f"label {heading}"
            warn(f"the labels {name!r} are headed {heading!r}, so that they are not misread")
        columns[heading] = cells
    return columns


def _cell(value: float, digits: int) -> float | str:
    """Round to significant digits. NaN, for a step that an item does not have, is an empty cell."""
    return "" if math.isnan(value) else float(f"{value:.{digits}g}")


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0:.4g}"
    return str(value)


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
        shares = marking.all_shares()
        columns[MARKS] = [_as_text(*own) for own in zip(marking.marks, shares, strict=True)]
    return columns


def _as_text(marks: MarkRanges, shares: Floats) -> str:
    ranges = (f"{low:.15g}" + (f" to {high:.15g}" if high > low else "") for low, high in marks)
    pairs = zip(ranges, shares, strict=False)  # the shares are padded
    return " ".join(f"[{own}: {100 * share:.12g}%]" for own, share in pairs)
