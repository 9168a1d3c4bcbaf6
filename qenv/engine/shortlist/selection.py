"""Dealing a hand: the few questions worth a closer look, found without scoring the whole menu.

Each card is the most informative question still on offer at some ability on the line from the
posterior's mean to one of the two cuts that are owed the most evidence.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from qenv.engine.tables import grid_for
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import dot, exponentiate, float32_table, moments, to_posterior
from qenv.kernels.state import AT, BAR, DOWN, UP, VALUE, State, Tables, cut_point, index_of_test
from qenv.problem import Problem
from qenv.questions import SHORTLIST
from qenv.support.arrays import Bools, Floats, Ints
from qenv.theory.divergences import fisher_information

TIE = 1e-4  # a symmetric problem starts with ties, which rounding must not decide
_ANCHORS = 41  # evenly spaced abilities at which the menu is ranked, besides the cuts
_DEPTH = 100  # of each ranking, where only the best of a long menu matter
# For each card: its cut, and its share of the way there from the mean. On random banks, these hands
# held the planner's choice from the whole bank 99.7% of the time.
_CUTS = (0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0)
_SHARES = (0.5, 1.0, 0.0, 0.75, 0.25, 1.0, 0.5, 0.0, 1.5, 0.25, -0.5, 0.0)


class Rankings(NamedTuple):
    """What is fixed for a problem."""

    prior: Floats  # [grid point]: the planners' prior
    above: Floats  # [cut, grid point]: 1 where the point lies above the cut
    orders: Ints  # [anchor, then cut; place]: the menu, the most informative there first


class Focus(NamedTuple):
    """Where one episode's evidence is still wanted."""

    mean: float  # of the posterior
    spread: float
    cuts: tuple[int, int]  # the most owed first; −1 for none


@lru_cache(maxsize=4)
def rankings_for(problem: Problem) -> Rankings:
    grid = grid_for(problem)
    prior, above = problem.ability_distribution.prior(grid), grid >= np.array(problem.cuts)[:, None]
    anchors = [*np.linspace(*problem.ability_range, _ANCHORS), *problem.cuts]
    orders = np.empty((len(anchors), len(problem.questions.menu)), np.int32)
    for order, anchor in zip(orders, anchors, strict=True):
        order[:] = np.argsort(-fisher_information(problem, [anchor])[0], kind="stable")
    return Rankings(float32_table(prior), float32_table(above.astype(float)), orders)


def strongest(problem: Problem) -> Ints:
    """The whole menu, or of a long one the entries that are among the best at some ability."""
    if len(problem.questions.menu) <= _ANCHORS * _DEPTH:
        return np.arange(len(problem.questions.menu))
    return np.unique(rankings_for(problem).orders[:, :_DEPTH])


def deal(
    tables: Tables, state: State, deck: Rankings, slots: Ints, offered: Bools, rows: Ints
) -> Ints:
    """[slot, card]: positions on the menu. With too few on offer, the first cards come again."""
    hands, posterior = np.empty((len(slots), SHORTLIST), np.int64), np.empty_like(deck.prior)
    places = np.empty(len(deck.orders), np.int64)
    _deal(tables[:], state[:], deck[:], slots, offered, rows, posterior, places, hands)
    return hands


@kernel
def _deal(
    table_arrays: Any,
    state_arrays: Any,
    deck_arrays: Any,
    slots: Ints,
    offered: Bools,
    rows: Ints,
    posterior: Floats,
    places: Ints,
    hands: Ints,
) -> None:
    tables, state, deck = Tables(*table_arrays), State(*state_arrays), Rankings(*deck_arrays)
    for i, slot in enumerate(slots):
        focus, hand = focus_of(tables, state, deck, slot, posterior), hands[i]
        places[:], hand[0], dealt = 0, 0, 0
        while dealt < SHORTLIST:
            anchor = _anchor(tables, focus, dealt)
            place = _next_place(deck.orders[anchor], places[anchor], offered[rows[i]], hand[:dealt])
            if place == deck.orders.shape[1]:
                break
            hand[dealt], places[anchor], dealt = deck.orders[anchor, place], place + 1, dealt + 1
        for card in range(dealt, SHORTLIST):
            hand[card] = hand[card % max(dealt, 1)]


@kernel
def focus_of(tables: Tables, state: State, deck: Rankings, slot: int, posterior: Floats) -> Focus:
    """Also writes the episode's posterior."""
    tests, status = state.tests[slot], state.status[slot]
    exponentiate(state.log_likelihood[slot], status["peak"], posterior)
    to_posterior(posterior, deck.prior)
    spacing = tables.points[1] - tables.points[0]
    centre = (status["estimate"] - tables.points[0]) / spacing
    _, shift, variance = moments(posterior, centre)
    first, second, most, next_most = -1, -1, -1.0, -1.0
    for cut in range(len(deck.above)):
        up, down = index_of_test(cut, UP), index_of_test(cut, DOWN)
        lacks_up, lacks_down = (
            tests[BAR, up] - tests[VALUE, up],
            tests[BAR, down] - tests[VALUE, down],
        )
        if lacks_up > 0 and lacks_down > 0:
            above = min(dot(posterior, deck.above[cut]), 1.0)
            owed = above * lacks_up + (1 - above) * lacks_down
            if owed > most + TIE:
                first, second, most, next_most = cut, first, owed, most
            elif owed > next_most + TIE:
                second, next_most = cut, owed
    spread = spacing * np.sqrt(variance + 1 / 12)
    return Focus(status["estimate"] + shift * spacing, spread, (first, second))


@kernel
def _anchor(tables: Tables, focus: Focus, card: int) -> int:
    """The order that a card is drawn from."""
    points, grid, ability = tables.points, tables.constants[0]["grid"], focus.mean
    cut = focus.cuts[_CUTS[card]] if focus.cuts[1] >= 0 else focus.cuts[0]
    if cut >= 0:
        if _SHARES[card] == 1:
            return _ANCHORS + cut
        ability += _SHARES[card] * (points[cut_point(grid, cut, AT)] - ability)
    share = (ability - points[0]) / (points[grid - 1] - points[0])
    return min(max(int(share * (_ANCHORS - 1) + 0.5), 0), _ANCHORS - 1)


@kernel
def _next_place(order: Ints, start: int, offered: Bools, dealt: Ints) -> int:
    for place in range(start, len(order)):
        question = np.uint32(order[np.uint64(place)])  # unsigned, so not tested for wrapping round
        if offered[question]:
            repeats = 0
            for card in dealt:
                repeats += card == question
            if not repeats:
                return place
    return len(order)
