"""Choosing a shortlist: a few good questions, found without scoring the whole menu.

The menu is ranked beforehand by Fisher information at a number of abilities, called anchors. Each
place on the shortlist takes the best question still on offer at one anchor, which lies between the
posterior's mean and one of the two cuts that need the most evidence.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from qenv.engine.tables import grid_for
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import dot, exponentiate, float32_table, moments, to_posterior
from qenv.kernels.state import AT, DOWN, UP, State, Tables, cut_point, index_of_test, shortfall
from qenv.problem import Problem
from qenv.questions import SHORTLIST
from qenv.support.arrays import Bools, Floats, Ints
from qenv.theory.divergences import fisher_information

TIE = 1e-4  # a symmetric problem starts with ties, which rounding must not decide
_ANCHORS = 41  # evenly spaced abilities at which the menu is ranked, besides the cuts
_DEPTH = 100  # how much of each ranking ``strongest`` takes from a long menu
# For each place: whether it aims at the first or the second cut in focus, and its anchor's share of
# the way from the mean to that cut. On random banks, such a shortlist held the question that
# ``lookahead`` chooses from the whole bank 99.7% of the time.
_CUTS = (0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0)
_SHARES = (0.5, 1.0, 0.0, 0.75, 0.25, 1.0, 0.5, 0.0, 1.5, 0.25, -0.5, 0.0)


class Rankings(NamedTuple):
    """What is worked out once for a problem."""

    prior: Floats  # [grid point]: the planners' prior
    above: Floats  # [cut, grid point]: 1 where the point lies above the cut
    orders: Ints  # [the even anchors and then the cuts, rank]: the menu, the most informative first


class Focus(NamedTuple):
    """One episode's posterior, and the cuts at which it most needs evidence."""

    mean: float
    sd: float
    cuts: tuple[int, int]  # the neediest first; −1 for none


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
    """Return the whole menu, or of a long one the questions that are near the best somewhere."""
    if len(problem.questions.menu) <= _ANCHORS * _DEPTH:
        return np.arange(len(problem.questions.menu))
    return np.unique(rankings_for(problem).orders[:, :_DEPTH])


def choose(
    tables: Tables, state: State, rankings: Rankings, slots: Ints, offered: Bools, rows: Ints
) -> Ints:
    """Return positions on the menu, as [episode, place]. If too few are on offer, some repeat."""
    shortlists, posterior = (
        np.empty((len(slots), SHORTLIST), np.int64),
        np.empty_like(rankings.prior),
    )
    ranks = np.empty(len(rankings.orders), np.int64)
    _choose(tables[:], state[:], rankings[:], slots, offered, rows, posterior, ranks, shortlists)
    return shortlists


@kernel
def _choose(
    table_arrays: Any,
    state_arrays: Any,
    ranking_arrays: Any,
    slots: Ints,
    offered: Bools,
    rows: Ints,
    posterior: Floats,
    ranks: Ints,
    shortlists: Ints,
) -> None:
    tables, state, rankings = Tables(*table_arrays), State(*state_arrays), Rankings(*ranking_arrays)
    for i, slot in enumerate(slots):
        focus, shortlist = focus_of(tables, state, rankings, slot, posterior), shortlists[i]
        ranks[:], shortlist[0], chosen = 0, 0, 0  # ``ranks`` is how far each anchor has been read
        while chosen < SHORTLIST:
            anchor = _anchor(tables, focus, chosen)
            order = rankings.orders[anchor]
            rank = _next_rank(order, ranks[anchor], offered[rows[i]], shortlist[:chosen])
            if rank == len(order):
                break
            shortlist[chosen], ranks[anchor], chosen = order[rank], rank + 1, chosen + 1
        for place in range(chosen, SHORTLIST):
            shortlist[place] = shortlist[place % max(chosen, 1)]


@kernel
def focus_of(
    tables: Tables, state: State, rankings: Rankings, slot: int, posterior: Floats
) -> Focus:
    """Return the posterior's mean and SD, and the two cuts that need most evidence.

    Fills ``posterior``.
    """
    tests, status = state.tests[slot], state.status[slot]
    exponentiate(state.log_likelihood[slot], status["peak"], posterior)
    to_posterior(posterior, rankings.prior)
    spacing = tables.points[1] - tables.points[0]
    centre = (status["estimate"] - tables.points[0]) / spacing
    _, shift, variance = moments(posterior, centre)
    first, second, most, next_most = -1, -1, -1.0, -1.0
    for cut in range(len(rankings.above)):
        up, down = index_of_test(cut, UP), index_of_test(cut, DOWN)
        upward, downward = shortfall(tests, up), shortfall(tests, down)
        if upward > 0 and downward > 0:
            above = min(dot(posterior, rankings.above[cut]), 1.0)
            remaining = above * upward + (1 - above) * downward
            if remaining > most + TIE:
                first, second, most, next_most = cut, first, remaining, most
            elif remaining > next_most + TIE:
                second, next_most = cut, remaining
    sd = spacing * np.sqrt(variance + 1 / 12)
    return Focus(status["estimate"] + shift * spacing, sd, (first, second))


@kernel
def _anchor(tables: Tables, focus: Focus, place: int) -> int:
    """Return the anchor, as a row of ``orders``, from which this place is filled."""
    points, grid, ability = tables.points, tables.constants[0]["grid"], focus.mean
    cut = focus.cuts[_CUTS[place]] if focus.cuts[1] >= 0 else focus.cuts[0]
    if cut >= 0:
        if _SHARES[place] == 1:
            return _ANCHORS + cut
        ability += _SHARES[place] * (points[cut_point(grid, cut, AT)] - ability)
    share = (ability - points[0]) / (points[grid - 1] - points[0])
    return min(max(int(share * (_ANCHORS - 1) + 0.5), 0), _ANCHORS - 1)


@kernel
def _next_rank(order: Ints, start: int, offered: Bools, chosen: Ints) -> int:
    """Return the first rank from ``start`` whose question is on offer and not yet chosen."""
    for rank in range(start, len(order)):
        question = np.uint32(order[np.uint64(rank)])  # numba checks a signed index for wrapping
        if offered[question]:
            repeats = 0
            for other in chosen:
                repeats += other == question
            if not repeats:
                return rank
    return len(order)
