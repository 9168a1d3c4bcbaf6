"""The options that say how a user's files are to be read, declared once for every command."""

import re
from typing import Annotated

from typer import Option

from qenv.errors import InputError
from qenv.readers.roles import Columns, split_columns

Encoding = Annotated[str | None, Option(metavar="NAME", help="For files in a legacy code page.")]
ColumnNames = Annotated[
    str | None, Option(metavar="ROLE=NAME,...", help="Say which column holds what.")
]
Blanks = Annotated[str, Option(metavar="HOW", help="A blank answer: skip (not met), or wrong.")]
Attempts = Annotated[
    str, Option(metavar="HOW", help="A repeated answer: only (refuse it), or first.")
]
PartialCredit = Annotated[
    str | None,
    Option(
        metavar="HOW", help="keep: use all of an item's scores. full: only full marks are right."
    ),
]
Model = Annotated[
    str | None,
    Option(metavar="NAME", help="GRM or GPCM, for a bank whose file does not show which it is."),
]


def columns_from(text: str | None, has_bank: bool, has_answers: bool) -> Columns:
    """Parse ``--columns``. A name may hold a comma, so only one before ``role=`` splits entries."""
    given: dict[str, str] = {}
    for entry in re.split(r",(?=\s*\w+\s*=)", text) if text is not None else []:
        role, equals, name = (part.strip() for part in entry.partition("="))
        if not (equals and name) or role in given:
            raise InputError(f"--columns takes ROLE=NAME,... with each role once, not {text!r}")
        given[role] = name
    return split_columns(given, has_bank, has_answers)
