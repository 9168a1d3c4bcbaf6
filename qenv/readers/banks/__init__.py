"""Reading an item bank."""

import math
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from qenv.bank import Bank, with_provenance
from qenv.bank.headings import fit_headings
from qenv.bank.marking import with_listed_marks
from qenv.bank.partial_credit import PartialCreditBank, bank_with_steps
from qenv.errors import InputError, inform, keep_notes, notes_of, noting, warn
from qenv.readers.banks.checks import check_offsets, voice_doubts
from qenv.readers.banks.choosing import layout_and_rows
from qenv.readers.banks.fit import fit_in
from qenv.readers.banks.full_marks import full_marks_only
from qenv.readers.banks.headings import parameter_of
from qenv.readers.banks.items import faults_of, read_items, steps_of
from qenv.readers.banks.opening import open_bank
from qenv.readers.banks.options import (
    BANK_ROLES,
    checked_columns,
    checked_model,
    checked_partial_credit,
    option_name,
)
from qenv.readers.banks.parameters import POLYTOMOUS_FAULT, Fault, Item
from qenv.readers.banks.points import marking_in
from qenv.readers.banks.showing import counts_by_model, shown_items
from qenv.readers.banks.step_columns import GRM, Form, StepColumns
from qenv.readers.banks.with_header import Layout
from qenv.readers.reading import Reading
from qenv.readers.tables.cells import cell_error, stored, text
from qenv.readers.tables.columns import known_numbers
from qenv.readers.tables.sheet import FROM_PYTHON, Row, Sheet
from qenv.support.checks import counted, positive, some
from qenv.support.notebook import show_understood
from qenv.support.text import without_guard

STATED_SCALE = " (scale from the file)"  # ends the layout of such a bank
_NO_SCALE = "states no scale, so 1 was assumed."
_NAEP_SCALE = "has NAEP's layout, whose scale is 1.7; give --scale 1.7 or --scale 1"
_HOW_TO_KEEP = "give --partial-credit keep to use the polytomous items"


def read_bank(
    source: Any,
    *,
    scale: float | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    partial_credit: str | None = None,
    model: str | None = None,
) -> Bank:
    """Read a bank from a text, xlsx or py-irt file, a data frame, a dict of columns, or an array.

    Items that cannot be used are left out, with a warning that names them. ``scale`` multiplies
    every slope: 1 for the logistic metric, 1.7 for the normal-ogive metric. It is 1 unless it is
    given or the file states it. ``encoding`` is a text file's code page, if it is not UTF-8.
    ``columns`` maps a role, such as "id", "a" or "b", to a column's name, to its number from 1, or
    to "none" if no column has that role.

    ``partial_credit`` is "keep" to use polytomous items with all their scores, or "full" to count
    only their highest score as right. By default they are left out, unless the bank can be read in
    no other way. ``model`` is "GRM" or "GPCM", for a file that does not show which its steps have.
    """
    with noting() as notes:
        bank, roles = _read(source, scale, encoding, columns, partial_credit, model)
        if roles:
            served = ", ".join(f"{role} from {column}" for role, column in roles.items())
            inform(f"{bank.path or FROM_PYTHON}: {served}")
    if roles:
        if scale is None and not bank.layout.endswith(STATED_SCALE):
            notes.append(f"{bank.path or FROM_PYTHON} {_NO_SCALE}")
        keep_notes(bank, notes)
        show_understood(notes)
    elif notes:
        keep_notes(bank, [*notes_of(bank), *notes])
    return bank


def inspect_bank(source: Any, **options: Any) -> Reading:
    """Show how ``read_bank`` understands ``source``, with the same options, warnings and errors."""
    bank, roles = _read(source, **options)
    left_out = f" ({len(bank.left_out):,} more left out)" if bank.left_out else ""
    items = counted(len(bank), "item") + left_out
    if isinstance(bank, PartialCreditBank):
        items += f" ({counts_by_model(bank)})"
    summary = f"a bank of {items}, layout {bank.layout}, scale {bank.scale:g}"
    return Reading(summary, roles, shown_items(bank))


def _read(
    source: Any,
    scale: float | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    partial_credit: str | None = None,
    model: str | None = None,
) -> tuple[Bank, dict[str, str]]:
    """Return the bank, and the column that served for each role."""
    scale = None if scale is None else positive("scale", scale)
    given, model = checked_columns(columns), checked_model(model)
    partial_credit = checked_partial_credit(partial_credit)
    if isinstance(source, Bank):
        if given or model:
            what = "columns" if given else "a model"
            raise InputError(f"{what} cannot be chosen for a bank that is already read")
        return _changed(source, scale, partial_credit), {}
    table = open_bank(source, encoding, given, expects_steps=bool(partial_credit or model))
    sheet, settled = table.sheet, set(map(parameter_of, given))
    columns = {k: v for k, v in table.columns.items() if parameter_of(k) not in settled} | given
    layout, rows = layout_and_rows(sheet, columns)
    ids = _ids(sheet, layout, rows)
    layout, items = read_items(sheet, layout, rows, partial_credit is not None, model)
    if table.description:
        layout = replace(layout, description=table.description, unused=[])
    found = faults_of(layout, items)
    if len(found) == len(rows):
        cause, column = found[0]
        hint = "; if a column was mistaken, name the right one, as with --columns b=NAME"
        cause = f"{cause}, and none of the {len(rows):,} items can be used"
        cause += hint if items[0].fault is None and not items[0].steps else ""
        raise cell_error(sheet, rows[0][0], layout.names[column], cause)
    where = layout.step_columns if any(item.steps for item in items) else None
    if model and not where:
        raise InputError(f"{sheet.name} has no usable item with steps, so --model has no use")
    voice_doubts(sheet, layout, rows, columns)
    if where and where.form is Form.OFFSETS:
        check_offsets(sheet, ids, items)
    scale, is_stated = _scale(sheet, layout, rows, scale)
    _warn_of_faults(sheet, layout, ids, found)
    kept = [k for k in range(len(rows)) if k not in found]
    bank = _bank_of(
        [items[k] for k in kept],
        scale=scale,
        ids=[ids[k] for k in kept],
        name=Path(source).name if isinstance(source, str | os.PathLike) else "",
        path=os.fspath(source) if isinstance(source, str | os.PathLike) else "",
        layout=layout.description + (STATED_SCALE if is_stated else ""),
        left_out=[ids[k] for k in sorted(found)],
        labels=_labels(layout, [rows[k] for k in kept]),
    )
    fit = fit_in(sheet.name, bank, fit_headings(layout.names))
    bank = with_provenance(bank, rows=tuple(rows[k][0] for k in kept), fit=fit)
    bank = with_listed_marks(bank, marking_in(sheet.name, bank.labels or {}, bank.max_scores))
    if isinstance(bank, PartialCreditBank):
        inform(f"{sheet.name} has items with partial credit. By model: {counts_by_model(bank)}.")
        bank = full_marks_only(bank, sheet.name) if partial_credit == "full" else bank
    served = _served(layout, where, items)
    if where and table.description:  # the program's file has no headings to name
        served["steps"] = "intercepts"
    return bank, served


def _changed(bank: Bank, scale: float | None, partial_credit: str | None) -> Bank:
    """Apply the options to a bank that is already read."""
    notes = list(notes_of(bank))
    if partial_credit and any(_HOW_TO_KEEP in note for note in notes):
        raise InputError(
            "this bank was read without its polytomous items; read its file again with "
            f"partial_credit={partial_credit!r}"
        )
    if scale is not None:
        # Not by ``replace``, since a subclass, such as a pool, may take other arguments.
        kind = PartialCreditBank if isinstance(bank, PartialCreditBank) else Bank
        bank = kind(
            **{own.name: getattr(bank, own.name) for own in fields(kind)} | {"scale": scale}
        )
        notes = [note for note in notes if not note.endswith((_NO_SCALE, f"{_NAEP_SCALE}."))]
        keep_notes(bank, notes)
    if partial_credit == "full" and isinstance(bank, PartialCreditBank):
        bank = full_marks_only(bank, bank.path or "The bank")
        keep_notes(bank, notes)
    return bank


def _bank_of(items: list[Item], **options: Any) -> Bank:
    a, b, c, d = np.array([item.parameters for item in items]).T
    is_graded = [item.model == GRM for item in items]
    return bank_with_steps(
        a=a, b=b, c=c, d=d, steps=steps_of(items), is_graded=is_graded, **options
    )


def _ids(sheet: Sheet, layout: Layout, rows: list[Row]) -> list[str]:
    """Read the items' ids. Without a column for them, items are numbered from 1."""
    if (column := layout.roles.get("id")) is None:
        return [str(k + 1) for k in range(len(rows))]
    first_rows: dict[str, int] = {}
    for number, cells in rows:
        name = without_guard(text(cells[column])) or f"row {number}"
        if first_rows.setdefault(name, number) != number:
            cause = (
                f"item {name!r} is in row {first_rows[name]} too; if the ids are elsewhere, give "
                "--columns id=NAME"
            )
            raise cell_error(sheet, number, layout.names[column], cause)
    return list(first_rows)


def _labels(layout: Layout, rows: list[Row]) -> dict[str, list[str]]:
    """Read the columns that served for nothing, any of which may hold the items' content areas."""
    named = [k for k in layout.unused if layout.names[k]]
    return {
        without_guard(layout.names[k]): [without_guard(text(stored(row[k]))) for _, row in rows]
        for k in named
    }


def _scale(
    sheet: Sheet, layout: Layout, rows: list[Row], given: float | None
) -> tuple[float, bool]:
    """Return the scale to use, and whether it is the one that the file states."""
    if (column := layout.roles.get("scale")) is None:
        # The columns of steps show whose layout it is, even if their items are left out.
        form = layout.step_columns.form if layout.step_columns else None
        if form is Form.OFFSETS and given is None:
            warn(f"{sheet.name} {_NAEP_SCALE}")
        if ("intercept" in layout.roles or form is Form.INTERCEPTS) and given not in (None, 1):
            warn(f"{sheet.name} has intercepts, whose scale is 1, but was given scale {given:g}")
        # Calibration's scale is always 1, so its file has no column for it.
        return given or 1.0, given in (None, 1) and bool(fit_headings(layout.names))
    values = set(known_numbers(rows, column))
    if len(values) != 1 or not 0 < min(values) < math.inf:
        cause = "a scale must be one positive number for all items; or give --columns scale=none"
        raise cell_error(sheet, rows[0][0], layout.names[column], cause)
    stated = values.pop()
    if given is not None and abs(given - stated) > 0.005:  # 1.7 and 1.702 are one metric
        warn(
            f"{sheet.name} states scale {stated:g} in column {layout.names[column]!r}, but the "
            f"given scale {given:g} is used; leave it out, or give --columns scale=none"
        )
    return given or stated, given in (None, stated)


def _served(layout: Layout, where: StepColumns | None, items: list[Item]) -> dict[str, str]:
    """Name, for the user, the column that served for each role."""

    def name(column: int) -> str:
        own = option_name(layout.names, column)
        return f"column {own}" if own.isdigit() else own

    served = {role: name(column) for role, column in layout.roles.items()}
    if "par1" in served:
        slots = {own: served.pop(f"par{k}", "") for k, own in enumerate("abcd", 1)}
        if not layout.is_irtq:
            slots["b"] = f"{slots['b']} ({slots['a']} for 1PL items)" if slots["b"] else slots["a"]
            slots["a"] = slots["a"] if "par2" in layout.roles else ""
        served = {own: column for own, column in slots.items() if column} | served
    if where and where.form is Form.SLOPE_FIRST and all(item.steps for item in items):
        served = {role: column for role, column in served.items() if role not in ("b", "c", "d")}
    if where:
        columns = where.columns[where.form is Form.SLOPE_FIRST :] or where.columns
        columns = columns[: max(len(item.steps) for item in items)]
        served["steps"] = " to ".join(dict.fromkeys(map(name, (columns[0], columns[-1]))))
    served.setdefault("id", "row numbers")
    return {role: served[role] for role in (*BANK_ROLES, *served) if role in served}


def _warn_of_faults(sheet: Sheet, layout: Layout, ids: list[str], found: dict[int, Fault]) -> None:
    by_cause = defaultdict(list)
    for k in sorted(found):
        by_cause[found[k][0]].append(ids[k])
    if by_cause:
        causes = "; ".join(f"{len(v):,} for {k} ({some(v)})" for k, v in by_cause.items())
        hint = f"; {_HOW_TO_KEEP}" if POLYTOMOUS_FAULT in by_cause and layout.step_columns else ""
        warn(f"{sheet.name}: left out {len(found):,} of {len(ids):,} items: {causes}{hint}")
