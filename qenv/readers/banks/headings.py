"""What a bank's columns are called, and which of them the user has named."""

import math
import re
from collections.abc import Collection, Mapping

from qenv.errors import InputError
from qenv.readers.tables.cells import as_number, heading, text
from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.checks import some

ABSENT = "none"  # in place of a column's name: no column has this role
_NAMES = {
    "a": ("a", "a1", "discrimination", "discrim", "disc", "slope", "dscrmn"),
    "b": ("b", "difficulty", "diff", "dffclt", "location", "xsi"),
    "c": ("c", "g", "guessing", "guess", "gussng", "pseudoguessing", "lower", "lowerasymptote"),
    "d": ("d", "u", "upper", "upperasymptote", "ceiling", "inattention", "feasibility"),
    "logit_c": ("logitg",),
    "logit_d": ("logitu",),
    "intercept": ("intercept",),
    "model": ("model", "itemtype"),
    "categories": ("ncat", "cats", "categories"),
    **{f"par{k}": (f"par{k}",) for k in range(1, 5)},
}
ROLE_OF = {name: role for role, names in _NAMES.items() for name in names} | {
    form.format(role, word): role
    for role in "abc"
    for word in ("param", "parameter", "irt")
    for form in ("{0}{1}", "{1}{0}")
}
_HEADER_MARKS = {"a1", "d", "intercept", "par1"} | {k for k, v in ROLE_OF.items() if v == "b"}
_ID_NAME = re.compile(r"(item|question|q)(id|no|nr|num|number|code|key|name|label)|id|item|uu?id")
_STATISTIC_WORD = re.compile(r"se|sem|sd|std|stderr|err|error|ci|infit|outfit|msq|mnsq|zstd")
_STATISTIC = re.compile(r"se[abcdgu]?\d*|se(par\d+|xsi)|[abcdgu]se|answers|responses|n|nobs|count")


def header_index(rows: list[Row], named: Collection[str] = ()) -> int | None:
    """The first row that names a bank's difficulty in any layout, or every column ``named``."""
    wanted = {heading(name) for name in named if not name.isdecimal()} - {ABSENT, ""}
    for index, (_, cells) in enumerate(rows):
        keys = set(map(heading, cells))
        if (keys & _HEADER_MARKS or (wanted and wanted <= keys)) and not any(map(is_number, cells)):
            return index
    return None


def named_columns(sheet: Sheet, names: list[str], columns: Mapping[str, str]) -> dict[str, int]:
    """The position of each column that the user named, by its heading or its number from 1."""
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
    """What to call a column in ``--columns``."""
    name = names[column]
    return name if name and names.count(name) == 1 else str(column + 1)


def is_id_name(name: str) -> bool:
    return bool(_ID_NAME.fullmatch(heading(name)))


def is_statistic(name: str) -> bool:
    """A standard error, a count or a fit statistic: about the parameters, not one of them."""
    words = re.split(r"[\W_]+", name.casefold().replace("s.e.", "se"))
    return bool(_STATISTIC.fullmatch(heading(name))) or any(map(_STATISTIC_WORD.fullmatch, words))


def is_number(cell: str) -> bool:
    value = as_number(cell)
    return value is not None and not math.isnan(value)


def texts(data: list[Row], column: int) -> list[str]:
    return [text(cells[column]) if column < len(cells) else "" for _, cells in data]


def numbers(data: list[Row], column: int) -> list[float]:
    """NaN for a cell that is missing or is text."""
    return [math.nan if (v := as_number(cell)) is None else v for cell in texts(data, column)]


def counts_rows(values: list[float]) -> bool:
    """Whether they run 0, 1, 2... or 1, 2, 3..."""
    return values[0] in (0, 1) and all(v == values[0] + k for k, v in enumerate(values))
