"""The user's choices about how answers are read."""

from collections.abc import Mapping
from dataclasses import dataclass

from qenv.errors import InputError


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, str]
    blanks: str
    attempts: str


RESPONSE_ROLES = ("examinee", "item", "answer")


def checked_options(columns: Mapping[str, str] | None, blanks: str, attempts: str) -> Options:
    if not isinstance(columns, Mapping | None):
        raise InputError("columns must map a role to a column's name, as in {'answer': 'score'}")
    for role in columns or {}:
        if role not in RESPONSE_ROLES:
            raise InputError(f"--columns has no role {role!r}; use {', '.join(RESPONSE_ROLES)}")
    if blanks not in ("skip", "wrong"):
        raise InputError(f"--blanks must be skip or wrong, not {blanks!r}")
    if attempts not in ("only", "first"):
        raise InputError(f"--attempts must be only or first, not {attempts!r}")
    return Options({role: str(name) for role, name in (columns or {}).items()}, blanks, attempts)
