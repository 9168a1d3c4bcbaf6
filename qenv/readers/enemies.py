"""Reading a file of enemy items. docs/guides/limits.md describes it."""

from collections import defaultdict
from typing import Any

from qenv.bank import Bank
from qenv.bank.enemies import Groups
from qenv.errors import InputError, inform, warn
from qenv.readers.responses.items import Items
from qenv.readers.tables.cells import cell_error, heading, text
from qenv.readers.tables.columns import texts
from qenv.readers.tables.sheet import Row, Sheet
from qenv.readers.tables.sources import open_sheet
from qenv.support.checks import counted, some

_MOST_BYTES = 20_000_000
_GROUP = ("group", "groupid", "set", "enemygroup", "enemyset")
_BLANKS = ("", "NA")


def read_enemies(source: Any, bank: Bank, encoding: str | None = None) -> Groups:
    """Read groups of a bank's ids: one group in each row, or else by a column called group."""
    items = Items(bank.ids, bank.left_out)
    sheet = open_sheet(source, lambda own: _first_ids(own, items) > 0, _MOST_BYTES, encoding)
    rows, start = list(sheet.rows()), _first_ids(sheet, items) - 1
    if start < 0:
        raise InputError(
            f"{sheet.name} names none of the bank's items ({some(bank.ids, 3)}); give a row of ids "
            "for each group of enemies"
        )
    header = rows[start - 1][1] if start else []
    label = next((k for k, cell in enumerate(header) if heading(cell) in _GROUP), None)
    others = _other_columns(sheet, header, rows[start:], items, label)
    groups: dict[str, dict[int, None]] = defaultdict(dict)
    left_out: dict[str, None] = {}
    for row in rows[start:]:
        name = _group_name(sheet, row, label)
        for k, cell in enumerate(row[1]):
            if k == label or k in others or (text(cell) in _BLANKS and items.find(cell) is None):
                continue
            if (item := items.find(cell)) is None:
                column = text(header[k]) if k < len(header) else str(k + 1)
                raise cell_error(sheet, row[0], column, f"the bank has no item {text(cell)!r}")
            groups[name][item] = None
            left_out |= {text(cell): None} if item == Items.LEFT_OUT else {}
    if lone := [n for n, own in groups.items() if len(own) < 2 and Items.LEFT_OUT not in own]:
        raise InputError(f"{sheet.name}: {lone[0]} has only one item, and a group needs two")
    if left_out:
        warn(f"{sheet.name}: ignored enemies that were left out of the bank: {some(left_out)}")
    kept = ([bank.ids[k] for k in own if k != Items.LEFT_OUT] for own in groups.values())
    found = tuple(tuple(group) for group in kept if len(group) > 1)
    above = " ".join(", ".join(map(text, cells)) for _, cells in rows[:start])
    below = f", below the headings {above[:80]!r}" if above else ""
    inform(f"Read {counted(len(found), 'group')} of enemies from {sheet.name}{below}.")
    return found


def _first_ids(sheet: Sheet, items: Items) -> int:
    """Return the place, from 1, of the first row that names an item; or 0 if none does."""
    rows = enumerate(sheet.head(), 1)
    return next((k for k, (_, own) in rows if any(items.find(c) is not None for c in own)), 0)


def _other_columns(
    sheet: Sheet, header: list[str], rows: list[Row], items: Items, label: int | None
) -> list[int]:
    """Find the headed columns that name no item, such as one of reasons, and warn of them."""
    cells = {k: set(texts(rows, k)) - {*_BLANKS} for k, name in enumerate(header) if text(name)}
    others = [
        k
        for k, own in cells.items()
        if k != label and own and all(items.find(cell) is None for cell in own)
    ]
    if others:
        names = some(text(header[k]) for k in others)
        warn(f"{sheet.name}: ignored the columns that name none of the bank's items: {names}")
    return others


def _group_name(sheet: Sheet, row: Row, label: int | None) -> str:
    number, cells = row
    if label is None:
        return f"row {number}"
    if label >= len(cells) or not text(cells[label]):
        raise cell_error(sheet, number, "group", "the group is missing")
    return f"group {text(cells[label])!r}"
