"""What a bank's columns are called."""

import re
from collections.abc import Collection

from qenv.bank.headings import NAMES, ROLE_OF
from qenv.readers.tables.cells import heading, is_number
from qenv.readers.tables.sheet import Row

ABSENT = "none"  # in place of a column's name: no column has this role
SAME_PARAMETER = {"intercept": "b", "par1": "b", "logit_c": "c", "logit_d": "d"}
_HEADER_MARKS = {"a1", "d", "intercept", "par1"} | {k for k, v in ROLE_OF.items() if v == "b"}
_SLOPES = {*NAMES["a"], "alphaj"}
_FIRST_STEPS = {"b1", "cb1", "betaj1", "deltaj1", "thresh1", "threshold1", "step1"}
_ID_NAME = re.compile(r"(item|question|q)(id|no|nr|num|number|code|key|name|label)|id|item|uu?id")
_STATISTIC_WORD = re.compile(r"se|sem|sd|std|stderr|err|error|ci|infit|outfit|msq|mnsq|zstd")
_STATISTIC = re.compile(r"se[abcdgu]?\d*|se(par\d+|xsi)|[abcdgu]se|answers|responses|n|nobs|count")


def header_index(rows: list[Row], named: Collection[str] = (), steps: bool = True) -> int | None:
    """Find the header by a difficulty or the columns ``named``, or else by ``steps``."""
    index = _with_difficulty(rows, named)
    return _with_steps(rows) if index is None and steps else index


def _with_difficulty(rows: list[Row], named: Collection[str]) -> int | None:
    """Find the first row that names a bank's difficulty in any layout, or each column ``named``."""
    wanted = {heading(name) for name in named if not name.isdecimal()} - {ABSENT, ""}
    for index, (_, cells) in enumerate(rows):
        keys = set(map(heading, cells))
        if (keys & _HEADER_MARKS or (wanted and wanted <= keys)) and not any(map(is_number, cells)):
            return index
    return None


def _with_steps(rows: list[Row]) -> int | None:
    """Find the first row that names a slope and a first step, as in a bank with no difficulty."""
    for index, (_, cells) in enumerate(rows):
        keys = set(map(heading, cells))
        if keys & _SLOPES and keys & _FIRST_STEPS and not any(map(is_number, cells)):
            return index
    return None


def is_id_name(name: str) -> bool:
    return bool(_ID_NAME.fullmatch(heading(name)))


def is_statistic(name: str) -> bool:
    """Whether a heading names a standard error, a count or a fit statistic."""
    words = re.split(r"[\W_]+", name.casefold().replace("s.e.", "se"))
    return bool(_STATISTIC.fullmatch(heading(name))) or any(map(_STATISTIC_WORD.fullmatch, words))


def parameter_of(role: str) -> str:
    """Return the parameter that a role gives: b for an intercept, an asymptote for its logit."""
    return SAME_PARAMETER.get(role, role)
