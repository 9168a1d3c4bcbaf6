"""Describing a shortlist without naming its items, so that a policy can move to another bank.

docs/tasks/AnyBank.md lists the entries. None depends on the scale of abilities.
"""

from typing import Any

import numpy as np

from qenv.engine.shortlist.selection import TIE, Focus, Rankings, focus_of
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import dot, four_totals
from qenv.kernels.simd.vectors import WIDTH, broadcast, load
from qenv.kernels.state import (
    ABOVE,
    AT,
    DOWN,
    RIGHT,
    UP,
    WRONG,
    State,
    Tables,
    cut_point,
    index_of_test,
    null_and_edge,
    shortfall,
)
from qenv.questions import SHORTLIST
from qenv.support.arrays import Floats, Ints

# The episode's part and each item's part start with these entries. Each then has a block for each
# of the two cuts that need the most evidence.
_ASKED, _LEFT, _IS_BETTING, _STATE_HEAD = range(4)
_CHANCE, _INFORMATION, _ITEM_HEAD = range(3)
# A cut's leading test is the one whose side holds more of the posterior.
_DIRECTION, _BELIEF, _LEAD_LACKS, _OTHER_LACKS, _DISTANCE, _ZONE, _STATE_BLOCK = range(7)
_FAVOUR, _GAIN, _LOSS, _PASSES, _PASSES_OTHER, _LEAD_RATE, _OTHER_RATE, _ITEM_BLOCK = range(8)
STATE_SIZE, ITEM_SIZE = _STATE_HEAD + 2 * _STATE_BLOCK, _ITEM_HEAD + 2 * _ITEM_BLOCK
SIZE = STATE_SIZE + SHORTLIST * ITEM_SIZE
_TINY = 1e-6


def squash(value: Any, halfway: float) -> Any:
    """Map a number or an array into (−1, 1), so that ``halfway`` goes to one half."""
    return value / (abs(value) + halfway)


_squash = kernel(squash)


def describe(
    tables: Tables,
    state: State,
    rankings: Rankings,
    rule: str,
    slots: Ints,
    shortlists: Ints,
    after: Floats,
) -> Floats:
    """Return each episode's features and then its items'. ``after`` is the shortlists' preview."""
    out = np.zeros((len(slots), SIZE), np.float32)
    is_betting = rule == "betting"  # the observation is defined so
    posterior = np.empty_like(rankings.prior)
    _describe(
        tables[:], state[:], rankings[:], is_betting, slots, shortlists, after, posterior, out
    )
    return out


@kernel
def _describe(
    table_arrays: Any,
    state_arrays: Any,
    ranking_arrays: Any,
    is_betting: bool,
    slots: Ints,
    shortlists: Ints,
    after: Floats,
    posterior: Floats,
    out: Floats,
) -> None:
    tables, state, rankings = Tables(*table_arrays), State(*state_arrays), Rankings(*ranking_arrays)
    for i, slot in enumerate(slots):
        tests = state.tests[slot]
        cuts, masses = describe_state(tables, state, rankings, is_betting, slot, posterior, out[i])
        sides = rankings.above[max(cuts[0], 0)], rankings.above[max(cuts[1], 0)]
        for place, item in enumerate(shortlists[i]):
            features = out[i, STATE_SIZE + place * ITEM_SIZE :]
            right, square, parts = _moments(
                posterior, sides[0], sides[1], tables.right[tables.places[item]]
            )
            explained = (square - right**2) / (right * (1 - right) + _TINY)
            features[_CHANCE] = min(2 * right - 1, 1.0)
            features[_INFORMATION] = np.sqrt(min(max(explained, 0.0), 1.0))
            for k, cut in enumerate(cuts):
                if cut >= 0:
                    block, mass = features[_ITEM_HEAD + k * _ITEM_BLOCK :], masses[k]
                    _describe_rates(tables, item, cut, mass, right, parts[k], block)
                    _describe_answers(tests, leading(cut, mass), after[i, place], block)


@kernel
def describe_state(
    tables: Tables,
    state: State,
    rankings: Rankings,
    is_betting: bool,
    slot: int,
    posterior: Floats,
    out: Floats,
) -> tuple[tuple[int, int], tuple[float, float]]:
    """Write the episode's part. Return the cuts in focus, and the posterior's mass above each.

    Fills ``posterior``.
    """
    status, focus = state.status[slot], focus_of(tables, state, rankings, slot, posterior)
    left = min(status["left"], tables.constants[0]["cap"] - status["asked"])
    out[_ASKED], out[_LEFT] = _squash(status["asked"], 20), _squash(left, 50)
    out[_IS_BETTING] = is_betting
    sides = rankings.above[max(focus.cuts[0], 0)], rankings.above[max(focus.cuts[1], 0)]
    masses = dot(posterior, sides[0]), dot(posterior, sides[1])
    for k, cut in enumerate(focus.cuts):
        if cut >= 0:
            block = out[_STATE_HEAD + k * _STATE_BLOCK :]
            _describe_cut(tables, state.tests[slot], focus, cut, masses[k], block)
    return focus.cuts, masses


@kernel
def _describe_cut(
    tables: Tables, tests: Floats, focus: Focus, cut: int, above: float, out: Floats
) -> None:
    """Write one cut's block of the episode's part. ``above`` is the posterior's mass above it."""
    grid, lead = tables.constants[0]["grid"], leading(cut, above)
    at, edge = tables.points[cut_point(grid, cut, AT)], tables.points[cut_point(grid, cut, ABOVE)]
    out[_DIRECTION] = 1 if lead % 2 == UP else -1
    out[_BELIEF] = min(abs(2 * above - 1), 1.0)
    out[_LEAD_LACKS] = _squash(shortfall(tests, lead), 2)
    out[_OTHER_LACKS] = _squash(shortfall(tests, lead ^ 1), 4)
    out[_DISTANCE] = _squash(abs(focus.mean - at), focus.sd)
    out[_ZONE] = _squash(edge - at, focus.sd)


@kernel
def _describe_rates(
    tables: Tables, item: int, cut: int, above: float, right: float, part: float, out: Floats
) -> None:
    """Write how far the item's chance on each side of the cut is from its chance at the null.

    ``part`` is the chance of being above the cut and answering rightly.
    """
    grid, lead = tables.constants[0]["grid"], leading(cut, above)
    chances = tables.right[tables.places[item]]
    at_cut, is_up = chances[cut_point(grid, cut, AT)], lead % 2 == UP
    if_above = (part + 1e-4 * at_cut) / (above + 1e-4)  # a side with no mass is taken at the cut
    if_below = (right - part + 1e-4 * at_cut) / (1 - above + 1e-4)
    out[_FAVOUR] = min(max((2 * right - 1) * (1 if is_up else -1), -1.0), 1.0)
    for entry, test in ((_LEAD_RATE, lead), (_OTHER_RATE, lead ^ 1)):
        null = chances[null_and_edge(grid, test)[0]]
        gap = abs((if_above if test % 2 == UP else if_below) - null)
        out[entry] = _squash(gap, 0.5 * np.sqrt(null * (1 - null) + 1e-3))


@kernel
def _describe_answers(tests: Floats, lead: int, after: Floats, out: Floats) -> None:
    """Write what each answer would do to the leading test, and whether it would pass the cut."""
    favouring, opposing = (RIGHT, WRONG) if lead % 2 == UP else (WRONG, RIGHT)
    lacks = shortfall(tests, lead)
    out[_GAIN] = _squash(lacks - after[favouring, lead], 0.5)
    out[_LOSS] = _squash(after[opposing, lead] - lacks, 0.5)
    out[_PASSES], out[_PASSES_OTHER] = after[favouring, lead] == 0, after[opposing, lead ^ 1] == 0


@kernel
def _moments(
    posterior: Floats, first_side: Floats, second_side: Floats, right: Floats
) -> tuple[float, float, tuple[float, float]]:
    """Return the posterior means of an item's chance, its square, and its part above each cut."""
    means = squares = firsts = seconds = broadcast(0)
    for j in range(0, len(posterior), WIDTH):
        masses = load(posterior, j) * load(right, j)
        means += masses
        squares += masses * load(right, j)
        firsts += masses * load(first_side, j)
        seconds += masses * load(second_side, j)
    sums = four_totals(means, squares, firsts, seconds)
    return sums[0], sums[1], (sums[2], sums[3])


@kernel
def leading(cut: int, above: float) -> int:
    """Return the cut's test whose side holds more of the posterior."""
    return index_of_test(cut, UP if above >= 0.5 - TIE else DOWN)
