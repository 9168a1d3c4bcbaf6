"""Drawing up a planner's shortlist by evidence for the cost, and deciding when to open a passage.

An item's *gain* is the evidence that it should give to the slowest test, averaged over the
posterior. Its *rate* is its gain over its cost.

A passage is an investment: its first item is dear, and the rest are cheap. So an unread passage has
the rate of a *run*: the gain of its best few items, over the cost of them and of reading it. A run
counts no more evidence than is still needed. The passage is opened if that rate beats every other.
"""

from typing import Any, NamedTuple

import numpy as np

from qenv.agents.evidence_cost import EvidenceCost
from qenv.costs import Costs
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import float32_table
from qenv.kernels.simd.vectors import WIDTH, broadcast, load, store
from qenv.problem import Problem
from qenv.questions import SHORTLIST
from qenv.support.arrays import Bools, Floats, Ints, aligned_zeros
from qenv.view import View, masks_of, passages_read

_BINS = 40  # of ability, in which every item's gain is tabulated. Each grid is a multiple of this.
_NEGLIGIBLE_MASS = 0.01  # a bin is skipped if it has less than this share of the fullest one's mass
# A nat's worth is its cost in questions to this power. At 1, short tests would count for too
# little, since they pay for whole passages. This and the next were chosen on the validation seed.
_WORTH_POWER = 0.6
_NEEDED_SHARE = 0.6  # of the evidence lacking that a run may count, since luck may end it sooner
_NO_PASSAGE = -1


class _Tables(NamedTuple):
    """Items are sorted by passage. Costs are in questions of the usual cost."""

    prior: Floats  # [grid point]
    per_nat: Floats  # [bin, test]: the questions that a nat of evidence costs
    worth: Floats  # [bin, test]: what a nat of evidence counts for
    gains: Floats  # [bin, test, item], padded to a whole number of vectors
    items: Ints  # [item]: its position on the menu
    costs: Floats  # [item]
    starts: Ints  # [passage + 1]: where its items start, and where the last one's end
    reading: Floats  # [passage]: its cost


class _Scratch(NamedTuple):
    masses: Floats  # [bin]
    slowest: Ints  # [bin]: the test that will take longest
    gains: Floats  # [item]; −1 if it is not on offer
    rates: Floats  # [item]: of those not yet in a run
    best: Floats  # [place]: the rates on the shortlist


class CostlyShortlists:
    """Chooses the items with the highest rates. If it ``plans``, it values passages by runs."""

    def __init__(
        self, problem: Problem, grid: Floats, costs: Costs, nats: EvidenceCost, plans: bool
    ) -> None:
        items, self._plans = np.argsort(costs.passage_of, kind="stable"), plans
        centres = grid.reshape(_BINS, -1).mean(axis=1)
        per_nat = nats.per_nat.reshape(len(nats.per_nat), _BINS, -1).mean(axis=2).T.copy()
        worth = per_nat**_WORTH_POWER
        nulls = np.add.outer(problem.cuts, [-problem.zone, problem.zone]).ravel()
        gains = aligned_zeros((*per_nat.shape, len(items) + -len(items) % WIDTH), np.float32)
        model, levels = problem.questions.model, problem.questions.menu[items]
        for k, test in zip(*np.nonzero(per_nat), strict=True):
            divergences = model.divergence(levels, centres[k], nulls[test])
            gains[k, test, : len(items)] = float32_table(worth[k, test] * divergences.clip(0))
        self._tables = _Tables(
            prior=float32_table(problem.ability_distribution.prior(grid)),
            per_nat=per_nat,
            worth=worth,
            gains=gains,
            items=items,
            costs=costs.divisors[items] / nats.usual,
            starts=np.cumsum([0, *costs.sizes]),
            reading=costs.reading / nats.usual,
        )

    def __call__(self, view: View, likelihoods: Floats, lacking: Floats) -> tuple[Ints, Floats]:
        """Return each episode's shortlist, and the cost by which to judge each item on it."""
        shortlists = np.empty((len(view), SHORTLIST), np.int64)
        costs, size = np.empty(shortlists.shape), self._tables.gains.shape[2]
        by_bin = np.empty(_BINS), np.empty(_BINS, np.int64)
        scratch = *by_bin, np.empty(size, np.float32), np.empty(size), np.empty(SHORTLIST)
        known = likelihoods, lacking, *masks_of(view), passages_read(view)
        _choose(self._tables[:], scratch, self._plans, *known, shortlists, costs)
        return shortlists, costs


@kernel
def _choose(
    arrays: Any,
    scratch_arrays: Any,
    plans: bool,
    likelihoods: Floats,
    lacking: Floats,
    available: Bools,
    rows: Ints,
    is_read: Bools,
    shortlists: Ints,
    costs: Floats,
) -> None:
    tables, scratch = _Tables(*arrays), _Scratch(*scratch_arrays)
    for i in range(len(likelihoods)):
        needed = _weigh_bins(tables, likelihoods[i], lacking[i], scratch)
        _write_gains(tables, needed, available[rows[i]], scratch)
        opened = _passage_to_open(tables, needed, is_read[i], scratch) if plans else _NO_PASSAGE
        count = 0
        for passage in range(len(tables.reading)):
            unpaid = 0.0 if is_read[i, passage] else tables.reading[passage]
            # A planner has settled which passage to read, so all that is left is which item to ask.
            if not plans or passage == opened or (opened == _NO_PASSAGE and not unpaid):
                extra = 0.0 if plans else unpaid
                count = _add_items(tables, passage, extra, scratch, count, shortlists[i], costs[i])
        if not count:  # the episode has ended with an empty bank
            shortlists[i, 0], costs[i, 0], count = 0, 1.0, 1
        for place in range(count, SHORTLIST):
            shortlists[i, place] = shortlists[i, place % count]
            costs[i, place] = costs[i, place % count]


@kernel
def _weigh_bins(tables: _Tables, likelihood: Floats, lacking: Floats, scratch: _Scratch) -> float:
    """Write each bin's posterior mass and slowest test, and return the gain still needed."""
    width, whole, needed = len(tables.prior) // _BINS, 1e-30, 0.0
    for k in range(_BINS):
        mass, longest, slowest = 0.0, 0.0, 0
        for j in range(k * width, (k + 1) * width):
            mass += likelihood[j] * tables.prior[j]
        for test in range(len(lacking)):
            length = tables.per_nat[k, test] * lacking[test]
            longest, slowest = (length, test) if length > longest else (longest, slowest)
        whole += mass
        needed += mass * tables.worth[k, slowest] * lacking[slowest]
        scratch.masses[k], scratch.slowest[k] = mass, slowest
    for k in range(_BINS):
        scratch.masses[k] /= whole
    # With nothing needed, as before a minimum length, every item is worth its whole gain.
    return _NEEDED_SHARE * needed / whole if needed > 0 else np.inf


@kernel
def _write_gains(tables: _Tables, needed: float, available: Bools, scratch: _Scratch) -> None:
    gains, least = scratch.gains, 0.0
    for mass in scratch.masses:
        least = max(least, _NEGLIGIBLE_MASS * mass)
    for j in range(0, len(gains), WIDTH):
        store(gains, j, broadcast(0))
    for k, mass in enumerate(scratch.masses):
        if mass > least:
            row = tables.gains[k, scratch.slowest[k]]
            for j in range(0, len(gains), WIDTH):
                store(gains, j, load(gains, j) + broadcast(mass) * load(row, j))
    for j, item in enumerate(tables.items):
        gains[j] = min(gains[j], needed) if available[np.uint64(item)] else -1


@kernel
def _passage_to_open(tables: _Tables, needed: float, is_read: Bools, scratch: _Scratch) -> int:
    """Return the unread passage with the best run, if that beats all that is paid for."""
    best, opened = -1e-30, _NO_PASSAGE  # an item that is not on offer has a lower rate
    for passage in range(len(tables.reading)):
        if is_read[passage] or not tables.reading[passage]:
            for j in range(tables.starts[passage], tables.starts[passage + 1]):
                best = max(best, scratch.gains[j] / tables.costs[j])
    for passage in range(len(tables.reading)):
        if tables.reading[passage] and not is_read[passage]:
            # A quick test first: can its items gain more than the best rate would for their cost?
            surplus = -best * tables.reading[passage]
            for j in range(tables.starts[passage], tables.starts[passage + 1]):
                surplus += max(scratch.gains[j] - best * tables.costs[j], 0.0)
            rate = _run_rate(tables, passage, needed, scratch) if surplus > 0 else -1.0
            if rate > best:
                best, opened = rate, passage
    return opened


@kernel
def _run_rate(tables: _Tables, passage: int, needed: float, scratch: _Scratch) -> float:
    """Add a passage's items to a run, the best first, while they raise its rate. −1 for none."""
    start, stop, rates = tables.starts[passage], tables.starts[passage + 1], scratch.rates
    for j in range(start, stop):
        rates[j] = scratch.gains[j] / tables.costs[j]
    gain, cost, rate = 0.0, tables.reading[passage], -1.0
    while True:
        item = start
        for j in range(start, stop):
            item = j if rates[j] > rates[item] else item
        gain, cost = min(gain + scratch.gains[item], needed), cost + tables.costs[item]
        if rates[item] < 0 or gain / cost <= rate:
            return rate
        rate, rates[item] = gain / cost, -1.0


@kernel
def _add_items(
    tables: _Tables,
    passage: int,
    extra: float,
    scratch: _Scratch,
    count: int,
    shortlist: Ints,
    costs: Floats,
) -> int:
    """Merge a passage's items, each dearer by ``extra``, into a shortlist. Return its length."""
    best = scratch.best
    for j in range(tables.starts[passage], tables.starts[passage + 1]):
        cost = tables.costs[j] + extra
        rate = scratch.gains[j] / cost
        if rate < 0 or (count == SHORTLIST and rate <= best[SHORTLIST - 1]):
            continue
        count = min(count + 1, SHORTLIST)
        place = count - 1
        while place and best[place - 1] < rate:
            best[place], costs[place] = best[place - 1], costs[place - 1]
            shortlist[place] = shortlist[place - 1]
            place -= 1
        best[place], costs[place], shortlist[place] = rate, cost, tables.items[j]
    return count
