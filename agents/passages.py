"""A planner's shortlist where questions have costs, and its decision to open a passage.

engine/shortlist/gains.py explains gains, rates and runs.
"""

from typing import Any

import numpy as np

from qenv.engine.shortlist.gains import (
    GainTables,
    Scratch,
    best_item,
    best_run,
    new_scratch,
    ranked,
    surplus,
    write_gains,
)
from qenv.kernels.jit import kernel
from qenv.questions import SHORTLIST
from qenv.support.arrays import Bools, Floats, Ints
from qenv.view import View, masks_of, passages_read, unused_of

_NO_PASSAGE = -1


def costly_shortlists(
    tables: GainTables, view: View, likelihoods: Floats, lacking: Floats, *, plans: bool
) -> tuple[Ints, Floats]:
    """Return each episode's items with the highest rates, and the cost by which to judge each.

    A planner opens the passage with the best run, if that beats every item that is paid for.
    Without ``plans``, an item bears the whole cost of its unread passage.
    """
    shortlists, costs = np.empty((len(view), SHORTLIST), np.int64), np.empty((len(view), SHORTLIST))
    known = likelihoods, lacking, *unused_of(view), *masks_of(view), passages_read(view)
    _choose(tables[:], new_scratch(tables)[:], plans, *known, shortlists, costs)
    return shortlists, costs


@kernel
def _choose(
    arrays: Any,
    scratch_arrays: Any,
    plans: bool,
    likelihoods: Floats,
    lacking: Floats,
    unused: Bools,
    slots: Ints,
    available: Bools,
    rows: Ints,
    is_read: Bools,
    shortlists: Ints,
    costs: Floats,
) -> None:
    tables, scratch = GainTables(*arrays), Scratch(*scratch_arrays)
    for i in range(len(likelihoods)):
        offered, shortlist, count = available[rows[i]], shortlists[i], 0
        every = 0, len(tables.items)
        needed = write_gains(tables, likelihoods[i], lacking[i], unused[slots[i]], every, scratch)
        opened = _NO_PASSAGE
        if plans:
            opened = _passage_to_open(tables, needed, offered, is_read[i], scratch)
        for passage in range(len(tables.reading)):
            unpaid = 0.0 if is_read[i, passage] else tables.reading[passage]
            # A planner has settled which passage to read, so all that is left is which item to ask.
            if plans and passage != opened and (opened != _NO_PASSAGE or unpaid):
                continue
            for j in range(tables.starts[passage], tables.starts[passage + 1]):
                if scratch.gains[j] >= 0 and offered[np.uint64(tables.items[j])]:
                    rate = scratch.gains[j] / (tables.costs[j] + (0.0 if plans else unpaid))
                    count = ranked(j, rate, shortlist, costs[i], count)  # the rates, for now
        if not count:  # the episode has ended with an empty bank
            shortlist[0], count = 0, 1
        for place in range(SHORTLIST - 1, -1, -1):
            j = shortlist[place % count]
            is_paid = plans or is_read[i, tables.passage_of[j]]
            costs[i, place] = tables.costs[j] + (
                0.0 if is_paid else tables.reading[tables.passage_of[j]]
            )
            shortlist[place] = tables.items[j]


@kernel
def _passage_to_open(
    tables: GainTables, needed: float, offered: Bools, is_read: Bools, scratch: Scratch
) -> int:
    """Return the unread passage with the best run, if that beats all that is paid for."""
    best, opened = -1e-30, _NO_PASSAGE  # so that even a run with no gain beats no item at all
    for passage in range(len(tables.reading)):
        if is_read[passage] or not tables.reading[passage]:
            item = best_item(tables, passage, offered, scratch)
            best = best if item < 0 else max(best, scratch.gains[item] / tables.costs[item])
    for passage in range(len(tables.reading)):
        reading = 0.0 if is_read[passage] else tables.reading[passage]
        # Few passages pass this quick test, which any better run does.
        if reading and surplus(tables, passage, best, scratch) > best * reading:
            rate = best_run(tables, passage, needed, scratch).rate
            if rate > best and best_item(tables, passage, offered, scratch) >= 0:
                best, opened = rate, passage
    return opened
