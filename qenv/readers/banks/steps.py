"""One partial-credit item's model and steps, from its row."""

import math
import re
from functools import partial

import numpy as np

from qenv.errors import InputError
from qenv.readers.banks.parameters import Item, asymptote_in, number_in, unusable
from qenv.readers.banks.step_columns import GPCM, GRM, Form, StepColumns
from qenv.readers.banks.with_header import Layout
from qenv.readers.tables.cells import heading
from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.arrays import Floats

_MODELS = dict.fromkeys(("gr", "grm", "graded"), GRM)
_MODELS |= dict.fromkeys(("gpc", "gpcm", "pc", "pcm"), GPCM)
_OTHER_MODELS = re.compile(r"nrm|nominal|g?rsm.*|mgrm|sequential|tutz|ggum|monopoly|.*nrm")
_RIGHT_OR_WRONG = re.compile(r"[1-4]plm?|drm")
ROUNDING = 0.02  # how far apart two figures may be, if they come from numbers with two decimals


class UnknownModel(InputError):
    """Raised when a bank's steps could be either model's, and the user has not said which."""


def model_named(cell: str) -> str | None:
    """Return GRM or GPCM if the cell names one, in any program's spelling."""
    return _MODELS.get(heading(cell).removeprefix("item"))


def read_steps(
    sheet: Sheet, layout: Layout, where: StepColumns, row: Row, given_model: str | None
) -> Item:
    """Read an item with steps. Its model is the row's, or else the headings', or the given one."""
    value, roles, first = partial(number_in, sheet, layout, row), layout.roles, where.columns[0]
    name = heading(row[1][roles["model"]]).removeprefix("item") if "model" in roles else ""
    if _OTHER_MODELS.fullmatch(name):
        return unusable("a polytomous model other than the GRM and the GPCM", roles["model"])
    if slopes := [column for column in layout.further_slopes if abs(value(column)) > 0]:
        return unusable("more than one dimension", slopes[0])

    numbers = np.array([value(column) for column in where.columns])
    a = value(roles["a"]) if "a" in roles else 1.0
    # TestDesign's PC items have a slope of 1, which it does not write.
    if where.form is Form.SLOPE_FIRST and (layout.is_irtq or name != "pc"):
        a, numbers = numbers[0], numbers[1:]
    if np.isnan(numbers).all():
        return unusable("a missing parameter", first)
    numbers = numbers[: np.flatnonzero(~np.isnan(numbers))[-1] + 1]
    if "categories" in roles and abs(value(roles["categories"]) - len(numbers) - 1) > 0:
        return unusable("steps that do not match the number of categories", roles["categories"])

    model = model_named(name) or where.model
    location = value(roles["b"]) if "b" in roles and roles["b"] not in where.columns else math.nan
    if where.form is Form.INTERCEPTS:
        zeroth = math.nan if where.zeroth is None else value(where.zeroth)
        scoring = [value(column) for column in where.scoring]
        if any(abs(own - score) > 0 for score, own in enumerate(scoring)):
            return unusable("scoring coefficients other than 0, 1, 2...", where.scoring[0])
        model = model or (GRM if np.isnan([zeroth, *scoring]).all() else GPCM)
        numbers = _from_intercepts(numbers, zeroth, a, model)
    elif where.form is Form.OFFSETS:
        numbers = location - numbers
    elif where.form is Form.STEPS and abs(numbers.mean() - location) > ROUNDING:
        return unusable("steps that may be offsets, since their mean is not the location", first)

    c, d = (asymptote_in(sheet, layout, row, which) for which in "cd")
    if len(numbers) > 1:
        if _RIGHT_OR_WRONG.fullmatch(name):
            return unusable("several steps under a right-or-wrong model", roles["model"])
        if (c, d) != (0, 1):
            return unusable("asymptotes beside steps", first)
        model = _settled(sheet, row, model, given_model)
    return Item(
        [a, 0.0 if math.isnan(location) else location, c, d], steps=tuple(numbers), model=model
    )


def _from_intercepts(intercepts: Floats, zeroth: float, slope: float, model: str) -> Floats:
    if model == GPCM:  # each intercept is then the sum over all the steps up to its own
        intercepts = np.diff(intercepts, prepend=0.0 if math.isnan(zeroth) else zeroth)
    return -intercepts / (slope if slope > 0 else 1.0)  # any other slope leaves the item out


def _settled(sheet: Sheet, row: Row, shown: str | None, given: str | None) -> str:
    if shown and given and shown != given:
        raise InputError(
            f"{sheet.name}, row {row[0]}: the file shows that this item's model is the {shown}, "
            f"so --model {given} cannot apply; leave it out"
        )
    if model := shown or given:
        return model
    raise UnknownModel(
        f"{sheet.name}, row {row[0]}: this item is polytomous, and the file does not show its "
        "model; give --model GRM (graded response) or --model GPCM (generalized partial credit)"
    )
