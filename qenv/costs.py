"""What questions cost, such as minutes: each one's own cost, and that of reading its passage."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qenv.bank import Bank
from qenv.bank.columns import column_named, place_of, plain_name
from qenv.errors import InputError, warn
from qenv.questions import Questions
from qenv.support.arrays import Floats, Ints
from qenv.support.checks import counted, number
from qenv.support.text import ascii_number

Cost = str | float | Sequence[float] | Callable[[float], float]
_BLANKS = ("", "na", "n/a", "nan", "none", "null", "-")
_MOST = 1e12
_NEARLY_FREE = 1e-9  # of the dearest question's cost


@dataclass(frozen=True, eq=False)
class Costs:
    """The cost of each question on the menu. A passage's is paid once, by its first item asked."""

    own: Floats  # [question]
    # [question]: its passage. Those with none share a last passage, which costs nothing.
    passage_of: Ints
    reading: Floats  # [passage]
    passages: tuple[str, ...]  # the names of all but that last
    unit: str  # the column's name, or "cost"

    @cached_property
    def first(self) -> Floats:
        """[question]: its cost if its passage has not been read."""
        return np.asarray(self.own + self.reading[self.passage_of])

    @cached_property
    def sizes(self) -> Ints:
        """[passage]: the number of its items."""
        return np.bincount(self.passage_of, minlength=len(self.reading))

    @cached_property
    def shared(self) -> Floats:
        """[question]: its own cost, and an equal share of its passage's."""
        return np.asarray(self.divisors + (self.reading / self.sizes.clip(1))[self.passage_of])

    @cached_property
    def usual(self) -> float:
        """The mean cost of a question, with its share of a passage."""
        return float(self.shared.mean())

    @cached_property
    def divisors(self) -> Floats:
        """[question]: ``own``, but never quite 0, so that evidence can be divided by it."""
        return np.asarray(np.maximum(self.own, _NEARLY_FREE * self.first.max()))

    @cached_property
    def are_even(self) -> bool:
        """Whether all questions always cost the same, so that counting them is enough."""
        return not (np.ptp(self.own) or self.reading.any())

    def in_words(self) -> str:
        unit = "" if self.unit == "cost" else f" {self.unit}"
        said = f"A question costs {_span(self.own)}{unit}."
        if not self.passages:
            return said
        without = int(self.sizes[-1])
        alone = f" No passage goes with {counted(without, 'item')}." if without else ""
        return (
            f"{said} Each of {counted(len(self.passages), 'passage')} costs "
            f"{_span(self.reading[:-1])}{unit}, once; the lower bound leaves that out.{alone}"
        )

    def cheapest(self, count: int, used_up: bool) -> float:
        """Return the least that so many questions can cost, leaving out their passages."""
        return float(np.sort(self.own)[:count].sum() if used_up else count * self.own.min())


def even_costs(questions: int) -> Costs:
    """Return the costs of a problem that counts its questions."""
    return Costs(np.ones(questions), np.zeros(questions, np.int64), np.zeros(1), (), "cost")


def _span(values: Floats) -> str:
    return f"{values.min():g}" + (f" to {values.max():g}" if np.ptp(values) else "")


def checked_cost(cost: Cost | None, questions: Questions) -> str | tuple[float, ...] | None:
    """Return a column's name as it is, and any other cost as a number for each question."""
    if cost is None or isinstance(cost, str):
        return cost
    if not questions.count:
        raise InputError("costs need a list of levels or a bank, and not an interval")
    levels = questions.menu.tolist()
    values: list[Any]
    if callable(cost):
        values = [cost(level) for level in levels]
    else:
        values = list(cost) if np.iterable(cost) else [cost] * len(levels)
    if len(values) != len(levels):
        raise InputError(f"there are {len(values):,} costs for {questions.label}")
    return tuple(
        number(f"the cost of {questions.name(level)}", value, 0, _MOST)
        for level, value in zip(levels, values, strict=True)
    )


def costs_from(questions: Questions, bank: Bank | None, cost: Any, passages: Any) -> Costs:
    """Work out the costs from a problem's ``cost``, already checked, and its ``passages``."""
    size, unit = len(questions.menu), "cost"
    if isinstance(cost, str):
        if bank is None:
            raise InputError(
                f"cost {cost!r} names a column, which only a bank has; give a cost for each of the "
                f"{questions.label}"
            )
        unit, cells = column_named(bank, "cost", cost)
        _warn_of_commas(unit, cells)
        own = np.array([_cost_in(bank, unit, k, cell) for k, cell in enumerate(cells)])
    else:
        own = np.ones(size) if cost is None else np.array(cost, float)
    costs = replace(even_costs(size), own=own, unit=unit)
    if passages is not None:
        if bank is None:
            raise InputError("passages group the items of a bank, so they need one")
        costs = Costs(own, *_passages(bank, passages), unit)
    if not costs.first.any():
        raise InputError("every cost is 0, so there is nothing to save")
    return costs


def _passages(bank: Bank, given: object) -> tuple[Ints, Floats, tuple[str, ...]]:
    """Read ``COLUMN:COST``. Return each item's passage, the passages' costs, and their names."""
    column, _, cost = given.rpartition(":") if isinstance(given, str) else ("", "", "")
    if not (column and cost.strip()):
        raise InputError(
            "passages takes COLUMN:COST, where the cost of reading one is a number or another "
            f"column, as in passage:5; not {given!r}"
        )
    column, cells = column_named(bank, "passages", column)
    keys = ["" if _is_blank(cell) else plain_name(cell) for cell in cells]
    names = {key: cell for key, cell in zip(keys, cells, strict=True) if key}
    if not names:
        raise InputError(f"passages: column {column!r} names no passage for any item")
    places = {key: k for k, key in enumerate([*names, ""])}
    passage_of = np.array([places[key] for key in keys], np.int64)
    if (each := _number(cost)) is not None and cost not in (bank.labels or {}):
        reading = np.full(len(names), number("the cost of a passage", each, 0, _MOST))
    else:
        reading = _reading_costs(bank, cost, passage_of, list(names.values()))
    return passage_of, np.append(reading, 0.0), tuple(names.values())


def _reading_costs(bank: Bank, name: str, passage_of: Ints, passages: list[str]) -> Floats:
    """Read each passage's cost from a column. One of its rows must have it, and none another."""
    column, cells = column_named(bank, "passages", name)
    _warn_of_commas(column, cells)
    costs = np.full(len(passages), math.nan)
    for item, (passage, cell) in enumerate(zip(passage_of.tolist(), cells, strict=True)):
        if _is_blank(cell):
            continue
        cost, where = _cost_in(bank, column, item, cell), place_of(bank, item, column)
        if passage == len(passages):
            if cost:
                raise InputError(f"{where}: the item has a passage's cost, but no passage")
        elif math.isnan(costs[passage]) or costs[passage] == cost:
            costs[passage] = cost
        else:
            raise InputError(
                f"{where}: passage {passages[passage]!r} costs {cost:g} here, and "
                f"{costs[passage]:g} in an earlier row"
            )
    for passage in np.flatnonzero(np.isnan(costs))[:1]:
        where = place_of(bank, int((passage_of == passage).argmax()), column)
        raise InputError(f"{where}: the cost of passage {passages[passage]!r} is missing")
    return costs


def _cost_in(bank: Bank, column: str, item: int, cell: str) -> float:
    cost = _number(cell)
    if cost is not None and 0 <= cost <= _MOST:
        return cost
    if _is_blank(cell):
        cause = "the cost is missing"
    elif cost is not None and cost < 0:
        cause = f"the cost {cell} is negative"
    else:
        cause = f"the cost {cell[:40]!r} is not a number from 0 to {_MOST:g}"
    raise InputError(f"{place_of(bank, item, column)}: {cause}")


def _warn_of_commas(column: str, cells: tuple[str, ...]) -> None:
    """Warn if every comma in a column of costs could part thousands, and not mark decimals."""
    commas = [cell for cell in cells if "," in cell]
    if commas and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        warn(
            f"in column {column!r}, {commas[0]!r} was read as {_number(commas[0]):g}; if the comma "
            "parts thousands, take it out"
        )


def _number(cell: str) -> float | None:
    """Read a number, with a decimal point or a decimal comma."""
    try:
        return None if "_" in cell else float(ascii_number(cell).replace(",", "."))
    except ValueError:
        return None


def _is_blank(cell: str) -> bool:
    return cell.strip().casefold() in _BLANKS
