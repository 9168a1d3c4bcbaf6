"""Reading all of a bank's items, with or without those that have partial credit."""

import numpy as np

from qenv.bank import faults
from qenv.bank.partial_credit import step_faults
from qenv.errors import InputError
from qenv.readers.banks.headings import parameter_of
from qenv.readers.banks.parameters import POLYTOMOUS_FAULT, Fault, Item, read_item, unusable
from qenv.readers.banks.step_columns import GRM
from qenv.readers.banks.steps import read_steps
from qenv.readers.banks.with_header import Layout, has_difficulty, with_steps
from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.arrays import Floats


def read_items(
    sheet: Sheet, layout: Layout, rows: list[Row], wants_steps: bool, model: str | None
) -> tuple[Layout, list[Item]]:
    """Return the layout that served, and an item for each row.

    Steps are read if they are wanted, or if the bank has no usable item without them. Otherwise
    polytomous items are left out, since stored exams and results depend on that reading.
    """
    if has_difficulty(layout.roles):
        items = [read_item(sheet, layout, row) for row in rows]
    else:
        items = [unusable(POLYTOMOUS_FAULT, 0)] * len(rows)
    waiting = {
        k: item.fault[1]
        for k, item in enumerate(items)
        if item.fault and item.fault[0] == POLYTOMOUS_FAULT
    }
    if not waiting:
        return layout, items
    if not wants_steps and len(faults_of(layout, items)) < len(items):
        if model:
            raise InputError(
                f"{sheet.name}: its polytomous items are left out by default, so --model needs "
                "--partial-credit keep or --partial-credit full beside it"
            )
        return layout, items
    if (where := layout.step_columns) is None:
        for k, column in waiting.items():
            items[k] = unusable(f"{POLYTOMOUS_FAULT} with steps in no known layout", column)
        return layout, items
    for k in waiting:
        items[k] = read_steps(sheet, layout, where, rows[k], model)
    return with_steps(layout, where), items


def steps_of(items: list[Item]) -> Floats:
    """Return the items' steps as [item, step], padded with NaN."""
    table = np.full((len(items), max(1, *(len(item.steps) for item in items))), np.nan)
    for own, item in zip(table, items, strict=True):
        own[: len(item.steps)] = item.steps
    return table


def faults_of(layout: Layout, items: list[Item]) -> dict[int, Fault]:
    """Return why each unusable item is left out, by its position."""
    found = {k: item.fault for k, item in enumerate(items) if item.fault}
    a, b, c, d = np.array([item.parameters for item in items]).T
    first_step = layout.step_columns.columns[0] if layout.step_columns else 0
    places = {"b": first_step} | {parameter_of(role): k for role, k in layout.roles.items()}
    for (cause, which), roles in zip(faults(a, b, c, d).items(), ("a", "b", "dc"), strict=True):
        for k in np.flatnonzero(which).tolist():
            role = roles[-1] if 0 < d[k] <= 1 else roles[0]
            found.setdefault(k, (cause, places.get(role, places["b"])))
    steps, is_graded = steps_of(items), np.array([item.model == GRM for item in items])
    for k, item in enumerate(items):
        if not np.isfinite(item.steps).all():
            found.setdefault(k, ("a missing step", first_step))
    is_polytomous = np.array([len(item.steps) > 1 for item in items])
    with np.errstate(invalid="ignore"):  # between infinite steps
        by_cause = step_faults(steps, is_graded)
    for cause, which in by_cause.items():
        for k in np.flatnonzero(which & is_polytomous).tolist():
            found.setdefault(k, (cause, first_step))
    return found
