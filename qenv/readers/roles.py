"""One list of columns by role, shared between a bank and its answers."""

from collections.abc import Mapping
from typing import NamedTuple

from qenv.errors import InputError
from qenv.readers.banks.options import BANK_ROLES
from qenv.readers.responses.options import RESPONSE_ROLES
from qenv.support.checks import choice


class Columns(NamedTuple):
    bank: dict[str, str] | None
    answers: dict[str, str] | None


def split_columns(given: Mapping[str, str], has_bank: bool, has_answers: bool) -> Columns:
    for role in given:
        choice("role", role, (*BANK_ROLES, *RESPONSE_ROLES))
        what, is_read = ("a bank", has_bank) if role in BANK_ROLES else ("answers", has_answers)
        if not is_read:
            raise InputError(f"the role {role} is for a file of {what}, and none is being read")
    bank = {role: name for role, name in given.items() if role in BANK_ROLES}
    answers = {role: name for role, name in given.items() if role in RESPONSE_ROLES}
    return Columns(bank or None, answers or None)
