"""Describing a shortlist by features that suit any bank: with partial credit, costs or passages.

docs/tasks/Transfer.md lists the entries. None depends on the scale of abilities or of costs.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from qenv.engine.shortlist.description import STATE_SIZE as _EVIDENCE_SIZE
from qenv.engine.shortlist.description import describe_state, leading, squash
from qenv.engine.shortlist.gains import BINS, bin_centres
from qenv.engine.shortlist.sampling import (
    GAIN,
    OWN_COST,
    PASSAGE_GAIN,
    RUN_GAIN,
    RUN_RATE,
    UNPAID,
    Sample,
)
from qenv.engine.shortlist.selection import Rankings
from qenv.engine.tables import grid_for
from qenv.kernels.jit import kernel, loose_kernel
from qenv.kernels.likelihood import float32_table
from qenv.kernels.state import UP, State, Tables, max_score, shortfall
from qenv.models import log_rows
from qenv.problem import Problem
from qenv.questions import SHORTLIST
from qenv.support.arrays import Floats, Ints

# The episode's part is that of description.py, and then these.
_COST_LEFT, _BEST_PAID, _BEST_UNREAD, STATE_SIZE = range(_EVIDENCE_SIZE, _EVIDENCE_SIZE + 4)
# An item's part starts with these entries, and then has a block for each of the cuts in focus.
_RUN_RATE, _RATE_NOW, _GAIN, _OWN_COST, _UNPAID, _RUN_GAIN, _PASSAGE_GAIN = range(7)
_INFORMATION, _ITEM_HEAD = 7, 8
_DRIFT, _DRIFT_IF_LEADING, _SPREAD, _PASSES, _PASSES_OTHER, _ITEM_BLOCK = range(6)
ITEM_SIZE = _ITEM_HEAD + 2 * _ITEM_BLOCK
SIZE = STATE_SIZE + SHORTLIST * ITEM_SIZE
_TINY = 1e-30
_MOST_SETBACK = 4.0  # nats. A lost stake can cost many more, which would swamp the other answers.

_squash = kernel(squash)


@lru_cache(maxsize=4)
def chances_for(problem: Problem) -> Floats:
    """Return the chance of each score at the centre of each bin, as [item, score, bin]."""
    questions, centres = problem.questions, bin_centres(grid_for(problem))
    return float32_table(np.exp(log_rows(questions.model, questions.menu, centres)))


def describe(
    problem: Problem,
    chances: Floats,
    tables: Tables,
    state: State,
    rankings: Rankings,
    slots: Ints,
    sample: Sample,
    after: Floats,
) -> Floats:
    """Return each episode's features and then its items'. ``after`` is the shortlists' preview."""
    out = np.zeros((len(slots), SIZE), np.float32)
    known = tables[:], state[:], rankings[:], problem.threshold == "betting"
    above = rankings.above.reshape(len(rankings.above), BINS, -1)
    sides = above.sum(axis=2) / above.shape[2]
    scratch = np.empty_like(rankings.prior), np.empty((2, chances.shape[1]))
    _describe(*known, chances, sides, slots, sample[:], after, *scratch, out)
    return out


@kernel
def _describe(
    table_arrays: Any,
    state_arrays: Any,
    ranking_arrays: Any,
    is_betting: bool,
    chances: Floats,
    sides: Floats,
    slots: Ints,
    sample_arrays: Any,
    after: Floats,
    posterior: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    tables, state, rankings = Tables(*table_arrays), State(*state_arrays), Rankings(*ranking_arrays)
    sample = Sample(*sample_arrays)
    for i, slot in enumerate(slots):
        cuts, above = describe_state(tables, state, rankings, is_betting, slot, posterior, out[i])
        if not state.status[slot]["left"]:
            continue
        _describe_prospects(sample.prospects[i], sample.needed[i], out[i])
        for place, item in enumerate(sample.items[i]):
            features = out[i, STATE_SIZE + place * ITEM_SIZE :]
            scores = max_score(tables, item) + 1  # any higher ones have no chance
            own, outcomes = chances[item, :scores], after[i, place, :scores]
            features[_INFORMATION] = _correlation(sample.masses[i], own, sums[0])
            for k, cut in enumerate(cuts):
                if cut >= 0:
                    lead = leading(cut, above[k])
                    _chances_on_a_side(sample.masses[i], own, sides[cut], lead, sums[1])
                    block = features[_ITEM_HEAD + k * _ITEM_BLOCK :]
                    _describe_answers(state.tests[slot], lead, outcomes, sums, block)


@kernel
def _describe_prospects(prospects: Floats, needed: float, out: Floats) -> None:
    """Write the entries about gains and costs. Rates are shares of the best on the shortlist."""
    paid = unread = 0.0
    for own in prospects:
        if own[UNPAID]:
            unread = max(unread, own[RUN_RATE])
        else:
            paid = max(paid, own[RUN_RATE])
    best, needed = max(paid, unread, _TINY), max(needed, _TINY)
    out[_COST_LEFT] = 1 - _squash(best / needed, 0.2)
    out[_BEST_PAID], out[_BEST_UNREAD] = paid / best, unread / best
    for place, own in enumerate(prospects):
        features = out[STATE_SIZE + place * ITEM_SIZE :]
        features[_RUN_RATE] = own[RUN_RATE] / best
        features[_RATE_NOW] = min(own[GAIN] / (own[OWN_COST] + own[UNPAID]) / best, 1.0)
        features[_GAIN] = _squash(own[GAIN] / needed, 0.2)
        features[_OWN_COST], features[_UNPAID] = _squash(own[OWN_COST], 1), _squash(own[UNPAID], 3)
        features[_RUN_GAIN] = _squash(own[RUN_GAIN] / needed, 0.5)
        features[_PASSAGE_GAIN] = _squash(own[PASSAGE_GAIN] / needed, 1)


@loose_kernel
def _correlation(masses: Floats, chances: Floats, totals: Floats) -> float:
    """Return the root of the share of the ability's variance that the answer should explain.

    Fills ``totals`` with the chance of each score.
    """
    mean = variance = explained = 0.0
    for k in range(BINS):
        mean += masses[k] * k
    for k in range(BINS):
        variance += masses[k] * (k - mean) ** 2
    for score in range(len(chances)):
        total = shift = 0.0
        for k in range(BINS):
            total += masses[k] * chances[score, k]
            shift += masses[k] * chances[score, k] * (k - mean)
        totals[score], explained = total, explained + shift**2 / (total + _TINY)
    return float(np.sqrt(min(explained / (variance + 1e-6), 1.0)))


@loose_kernel
def _chances_on_a_side(
    masses: Floats, chances: Floats, above: Floats, lead: int, out: Floats
) -> None:
    """Write the chance of each score, given that the ability is on the leading test's side."""
    whole = _TINY
    for score in range(len(chances)):
        total = 0.0
        for k in range(BINS):
            total += masses[k] * chances[score, k] * (above[k] if lead % 2 == UP else 1 - above[k])
        out[score], whole = total, whole + total
    for score in range(len(chances)):
        out[score] /= whole


@kernel
def _describe_answers(tests: Floats, lead: int, after: Floats, sums: Floats, out: Floats) -> None:
    """Write what the answer should do to the leading test, and its chances of passing the cut.

    ``sums`` has the chance of each score, and then that chance on the leading test's side.
    """
    lacks = shortfall(tests, lead)
    drift = if_leading = square = passes = passes_other = 0.0
    for score in range(len(after)):
        chance, gained = sums[0, score], max(lacks - after[score, lead], -_MOST_SETBACK)
        drift, square = drift + chance * gained, square + chance * gained**2
        if_leading += sums[1, score] * gained
        passes += chance * (after[score, lead] == 0)
        passes_other += chance * (after[score, lead ^ 1] == 0)
    out[_DRIFT], out[_DRIFT_IF_LEADING] = _squash(drift, 0.25), _squash(if_leading, 0.25)
    out[_SPREAD] = _squash(np.sqrt(max(square - drift**2, 0.0)), 0.5)
    out[_PASSES], out[_PASSES_OTHER] = min(passes, 1.0), min(passes_other, 1.0)
