"""The betting rule: each test stakes a wealth in fair bets, and passes when that reaches 1.

``wealth`` shares out δ as starting wealth. ``bets`` sizes and settles the bets, and ``scored_bets``
does so with partial credit. ``deadline`` counts the information that is left to ask for.
docs/theory/betting.md has the proof.
"""

from functools import partial

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import Sums
from qenv.kernels.state import BAR, DOWN, NO_ANSWER, RIGHT, UP, WRONG, State, Tables, write_lacking
from qenv.models import log_rows
from qenv.questions import BEST_ITEMS
from qenv.rules.base import Kernels, Rule, RuleTables
from qenv.rules.betting import positions as at
from qenv.rules.betting.bets import place_bets
from qenv.rules.betting.deadline import count_remaining, reduce_remaining
from qenv.rules.betting.positions import BettingTables
from qenv.rules.betting.scored_bets import preview_scored_bets, settle_scored_bets
from qenv.rules.betting.wealth import abilities_of, starting_wealth
from qenv.rules.mixture import mixture_weights
from qenv.support.arrays import Floats, Ints
from qenv.theory.divergences import Grading

_MOST_NATS = 700.0  # beyond which odds overflow


@kernel
def _update(tables: Tables, arrays: RuleTables, state: State, block: Ints) -> None:
    """Bet on each slot's last question, settle by its answer, and count what is left to ask."""
    own = BettingTables(*arrays)
    for slot in block:
        row, answer = int(state.status[slot]["action"]), state.status[slot]["answer"]
        if answer != NO_ANSWER:
            place_bets(tables, own, state, slot, row, answer, True, state.tests[slot])
        if tables.constants[0]["has_zone"]:
            reduce_remaining(tables, own, state, slot, -1 if answer == NO_ANSWER else row)


@kernel
def _start(tables: Tables, arrays: RuleTables, state: State, slot: int) -> None:
    if tables.constants[0]["has_zone"]:
        count_remaining(tables, BettingTables(*arrays), state, slot)


@kernel
def _preview(
    tables: Tables,
    arrays: RuleTables,
    state: State,
    slot: int,
    questions: Ints,
    trial: State,
    sums: Sums,
    out: Floats,
) -> None:
    """Settle the bets on each question both ways, on a copy of the slot's tests."""
    own, tests = BettingTables(*arrays), trial.tests[0]
    for k, row in enumerate(questions):
        for answer in range(2):
            for entry in range(at.ROWS):
                for test in range(tests.shape[1]):
                    tests[entry, test] = state.tests[slot, entry, test]
            if state.available[slot, row]:
                place_bets(tables, own, state, slot, row, answer, False, tests)
            write_lacking(tests, out[k, answer])


@kernel
def _update_scored(tables: Tables, arrays: RuleTables, state: State, block: Ints) -> None:
    """Do as ``_update`` does, on a bank whose items may have partial credit."""
    own = BettingTables(*arrays[0])
    for i, slot in enumerate(block):
        row = int(state.status[slot]["action"])
        if tables.max_scores[row] == 1 or state.status[slot]["answer"] == NO_ANSWER:
            _update(tables, arrays[0], state, block[i : i + 1])
        else:
            settle_scored_bets(tables, own, arrays[1], state, slot, row)
            if tables.constants[0]["has_zone"]:
                reduce_remaining(tables, own, state, slot, row)


@kernel
def _start_scored(tables: Tables, arrays: RuleTables, state: State, slot: int) -> None:
    _start(tables, arrays[0], state, slot)


@kernel
def _preview_scored(
    tables: Tables,
    arrays: RuleTables,
    state: State,
    slot: int,
    questions: Ints,
    trial: State,
    sums: Sums,
    out: Floats,
) -> None:
    for k, row in enumerate(questions):
        if not state.available[slot, row]:
            for score in range(out.shape[1]):
                write_lacking(state.tests[slot], out[k, score])
        elif tables.max_scores[row] == 1:
            _preview(tables, arrays[0], state, slot, questions[k : k + 1], trial, sums, out[k:])
        else:
            own = BettingTables(*arrays[0])
            preview_scored_bets(tables, own, arrays[1], state, slot, row, out[k])


class Betting(Rule):
    name, promise = "betting", "error at most δ, proven for every agent"
    kernels = Kernels(_update, depends_on_order=True, start=_start, preview=_preview)
    is_proven = True
    # A wealth cannot pass 1, but may need one last bet to reach it. An answer that settles a cut
    # takes nearly all of the opposite test's wealth, which is then seldom needed.
    overshoot, most_setback = 0.25, 2.0

    def for_scores(self, highest: int) -> Rule:
        return self if highest == 1 else ScoredBetting()

    def bars(self, grading: Grading, asked: int) -> Floats:
        return np.asarray(-np.log(starting_wealth(grading)[at.MAIN]))

    def first_tests(self, grading: Grading) -> Floats:
        tests = np.zeros((at.ROWS, 2 * len(grading.cuts)))
        tests[at.WEALTH : at.WEALTH + 2] = starting_wealth(grading)
        tests[BAR] = -np.log(tests[at.WEALTH + at.MAIN])
        return tests

    def tables(self, grading: Grading, tables: Tables) -> RuleTables:
        odds = _odds(grading, grading.questions.menu)
        if grading.zone:  # every test forecasts from the posterior under a flat prior on the grid
            is_on_grid = np.arange(len(tables.points)) < tables.constants[0]["grid"]
            weights = is_on_grid.astype(np.float32)[None]
        else:
            weights = mixture_weights(grading, tables)
        orders = np.argsort(-odds[:, UP::2, at.DIVERGENCE].T, axis=1, kind="stable")
        odds[:, UP::2, at.RANK] = np.argsort(orders, axis=1).T
        items = np.array(orders[:, : len(grading.questions.ids)], np.int32, order="C")
        return BettingTables(weights, odds, items, _terms(grading, odds))[:]

    def tables_for_levels(self, grading: Grading, own: RuleTables, levels: Floats) -> RuleTables:
        return BettingTables(*own)._replace(odds=_odds(grading, levels))[:]


class ScoredBetting(Betting):
    """The rule on a bank with partial credit. Other problems are spared its larger kernels."""

    kernels = Betting.kernels._replace(
        update=_update_scored, start=_start_scored, preview=_preview_scored
    )

    def tables(self, grading: Grading, tables: Tables) -> RuleTables:
        """Add ``by_rank``, each score's chance as [question, test, ability, rank]."""
        questions, (null, edge, guard) = grading.questions, abilities_of(grading)
        abilities = np.stack([null, guard, edge], axis=1)
        chances = questions.model.chances(questions.menu[:, None, None], abilities)
        scores = questions.max_scores[:, None] - np.arange(chances.shape[3])  # of a downward test
        chances[:, DOWN::2] = np.take_along_axis(chances[:, DOWN::2], scores[:, None, None], axis=3)
        return super().tables(grading, tables), np.maximum(chances, np.exp(-_MOST_NATS))


def _odds(grading: Grading, levels: Floats) -> Floats:
    """Return ``BettingTables.odds`` for these levels, without their ranks."""
    abilities = abilities_of(grading)
    null, edge, guard = (_win_and_loss(grading, levels, p) for p in abilities)
    odds = np.zeros((*null.shape[1:], at.ODDS))
    for which, (win, loss) in ((at.MAIN, null), (at.GUARD, guard)):
        odds[..., at.WIN + which] = np.exp(np.maximum(win, -_MOST_NATS))
        odds[..., at.RISK + which] = np.exp(np.clip(win - loss, -_MOST_NATS, _MOST_NATS))
    odds[..., at.EDGE] = np.exp(edge[0])
    odds[..., at.DIVERGENCE] = _divergence(grading, levels, abilities.null, abilities.edge)
    return odds


def _win_and_loss(grading: Grading, levels: Floats, abilities: Floats) -> Floats:
    """Return log chances as [win or loss, level, test], given an ability for each test."""
    logs = log_rows(grading.questions.model, levels, abilities).swapaxes(0, 1)
    is_down = np.arange(len(abilities)) % 2 == DOWN
    return np.where(is_down, logs[[WRONG, RIGHT]], logs[[RIGHT, WRONG]])


def _divergence(grading: Grading, levels: Floats, nulls: Floats, edges: Floats) -> Floats:
    """Return the symmetric divergence between each test's two abilities, as [level, test].

    For right and wrong it is (h − l)(logit h − logit l).
    """
    if grading.questions.top_score > 1:
        one_way = partial(grading.questions.model.divergence, levels[:, None])
        return np.asarray(one_way(nulls, edges) + one_way(edges, nulls))
    null, edge = (_win_and_loss(grading, levels, p) for p in (nulls, edges))
    return np.asarray((np.exp(edge[0]) - np.exp(null[0])) * (edge[0] - edge[1] - null[0] + null[1]))


def _terms(grading: Grading, odds: Floats) -> Floats:
    """Return ``BettingTables.terms``."""
    questions, abilities, mains = grading.questions, abilities_of(grading), odds[..., at.DIVERGENCE]
    guards = _divergence(grading, questions.menu, abilities.guard, abilities.edge)
    best, guards_best = (questions.best_mean(d.T, BEST_ITEMS) for d in (mains, guards))
    main_bar, guard_bar = -np.log(starting_wealth(grading))
    terms = np.zeros((len(best), at.TERMS))
    terms[:, at.GUARD_NAT] = main_bar / np.maximum(guard_bar, main_bar)
    terms[:, at.GUARD_DIVERGENCE] = guards_best / np.maximum(best, 1e-300)
    terms[:, at.BEST_DIVERGENCE] = mains.max(axis=0)
    return terms
