"""One item's parameters, from its row."""

import math
import re
from functools import partial
from typing import NamedTuple

from qenv.readers.banks.headings import parameter_of
from qenv.readers.banks.with_header import Layout
from qenv.readers.tables.cells import as_number, cell_error, heading, text
from qenv.readers.tables.sheet import Row, Sheet

Fault = tuple[str, int]  # why an item is left out, and the column that shows it
_DICHOTOMOUS = re.compile(r"(?:item)?([1-4])plm?")
_SYNONYMS = {"rasch": "1pl", "drm": "3pl"}
_POLYTOMOUS = re.compile(r"(item)?(g?pcm?|grm?|graded|nrm|nominal|rsm|poly.*)")
POLYTOMOUS_FAULT = "polytomous scoring"
_DEFAULTS = {"a": 1.0, "b": math.nan, "c": 0.0, "d": 1.0}


class Item(NamedTuple):
    parameters: list[float]  # a, b, c and d; b is not used where there are steps
    fault: Fault | None = None
    steps: tuple[float, ...] = ()
    model: str | None = None  # of the steps: GRM or GPCM


def unusable(cause: str, column: int) -> Item:
    return Item(list(_DEFAULTS.values()), (cause, column))


def number_in(sheet: Sheet, layout: Layout, row: Row, column: int) -> float:
    """Read a cell as a number, with NaN if it is missing. Text is refused."""
    number, cells = row
    if (result := as_number(cells[column])) is None:
        cause = f"{text(cells[column])[:40]!r} is not a number"
        raise cell_error(sheet, number, layout.names[column], cause)
    return result


def asymptote_in(sheet: Sheet, layout: Layout, row: Row, name: str) -> float:
    """Read c or d, which has its usual value where the row gives none."""
    column = layout.roles.get(name, layout.roles.get(f"logit_{name}"))
    given = math.nan if column is None else _parameter_in(sheet, layout, row, name, column)
    return _DEFAULTS[name] if math.isnan(given) else given


def _parameter_in(sheet: Sheet, layout: Layout, row: Row, name: str, column: int) -> float:
    """Read one parameter, and convert it if the column holds its logit."""
    given, cell = number_in(sheet, layout, row, column), text(row[1][column])
    if f"logit_{name}" not in layout.roles:
        return given
    if cell.lower().lstrip("+-") in ("inf", "infinity"):
        given = -math.inf if cell.startswith("-") else math.inf
    return (1 + math.tanh(given / 2)) / 2


def read_item(sheet: Sheet, layout: Layout, row: Row) -> Item:
    """Read a row as a right-or-wrong item, with any fault that shows in its form."""
    (number, cells), roles = row, layout.roles
    value = partial(number_in, sheet, layout, row)
    model = heading(cells[roles["model"]]) if "model" in roles else ""
    match = _DICHOTOMOUS.fullmatch(_SYNONYMS.get(model, model))
    own = ("b", "ab", "abc", "abcd")[int(match[1]) - 1] if match else "abcd"
    if _POLYTOMOUS.fullmatch(model):
        return unusable(POLYTOMOUS_FAULT, roles["model"])
    if "categories" in roles and value(roles["categories"]) > 2:
        return unusable(POLYTOMOUS_FAULT, roles["categories"])
    if steps := [column for column in layout.steps if not math.isnan(value(column))]:
        # A right-or-wrong item's one threshold is its location, or zero away from it.
        is_first = len(steps) == 1 and heading(layout.names[steps[0]]).endswith("1")
        if not (is_first and "b" in roles and value(steps[0]) in (0, value(roles["b"]))):
            return unusable(POLYTOMOUS_FAULT, steps[0])
    if slopes := [column for column in layout.further_slopes if abs(value(column)) > 0]:
        return unusable("more than one dimension", slopes[0])

    columns = {}
    if "par1" in roles:
        second = value(roles["par2"]) if own == "b" and "par2" in roles else math.nan
        if own == "b" and (layout.is_irtq or (model == "1plm" and not math.isnan(second))):
            own = "ab"
        elif abs(second) > 0:
            cause = "a 1PL item has two parameters; say which is which with --columns a=NAME,b=NAME"
            raise cell_error(sheet, number, layout.names[roles["par2"]], cause)
        required = "ab" if model == "drm" else own  # irtQ's DRM is any of 1PL to 3PL
        columns = {name: roles[f"par{k}"] for k, name in enumerate(own, 1) if f"par{k}" in roles}
        if not match or not columns.keys() >= set(required):
            return unusable("a model that is not 1PL to 4PL, or lacks columns", roles["model"])
        own = required
    for role, column in roles.items():
        if parameter_of(role) in _DEFAULTS and role != "par1":
            columns[parameter_of(role)] = column
    parameters = dict(_DEFAULTS)
    for name, column in sorted(columns.items()):
        if not math.isnan(given := _parameter_in(sheet, layout, row, name, column)):
            parameters[name] = given
        elif name in own:  # a 2PL item's row may leave c empty
            return unusable("a missing parameter", column)
    if "intercept" in roles:
        parameters["b"] /= -parameters["a"] or math.inf
    return Item(list(parameters.values()))
