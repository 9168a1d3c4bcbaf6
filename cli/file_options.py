"""The options that say how a user's files are to be read, declared once for every command."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from qenv.cli.gathering import gathering
from qenv.errors import InputError
from qenv.readers.roles import Columns, split_columns

Encoding = Annotated[str | None, Option(metavar="NAME", help="For files in a legacy code page.")]
ColumnNames = Annotated[
    list[str] | None, Option(metavar="ROLE=NAME,...", help="Say which column holds what.")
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


@dataclass(frozen=True)
class AnswerOptions:
    """The options that only a file of answers has. Each is an argument of ``read_responses``."""

    key: Annotated[
        str | None,
        Option(metavar="ROW|COLUMN|FILE", help="Score the options chosen by this answer key."),
    ] = None
    items: Annotated[
        list[str] | None,
        Option(metavar="PATTERN,...", help="Read only these items' answers, as with 'Q*'."),
    ] = None
    drop: Annotated[
        list[str] | None, Option(metavar="PATTERN,...", help="Leave out these columns or items.")
    ] = None
    missing: Annotated[
        list[str] | None,
        Option(metavar="CODE,...", help="Codes that stand for a blank, such as 9,99."),
    ] = None
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The workbook's sheet that holds the answers.")
    ] = None
    blanks: Annotated[
        str, Option(metavar="HOW", help="A blank answer: skip (not met), or wrong.")
    ] = "skip"
    attempts: Annotated[
        str, Option(metavar="HOW", help="A repeated answer: only (refuse it), or first.")
    ] = "only"

    def given(self) -> dict[str, Any]:
        """Return the options that differ from their defaults. A repeated option's lists join."""
        defaults = vars(AnswerOptions())
        return {
            name: ",".join(value) if isinstance(value, list) else value
            for name, value in vars(self).items()
            if value != defaults[name]
        }


with_answer_options = gathering(AnswerOptions, "reading")


def columns_from(texts: list[str] | None, has_bank: bool, has_answers: bool) -> Columns:
    """Parse ``--columns``, which may be given several times."""
    given = {role: name for text in texts or [] for role, name in _roles_in(text).items()}
    return split_columns(given, has_bank, has_answers)


def _roles_in(text: str) -> dict[str, str]:
    """Split ROLE=NAME,... A name may hold a comma, so only one before ``role=`` counts."""
    given: dict[str, str] = {}
    for entry in re.split(r",(?=\s*\w+\s*=)", text):
        role, equals, name = (part.strip() for part in entry.partition("="))
        if not (equals and name) or role in given:
            raise InputError(f"--columns takes ROLE=NAME,... with each role once, not {text!r}")
        given[role] = name
    return given
