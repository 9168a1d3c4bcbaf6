"""Telling a bank from a table of answers, by the first rows of a file."""

import math
import re
from typing import Any

from qenv.bank.headings import ROLE_OF
from qenv.errors import InputError
from qenv.readers.banks.headings import header_index
from qenv.readers.banks.opening import open_bank
from qenv.readers.banks.steps import model_named
from qenv.readers.tables.cells import as_number, heading, stored
from qenv.readers.tables.columns import known_numbers, texts
from qenv.readers.tables.sheet import Row

_ONLY_IN_BANKS = {"alphaj", "betaj1", "deltaj1", "cb1", "ak0"}
_STEP = re.compile(r"(b|d|par|thresh|threshold|step)\d+")


def looks_like_a_bank(source: Any, encoding: str | None, has_any_marks: bool) -> bool:
    """Whether the first rows hold what marks do not.

    Headings such as A1 and B2 prove nothing, since they name questions too. A model's name does,
    and so does a step that is a negative fraction. A difficulty counts only if ``has_any_marks``,
    since a table of right and wrong answers may give each item's difficulty too.
    """
    try:
        table = open_bank(source, encoding, {}, expects_steps=True)
        head = table.sheet.head()
    except InputError:
        return False
    index = header_index(head)
    if table.description or index is None:
        return bool(table.description)
    keys, rows = list(map(heading, head[index][1])), head[index + 1 :]
    for column, key in enumerate(keys):
        if ROLE_OF.get(key) == "model" and any(map(model_named, texts(rows, column))):
            return True
        is_location = _STEP.fullmatch(key) or (has_any_marks and ROLE_OF.get(key) == "b")
        if is_location and any(value < 0 and value % 1 for value in known_numbers(rows, column)):
            return True
    return bool(_ONLY_IN_BANKS & set(keys)) or _has_only_parameters(keys, rows)


def _has_only_parameters(keys: list[str], rows: list[Row]) -> bool:
    """Whether a table has difficulties, and its columns of 0 and 1 are asymptotes or too few.

    A bank with no guessing has a column of 0 and a column of 1, which could pass for answers.
    """
    columns = [(ROLE_OF.get(key), set(known_numbers(rows, k))) for k, key in enumerate(keys)]
    locations = set().union(*(own for role, own in columns if role in ("b", "d", "intercept")))
    if locations <= {0, 1}:
        return False
    if ("c", {0}) in columns and ("d", {1}) in columns:
        return True
    answers = sum(role is None and bool(own) and own <= {0, 1} for role, own in columns)
    return answers < 2 and any(value % 0.25 or (value < 0 and value % 1) for value in locations)


def has_mostly_fractions(source: Any, encoding: str | None) -> bool:
    """Whether many of a table's numbers are fractions or negative, as few marks are."""
    try:
        head = open_bank(source, encoding, {}).sheet.head()
    except InputError:
        return False
    values = [as_number(stored(cell)) for _, cells in head for cell in cells]
    numbers = [value for value in values if value is not None and not math.isnan(value)]
    return 4 * sum(value < 0 or value % 1 > 0 for value in numbers) > len(numbers)
