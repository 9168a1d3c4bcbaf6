"""Finding the columns that hold the steps of items with partial credit, and what form they have."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

GRM, GPCM = "GRM", "GPCM"
_NUMBERED = re.compile(r"(par|cb|betaj|deltaj|b|thresh|threshold|step|d|ak)(\d{1,4})")


class Form(Enum):
    """How a row's numbers give the steps b_k."""

    STEPS = auto()  # as they are
    SLOPE_FIRST = auto()  # as they are, after the slope
    INTERCEPTS = auto()  # −d_k / a for the GRM, and −(d_k − d_{k−1}) / a for the GPCM
    OFFSETS = auto()  # b − d_k


@dataclass(frozen=True)
class StepColumns:
    form: Form
    columns: list[int]  # in the order of their numbers, from 1
    description: str = ""  # empty where the layout's own description serves
    model: str | None = None  # if only one model has such headings
    zeroth: int | None = None  # mirt's d0, which only its GPCM items have
    scoring: list[int] = field(default_factory=list)  # mirt's ak0, ak1...


def step_columns(keys: list[str], roles: Mapping[str, int]) -> StepColumns | None:
    """Find the steps among a header's keys. Return None if they are in no known layout."""
    found: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for column, key in enumerate(keys):
        if match := _NUMBERED.fullmatch(key):
            found[match[1]].append((int(match[2]), column))
    scoring = [column for _, column in sorted(found.pop("ak", []))]
    if "par" in found and "model" in roles:
        found = {"par": found["par"]}
    if len(found) != 1:
        return None
    name, numbered = found.popitem()
    numbers, columns = map(list, zip(*sorted(numbered), strict=True))
    zeroth = columns.pop(0) if name == "d" and numbers[0] == 0 else None
    if not columns or numbers[zeroth is not None :] != list(range(1, len(columns) + 1)):
        return None
    if name == "par":
        return StepColumns(Form.SLOPE_FIRST, columns) if "model" in roles else None
    if name != "d":
        description, model = {
            "cb": ("PROsetta's a,cb1...", GRM),
            "betaj": ("catR's alphaj,betaj1...", GRM),
            "deltaj": ("catR's alphaj,deltaj1...", GPCM),
        }.get(name, (f"{'a,' if 'a' in roles else ''}{name}1...", None))
        return StepColumns(Form.STEPS, columns, description, model)
    if "b" in roles:
        is_naep = zeroth is None and "a1" not in keys
        description = "NAEP's a,b,c,d1... (steps = b − d)"
        return StepColumns(Form.OFFSETS, columns, description, GPCM) if is_naep else None
    if "a1" in keys or roles.keys() >= {"intercept", "model"}:
        description = "mirt's a1,d1... (steps from intercepts)"
        return StepColumns(Form.INTERCEPTS, columns, description, None, zeroth, scoring)
    return None
