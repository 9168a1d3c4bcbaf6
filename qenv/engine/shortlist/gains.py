"""What each item is expected to give for its cost, and what a passage is.

An item's *gain* is the evidence that it should give to the slowest test, averaged over the
posterior. Its *rate* is its gain over its cost.

A passage is an investment: its first item is dear, and the rest are cheap. So an unread passage has
the rate of a *run*: the gain of its best few items, over the cost of them and of reading it. A run
counts no more evidence than is still needed.
"""

from typing import NamedTuple

import numpy as np

from qenv.costs import Costs
from qenv.engine.shortlist.evidence_cost import EvidenceCost
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import float32_table
from qenv.kernels.simd.vectors import WIDTH, broadcast, load, store
from qenv.problem import Problem
from qenv.support.arrays import Bools, Floats, Ints, aligned_zeros

BINS = 40  # of ability, in which every item's gain is tabulated. Each grid is a multiple of this.
_NEGLIGIBLE_MASS = 0.01  # a bin is skipped if it has less than this share of the fullest one's mass
# A nat's worth is its cost in questions to this power. At 1, short tests would count for too
# little, since they pay for whole passages. This and the next were chosen on the validation seed.
_WORTH_POWER = 0.6
_NEEDED_SHARE = 0.6  # of the evidence lacking that a run may count, since luck may end it sooner
_BLOCK = 128  # items that are looked at together for an unused one
Span = tuple[int, int]  # where some items start and stop


class GainTables(NamedTuple):
    """Items are sorted by passage. Costs are in questions of the usual cost."""

    prior: Floats  # [grid point]
    per_nat: Floats  # [bin, test]: the questions that a nat of evidence costs
    worth: Floats  # [bin, test]: what a nat of evidence counts for
    gains: Floats  # [bin, test, item], padded to a whole number of vectors
    items: Ints  # [item]: its position on the menu
    costs: Floats  # [item]
    starts: Ints  # [passage + 1]: where its items start, and where the last one's end
    passage_of: Ints  # [item]
    reading: Floats  # [passage]: its cost


class Scratch(NamedTuple):
    masses: Floats  # [bin]
    slowest: Ints  # [bin]: the test that will take longest
    gains: Floats  # [item]; −1 if it is used up
    rates: Floats  # [item]: of those not yet in a run


class BestRun(NamedTuple):
    rate: float  # −1 if the passage has no items left
    gain: float


def bin_centres(grid: Floats) -> Floats:
    return np.asarray(grid.reshape(BINS, -1).mean(axis=1))


def gain_tables(problem: Problem, grid: Floats, costs: Costs, nats: EvidenceCost) -> GainTables:
    items = np.argsort(costs.passage_of, kind="stable")
    centres = bin_centres(grid)
    per_nat = nats.per_nat.reshape(len(nats.per_nat), BINS, -1).mean(axis=2).T.copy()
    worth = per_nat**_WORTH_POWER
    nulls = np.add.outer(problem.cuts, [-problem.zone, problem.zone]).ravel()
    gains = aligned_zeros((*per_nat.shape, len(items) + -len(items) % WIDTH), np.float32)
    model, levels = problem.questions.model, problem.questions.menu[items]
    for k, test in zip(*np.nonzero(per_nat), strict=True):
        divergences = model.divergence(levels, centres[k], nulls[test])
        gains[k, test, : len(items)] = float32_table(worth[k, test] * divergences.clip(0))
    return GainTables(
        prior=float32_table(problem.ability_distribution.prior(grid)),
        per_nat=per_nat,
        worth=worth,
        gains=gains,
        items=items,
        costs=costs.divisors[items] / nats.usual,
        starts=np.cumsum([0, *costs.sizes]),
        passage_of=costs.passage_of[items],
        reading=costs.reading / nats.usual,
    )


def new_scratch(tables: GainTables) -> Scratch:
    size = tables.gains.shape[2]
    return Scratch(
        np.empty(BINS), np.empty(BINS, np.int64), np.empty(size, np.float32), np.empty(size)
    )


@kernel
def write_gains(
    tables: GainTables,
    likelihood: Floats,
    lacking: Floats,
    unused: Bools,
    span: Span,
    scratch: Scratch,
) -> float:
    """Write one episode's gains to ``scratch``, and return the gain that it still needs.

    Only the items from ``span[0]`` up to ``span[1]`` get theirs.
    """
    needed = _weigh_bins(tables, likelihood, lacking, scratch)
    _sum_over_bins(tables, needed, unused, span, scratch)
    return needed


@kernel
def span_of(tables: GainTables, places: Ints, unused: Bools) -> Span:
    """Return a stretch of the items that holds all the unused ones, and their passages whole.

    An episode's bank may be a small part of a large pool. ``places`` has the item for each position
    on the menu.
    """
    low, high = 0, len(unused)
    while low < high and not _any(unused[low : low + _BLOCK]):
        low += _BLOCK
    if low >= high:
        return 0, 0
    while not _any(unused[max(high - _BLOCK, 0) : high]):
        high -= _BLOCK
    while not unused[low]:
        low += 1
    while not unused[high - 1]:
        high -= 1
    first, last = len(unused), 0
    for place in places[low:high]:
        first, last = min(first, place), max(last, place)
    opening, closing = tables.passage_of[first], tables.passage_of[last]
    start = tables.starts[opening] if tables.reading[opening] else first
    return start, tables.starts[closing + 1] if tables.reading[closing] else last + 1


@kernel
def _any(flags: Bools) -> bool:
    """Return whether any is set. With no early exit, the loop is vectorised."""
    found = False
    for k in range(len(flags)):
        found |= flags[k]
    return found


@kernel
def _weigh_bins(tables: GainTables, likelihood: Floats, lacking: Floats, scratch: Scratch) -> float:
    """Write each bin's posterior mass and slowest test, and return the gain still needed."""
    width, whole, needed = len(tables.prior) // BINS, 1e-30, 0.0
    for k in range(BINS):
        mass, longest, slowest = 0.0, 0.0, 0
        for j in range(k * width, (k + 1) * width):
            mass += likelihood[j] * tables.prior[j]
        for test in range(len(lacking)):
            length = tables.per_nat[k, test] * lacking[test]
            longest, slowest = (length, test) if length > longest else (longest, slowest)
        whole += mass
        needed += mass * tables.worth[k, slowest] * lacking[slowest]
        scratch.masses[k], scratch.slowest[k] = mass, slowest
    for k in range(BINS):
        scratch.masses[k] /= whole
    # With nothing needed, as before a minimum length, every item is worth its whole gain.
    return _NEEDED_SHARE * needed / whole if needed > 0 else np.inf


@kernel
def _sum_over_bins(
    tables: GainTables, needed: float, unused: Bools, span: Span, scratch: Scratch
) -> None:
    gains, least, start, stop = scratch.gains, 0.0, span[0] - span[0] % WIDTH, span[1]
    for mass in scratch.masses:
        least = max(least, _NEGLIGIBLE_MASS * mass)
    for j in range(start, stop, WIDTH):
        store(gains, j, broadcast(0))
    for k, mass in enumerate(scratch.masses):
        if mass > least:
            row = tables.gains[k, scratch.slowest[k]]
            for j in range(start, stop, WIDTH):
                store(gains, j, load(gains, j) + broadcast(mass) * load(row, j))
    own = gains[start:stop]
    for j, item in enumerate(tables.items[start:stop]):
        own[j] = min(own[j], needed) if unused[np.uint64(item)] else -1


@kernel
def surplus(tables: GainTables, passage: int, rate: float, scratch: Scratch) -> float:
    """Return what a passage's items gain above what this rate would give for their cost."""
    total = 0.0
    for j in range(tables.starts[passage], tables.starts[passage + 1]):
        total += max(scratch.gains[j] - rate * tables.costs[j], 0.0)
    return total


@kernel
def best_run(tables: GainTables, passage: int, needed: float, scratch: Scratch) -> BestRun:
    """Add an unread passage's items to a run, the best first, while they raise its rate."""
    start, stop, rates = tables.starts[passage], tables.starts[passage + 1], scratch.rates
    for j in range(start, stop):
        rates[j] = scratch.gains[j] / tables.costs[j]
    gain, cost, rate = 0.0, tables.reading[passage], -1.0
    while True:
        item = start
        for j in range(start, stop):
            item = j if rates[j] > rates[item] else item
        more, cost = min(gain + scratch.gains[item], needed), cost + tables.costs[item]
        if rates[item] < 0 or more / cost <= rate:
            return BestRun(rate, gain)
        gain, rate, rates[item] = more, more / cost, -1.0


@kernel
def best_item(tables: GainTables, passage: int, offered: Bools, scratch: Scratch) -> int:
    """Return the passage's item with the highest rate that is on offer, or −1 if none is."""
    item, best = -1, -1.0
    for j in range(tables.starts[passage], tables.starts[passage + 1]):
        if scratch.gains[j] >= 0 and offered[np.uint64(tables.items[j])]:
            rate = scratch.gains[j] / tables.costs[j]
            item, best = (j, rate) if rate > best else (item, best)
    return item


@kernel
def ranked(item: int, rate: float, items: Ints, rates: Floats, count: int) -> int:
    """Put an item in its place in a list of the best, if it belongs there. Return the length."""
    if count == len(items) and rate <= rates[count - 1]:
        return count
    place = min(count, len(items) - 1)
    while place and rates[place - 1] < rate:
        items[place], rates[place] = items[place - 1], rates[place - 1]
        place -= 1
    items[place], rates[place] = item, rate
    return min(count + 1, len(items))
