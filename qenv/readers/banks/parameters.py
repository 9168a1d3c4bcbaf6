"""One item's parameters, from its row."""

import math
import re

from qenv.readers.banks.headings import parameter_of
from qenv.readers.banks.with_header import Layout
from qenv.readers.tables.cells import as_number, cell_error, heading, text
from qenv.readers.tables.sheet import Row, Sheet

Fault = tuple[str, int]  # why an item is left out, and the column that shows it
_DICHOTOMOUS = re.compile(r"(?:item)?([1-4])plm?")
_SYNONYMS = {"rasch": "1pl", "drm": "3pl"}
_POLYTOMOUS = re.compile(r"(item)?(g?pcm?|grm?|graded|nrm|nominal|rsm|poly.*)")
_POLYTOMOUS_FAULT = "polytomous scoring"
_DEFAULTS = {"a": 1.0, "b": math.nan, "c": 0.0, "d": 1.0}


def read_item(sheet: Sheet, layout: Layout, row: Row) -> tuple[list[float], Fault | None]:
    """Return a row's a, b, c and d, and any fault that shows in its form."""
    (number, cells), roles = row, layout.roles

    def value(column: int) -> float:
        if (result := as_number(cells[column])) is None:
            cause = f"{text(cells[column])[:40]!r} is not a number"
            raise cell_error(sheet, number, layout.names[column], cause)
        return result

    unusable = list(_DEFAULTS.values())
    model = heading(cells[roles["model"]]) if "model" in roles else ""
    match = _DICHOTOMOUS.fullmatch(_SYNONYMS.get(model, model))
    own = ("b", "ab", "abc", "abcd")[int(match[1]) - 1] if match else "abcd"
    if _POLYTOMOUS.fullmatch(model):
        return unusable, (_POLYTOMOUS_FAULT, roles["model"])
    if "categories" in roles and value(roles["categories"]) > 2:
        return unusable, (_POLYTOMOUS_FAULT, roles["categories"])
    if steps := [column for column in layout.steps if not math.isnan(value(column))]:
        # A right-or-wrong item's one threshold is its location, or zero away from it.
        is_first = len(steps) == 1 and heading(layout.names[steps[0]]).endswith("1")
        if not (is_first and "b" in roles and value(steps[0]) in (0, value(roles["b"]))):
            return unusable, (_POLYTOMOUS_FAULT, steps[0])
    if slopes := [column for column in layout.further_slopes if abs(value(column)) > 0]:
        return unusable, ("more than one dimension", slopes[0])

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
            return unusable, ("a model that is not 1PL to 4PL, or lacks columns", roles["model"])
        own = required
    for role, column in roles.items():
        if parameter_of(role) in _DEFAULTS and role != "par1":
            columns[parameter_of(role)] = column
    parameters = dict(_DEFAULTS)
    for name, column in sorted(columns.items()):
        is_logit = f"logit_{name}" in roles
        given = value(column)
        if is_logit and text(cells[column]).lower().lstrip("+-") in ("inf", "infinity"):
            given = -math.inf if text(cells[column]).startswith("-") else math.inf
        if not math.isnan(given):
            parameters[name] = (1 + math.tanh(given / 2)) / 2 if is_logit else given
        elif name in own:  # a 2PL item's row may leave c empty
            return unusable, ("a missing parameter", column)
    if "intercept" in roles:
        parameters["b"] /= -parameters["a"] or math.inf
    return list(parameters.values()), None
