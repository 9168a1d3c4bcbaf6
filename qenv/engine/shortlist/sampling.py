"""A shortlist for any kind of bank: a few strong items among others that are drawn at random.

The strong items are those paid for that have the highest rates, and the best items of the unread
passages that have the best runs. gains.py explains rates and runs. The places are shuffled, so that
a place says nothing of its item.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from qenv.costs import even_costs
from qenv.engine.shortlist.evidence_cost import EvidenceCost
from qenv.engine.shortlist.gains import (
    BINS,
    GainTables,
    Scratch,
    Span,
    best_item,
    best_run,
    gain_tables,
    new_scratch,
    ranked,
    span_of,
    surplus,
    write_gains,
)
from qenv.engine.tables import grid_for
from qenv.kernels.draws import uniform
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import exponentiate
from qenv.kernels.state import State, shortfall
from qenv.problem import Problem, costs_of
from qenv.questions import SHORTLIST
from qenv.support.arrays import Array, Bools, Floats, Ints

STRONG = 4  # the places of the observation ``features`` that are not drawn at random
# The columns of ``Sample.prospects``. An item that is paid for is a run by itself.
GAIN, OWN_COST, UNPAID, RUN_RATE, RUN_GAIN, PASSAGE_GAIN, _COLUMNS = range(7)


class Sample(NamedTuple):
    """Shortlists, a row for each episode, with what was worked out in choosing them."""

    items: Ints  # [episode, place]: positions on the menu
    prospects: Floats  # [episode, place, column]
    needed: Floats  # [episode]: the gain that it still needs
    masses: Floats  # [episode, bin]: the posterior


class _Work(NamedTuple):
    """Scratch arrays for one episode. Items are in the order of ``GainTables``."""

    likelihood: Floats  # [grid point]
    lacking: Floats  # [test]
    offered: Ints  # the items on offer
    runs: Floats  # [passage, 2]: an unread passage's rate and gain
    best: Ints  # [paid or unread, rank]: the best items of each kind
    rates: Floats  # [paid or unread, rank]
    places: Ints  # [position on the menu]: its item. This one is the same for every episode.


def new_sample(size: int) -> Sample:
    items, prospects = np.zeros((size, SHORTLIST), np.int64), np.zeros((size, SHORTLIST, _COLUMNS))
    return Sample(items, prospects, np.zeros(size), np.zeros((size, BINS)))


@lru_cache(maxsize=4)
def gains_for(problem: Problem) -> GainTables:
    grid, costs = grid_for(problem), costs_of(problem) or even_costs(len(problem.questions.menu))
    return gain_tables(problem, grid, costs, EvidenceCost(problem, grid, costs))


def sample(
    tables: GainTables,
    places: Ints,
    state: State,
    is_read: Bools,
    slots: Ints,
    masks: tuple[Bools, Ints],
    keys: Array,
    strong: int,
) -> Sample:
    """Choose each episode's shortlist within its mask. If too few items are on offer, some repeat.

    ``is_read`` and the random ``keys`` have a row for each episode. ``places`` is the inverse of
    ``tables.items``.
    """
    out = new_sample(len(slots))
    work = _Work(
        np.empty_like(tables.prior),
        np.empty(state.tests.shape[2]),
        np.empty(len(tables.items), np.int64),
        np.empty((len(tables.reading), 2)),
        np.empty((2, strong), np.int64),
        np.empty((2, strong)),
        places,
    )
    scratch = new_scratch(tables)
    _sample(tables[:], state[:], scratch[:], work[:], is_read, slots, *masks, keys, out[:])
    return out


@kernel
def _sample(
    table_arrays: Any,
    state_arrays: Any,
    scratch_arrays: Any,
    work_arrays: Any,
    is_read: Bools,
    slots: Ints,
    allowed: Bools,
    rows: Ints,
    keys: Array,
    out_arrays: Any,
) -> None:
    tables, state, out = GainTables(*table_arrays), State(*state_arrays), Sample(*out_arrays)
    scratch, work = Scratch(*scratch_arrays), _Work(*work_arrays)
    for i, slot in enumerate(slots):
        exponentiate(state.log_likelihood[slot], state.status[slot]["peak"], work.likelihood)
        for test in range(len(work.lacking)):
            work.lacking[test] = shortfall(state.tests[slot], test)
        unused = state.available[slot]
        span = span_of(tables, work.places, unused)
        needed = write_gains(tables, work.likelihood, work.lacking, unused, span, scratch)
        out.needed[i] = needed
        for k, mass in enumerate(scratch.masses):
            out.masses[i, k] = mass
        places = out.items[i]
        chosen, offered = _strongest(
            tables, needed, allowed[rows[i]], is_read[i], span, scratch, work, places
        )
        if not offered:  # the episode has ended with an empty bank
            continue
        _fill_at_random(work.offered[:offered], keys[i], chosen, places)
        for place, item in enumerate(places):
            _write_prospect(tables, item, is_read[i], scratch, work, out.prospects[i, place])
            places[place] = tables.items[item]


@kernel
def _strongest(
    tables: GainTables,
    needed: float,
    allowed: Bools,
    is_read: Bools,
    span: Span,
    scratch: Scratch,
    work: _Work,
    out: Ints,
) -> tuple[int, int]:
    """Write the strong items to ``out``. Return their number, and the number of items on offer.

    Items that are paid for and items of unread passages take turns, while both kinds last.
    """
    offered = paid = unread = 0
    (start, stop), starts = span, tables.starts
    for passage in range(tables.passage_of[start], tables.passage_of[max(stop - 1, 0)] + 1):
        is_paid, before = is_read[passage] or not tables.reading[passage], offered
        for j in range(max(starts[passage], start), min(starts[passage + 1], stop)):
            if scratch.gains[j] >= 0 and allowed[np.uint64(tables.items[j])]:
                work.offered[offered], offered = j, offered + 1
                if is_paid:
                    rate = scratch.gains[j] / tables.costs[j]
                    paid = ranked(j, rate, work.best[0], work.rates[0], paid)
        if offered > before and not is_paid:
            run = best_run(tables, passage, needed, scratch)
            work.runs[passage, 0], work.runs[passage, 1] = run.rate, run.gain
            item = best_item(tables, passage, allowed, scratch)
            unread = ranked(item, run.rate, work.best[1], work.rates[1], unread)
    chosen, strong = 0, work.best.shape[1]
    for rank in range(strong):
        for kind, count in enumerate((paid, unread)):
            if rank < count and chosen < strong:
                out[chosen], chosen = work.best[kind, rank], chosen + 1
    return chosen, offered


@kernel
def _fill_at_random(offered: Ints, key: np.uint64, chosen: int, places: Ints) -> None:
    """Fill the places after the first ``chosen`` with other items on offer, and shuffle all."""
    drawn = 0
    while chosen < SHORTLIST and drawn < len(offered):
        k = drawn + int(uniform(key, SHORTLIST + drawn) * (len(offered) - drawn))
        item, offered[k] = offered[k], offered[drawn]
        drawn, repeats = drawn + 1, 0
        for other in places[:chosen]:
            repeats += other == item
        if not repeats:
            places[chosen], chosen = item, chosen + 1
    for place in range(chosen, SHORTLIST):
        places[place] = places[place % chosen]
    for place in range(SHORTLIST - 1):
        k = place + int(uniform(key, place) * (SHORTLIST - place))
        places[place], places[k] = places[k], places[place]


@kernel
def _write_prospect(
    tables: GainTables, item: int, is_read: Bools, scratch: Scratch, work: _Work, out: Floats
) -> None:
    passage, gain, cost = tables.passage_of[item], scratch.gains[item], tables.costs[item]
    out[GAIN], out[OWN_COST], out[RUN_RATE], out[RUN_GAIN] = gain, cost, gain / cost, gain
    if tables.reading[passage] and not is_read[passage]:
        out[UNPAID] = tables.reading[passage]
        out[RUN_RATE], out[RUN_GAIN] = work.runs[passage, 0], work.runs[passage, 1]
        out[PASSAGE_GAIN] = surplus(tables, passage, 0.0, scratch)
