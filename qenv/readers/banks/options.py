"""What the user says of a bank: its columns, with ``--columns``, and its partial credit."""

from collections.abc import Mapping

from qenv.errors import InputError
from qenv.readers.banks.headings import ABSENT, parameter_of
from qenv.readers.banks.step_columns import GPCM, GRM
from qenv.readers.tables.cells import heading, text
from qenv.readers.tables.sheet import Sheet
from qenv.support.checks import choice, some

BANK_ROLES = ("id", "a", "b", "c", "d", "intercept", "logit_c", "logit_d", "scale")


def checked_partial_credit(partial_credit: str | None) -> str | None:
    if partial_credit not in (None, "keep", "full"):
        raise InputError(f"--partial-credit must be keep or full, not {partial_credit!r}")
    return partial_credit


def checked_model(model: str | None) -> str | None:
    if model is None:
        return None
    if (name := str(model).upper()) in ("1PL", "2PL", "3PL"):
        raise InputError(
            f"--model {name} is for fitting a bank to answers; with a bank's file, --model is GRM "
            "or GPCM, and says which model its steps have"
        )
    return choice("model", name, (GRM, GPCM))


def checked_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise InputError("columns must map roles to column names, such as {'b': 'difficulty'}")
    if unknown := [role for role in columns if role not in BANK_ROLES]:
        raise InputError(
            f"--columns: a bank has no role {unknown[0]!r}; its roles are {some(BANK_ROLES)}"
        )
    given = {role: ABSENT if name is None else text(str(name)) for role, name in columns.items()}
    named = [role for role, name in given.items() if name != ABSENT]
    for role in named:
        if role != parameter_of(role) in named:
            raise InputError(f"--columns: give {parameter_of(role)} or {role}, not both")
    return given


def named_columns(sheet: Sheet, names: list[str], columns: Mapping[str, str]) -> dict[str, int]:
    """Find each column that the user named, by its heading or its number from 1."""
    roles: dict[str, int] = {}
    for role, name in columns.items():
        if name == ABSENT:
            continue
        found = [k for k, own in enumerate(names) if own == name]
        if not found and name.isdecimal() and len(name) < 9:
            found = [int(name) - 1] if 0 < int(name) <= len(names) else []
        elif not found:
            found = [k for k, own in enumerate(names) if own and heading(own) == heading(name)]
        if len(found) != 1:
            cause = "several columns; give its number from 1" if found else "no column"
            raise InputError(
                f"{sheet.name}: --columns {role}={name} names {cause} "
                f"(the columns are {some(filter(None, names), 20)})"
            )
        if found[0] in roles.values():
            raise InputError(f"{sheet.name}: --columns gives column {name!r} two roles")
        roles[role] = found[0]
    return roles


def option_name(names: list[str], column: int) -> str:
    """Return what to call a column in ``--columns``."""
    name = names[column]
    return name if name and names.count(name) == 1 else str(column + 1)
