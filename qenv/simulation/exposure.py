"""Fitting the exposure control to an agent, on the validation seed."""

import math
from functools import lru_cache

import numpy as np

from qenv.engine.limits import Control
from qenv.errors import LOG, InputError
from qenv.problem import Problem, syllabus_of
from qenv.simulation import VALIDATION_SEED, Chooser, Played, simulate
from qenv.support.arrays import Floats, Ints
from qenv.support.text import rounded_up
from qenv.view import View

_PACE = 5.0  # usual tests' lengths, in which the share that an item is open to grows e-fold
_MARGIN = 0.02  # times a share's standard deviation, since many items will lie at the limit
_SEARCH = (1_000,) * 20  # episodes in each round: first to get near,
_SETTLE = (5_000,) * 12  # and then, by shrinking steps, to average out the noise
_BOLDER, _SHYER, _GAINS = 1.5, 0.6, (1.0, 8.0)
# The lowest price of each attempt, as a share of the price that opens an item to just the limit.
# Where hundreds of items need a price, whichever has none yet takes the others' overflow, and the
# search never settles. A floor spreads that overflow over many items.
_FLOORS = (0.0, 0.5, 1.0)
_FIRST_EPISODE = 2**41  # numbers that no run has, in case an agent keeps something for each


def fit_control(problem: Problem, choose: Chooser) -> Control | None:
    """Find prices at which the agent shows no item too often. Failing that, use random order."""
    limit, items = problem.max_exposure, len(problem.questions.menu)
    if limit is None or limit == 1:
        return None
    check_exposure(problem)
    control, closed = Control(np.zeros(items), 0.0), -math.log(limit)
    for attempt, floor in enumerate(_FLOORS):
        if floor:
            control.prices = np.full(items, closed)
        start = _FIRST_EPISODE * (1 + attempt)
        if _adjust_prices(problem, choose, control, limit, floor * closed, start):
            return control
    LOG.warning("No prices kept the agent within max_exposure, so items open in random order.")
    return _in_random_order(problem)


def _adjust_prices(
    problem: Problem, choose: Chooser, control: Control, limit: float, floor: float, start: int
) -> bool:
    """Move each item's price towards the limit, and return whether the last round kept to it."""
    target, items = limit - _MARGIN * math.sqrt(limit * (1 - limit)), len(control.prices)
    gains, last = np.ones(items), np.zeros(items)
    for turn, count in enumerate(_SEARCH + _SETTLE):
        played = _play(problem, choose, control, range(start, start := start + count))
        control.pace = control.pace or _PACE * float(played.outcomes["questions"].mean())
        exposure = played.exposure / count
        excess = np.log(np.maximum(exposure / target, 0.5))
        # A price does little to an item that is asked late, so one that lags takes longer steps.
        is_lagging = (excess * last > 0) & (control.prices > 0)
        gains, last = (gains * np.where(is_lagging, _BOLDER, _SHYER)).clip(*_GAINS), excess
        step = 1 / max(turn - len(_SEARCH) + 1, 1)
        control.prices = np.maximum(control.prices + step * gains * excess, floor)
    return bool(exposure.max() <= limit + 4.5 * math.sqrt(limit * (1 - limit) / count))


def check_exposure(problem: Problem) -> None:
    """Refuse a limit that even items in random order would break."""
    if problem.max_exposure is not None and problem.max_exposure < (lowest := _lowest(problem)):
        has_others = problem.content or problem.min_questions or problem.enemies
        within = " within the other limits" if has_others else ""
        raise InputError(
            f"the bank cannot meet max_exposure {problem.max_exposure:g}{within}: the lowest that "
            f"it can is {lowest:g}, with its items in random order"
        )


@lru_cache(maxsize=8)
def _lowest(problem: Problem) -> float:
    def first(view: View, abilities: Floats) -> Ints:
        return np.asarray(view.available.argmax(axis=1))

    played = _play(problem, first, _in_random_order(problem), range(_SETTLE[0]))
    content = syllabus_of(problem)
    area_of = content.area_of if content else np.zeros_like(played.exposure)
    busiest = (np.bincount(area_of, played.exposure) / np.bincount(area_of)).max() / _SETTLE[0]
    lengths = played.outcomes["questions"]
    error = lengths.std() / lengths.mean() / math.sqrt(len(lengths))
    return min(rounded_up(float(busiest * (1 + 2 * error))), 1.0)


def _in_random_order(problem: Problem) -> Control:
    """Nothing is ever open but the item that would open next."""
    return Control(np.full(len(problem.questions.menu), 50.0), 1e9, is_random_order=True)


def _play(problem: Problem, choose: Chooser, control: Control, episodes: range) -> Played:
    return simulate(problem, choose, VALIDATION_SEED, episodes, control=control)
