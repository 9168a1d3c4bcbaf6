"""The user's choices about how answers are read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from qenv.errors import InputError
from qenv.readers.banks.options import checked_partial_credit
from qenv.readers.responses.codes import MissingCodes
from qenv.readers.responses.given_key import GivenKey, given_key
from qenv.readers.responses.selection import Selection
from qenv.readers.tables.cells import text
from qenv.readers.tables.sheet import as_text

RESPONSE_ROLES = ("examinee", "item", "answer")
MOST_BYTES = 4_000_000_000


@dataclass(frozen=True)
class Options:
    """The keyword arguments of ``read_responses``. ``checked_options`` builds one."""

    encoding: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    blanks: str = "skip"
    attempts: str = "only"
    partial_credit: str | None = None
    key: GivenKey | str | None = None  # text names a row or a column
    selection: Selection = field(default_factory=Selection)
    missing: MissingCodes = field(default_factory=MissingCodes)
    sheet: str | None = None
    expects_marks: bool = False  # by the user's word, or the bank's
    reads_marks: bool = False  # whether cells are read as marks, and not as right or wrong

    def for_marks(self) -> "Options":
        """Return the same choices, for a pass that reads the cells as marks."""
        return replace(self, expects_marks=True, reads_marks=True)

    def keeping_marks(self) -> "Options":
        """Return the choices that a user would make to read any marks that the file has."""
        choice = self.partial_credit or "keep"
        return replace(self, partial_credit=choice, expects_marks=True, reads_marks=False)


def checked_options(
    source: Any,
    *,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    blanks: str = "skip",
    attempts: str = "only",
    partial_credit: str | None = None,
    key: Any = None,
    items: Any = None,
    drop: Any = None,
    missing: Any = None,
    sheet: str | int | None = None,
) -> Options:
    if not isinstance(columns, Mapping | None):
        raise InputError("columns must map a role to a column's name, as in {'answer': 'score'}")
    for role in columns or {}:
        if role not in RESPONSE_ROLES:
            raise InputError(f"--columns has no role {role!r}; use {', '.join(RESPONSE_ROLES)}")
    if blanks not in ("skip", "wrong"):
        raise InputError(f"--blanks must be skip or wrong, not {blanks!r}")
    if attempts not in ("only", "first"):
        raise InputError(f"--attempts must be only or first, not {attempts!r}")
    if isinstance(key, str) and not text(key):
        raise InputError("--key takes a row's label or number, a column's name or a file")
    return Options(
        encoding=encoding,
        columns={role: str(name) for role, name in (columns or {}).items()},
        blanks=blanks,
        attempts=attempts,
        partial_credit=checked_partial_credit(partial_credit),
        key=None if key is None else given_key(key, source, encoding, MOST_BYTES),
        selection=Selection(_entries("--items", items), _entries("--drop", drop)),
        missing=MissingCodes(_entries("--missing", missing)),
        sheet=None if sheet is None else text(str(sheet)),
        expects_marks=partial_credit is not None,
    )


def _entries(flag: str, given: Any) -> tuple[str, ...]:
    """Read a list of names or numbers. In text, commas part the entries."""
    if given is None:
        return ()
    values = given.split(",") if isinstance(given, str) else given
    values = list(values) if np.iterable(values) else [values]
    if not values:
        raise InputError(f"{flag} takes names or numbers, and none was given")
    entries = tuple(text(as_text(value)) for value in values if isinstance(value, str | Real))
    if len(entries) < len(values) or not all(entries):
        raise InputError(f"{flag} takes names or numbers, none of them empty, not {given!r}")
    return entries
