"""A bank's other columns, such as its items' areas and costs."""

import unicodedata
from collections.abc import Collection, Sequence

from qenv.bank import Bank, provenance_of
from qenv.errors import InputError
from qenv.support.checks import choice


def column_named(bank: Bank, option: str, typed: str) -> tuple[str, tuple[str, ...]]:
    """Find the column that an option names. Return its own name, and its cells."""
    if not bank.labels:
        raise InputError(f"{option} needs a column {typed!r}, and the bank has only its parameters")
    name = one_of("column of the bank", typed, bank.labels)
    return name, bank.labels[name]


def plain_name(name: str) -> str:
    """Return a name without the differences that typing makes."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def one_of(what: str, typed: str, names: Collection[str]) -> str:
    alike = {plain_name(name): name for name in names}
    return choice(what, typed if typed in names else alike.get(plain_name(typed), typed), names)


def place_of(bank: Bank, item: int, column: str) -> str:
    """Say where an item's cell is: by its row in the bank's file, or else among the items."""
    rows = rows_of(bank)
    row = f"{bank.path or 'the bank'}, row {rows[item] if rows else item + 1}"
    return f"{row} (item {bank.ids[item]}), column {column!r}"


def rows_of(bank: Bank) -> Sequence[int]:
    """Return each item's row in the bank's file, or nothing if it was not read from one."""
    known = provenance_of(bank)
    return known.rows if known else ()
