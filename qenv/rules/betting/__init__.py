"""The betting rule: each test is a purse, staked in fair bets. docs/betting.md has the proof.

``purses`` shares out δ, ``bets`` stakes it, and ``deadline`` counts what is left to ask.
"""

import numpy as np

from qenv.kernels.state import BAR, DOWN, RIGHT, UP, WRONG, Tables
from qenv.models import log_rows
from qenv.rules.base import BETTING, Rule, Setting
from qenv.rules.betting import positions as at
from qenv.rules.betting.wealth import BEST_ITEMS, abilities_of, starting_wealth
from qenv.rules.mixture import mixture_weights
from qenv.support.arrays import Floats

_MOST_NATS = 700.0  # beyond which odds overflow


class Betting(Rule):
    name, code = "betting", BETTING
    promise = "error at most δ, proven for every agent"
    is_proven = True
    depends_on_order = True

    def bars(self, setting: Setting, asked: int) -> Floats:
        return np.asarray(-np.log(starting_wealth(setting)[at.MAIN]))

    def first_tests(self, setting: Setting) -> Floats:
        tests = np.zeros((at.ROWS, 2 * len(setting.cuts)))
        tests[at.WEALTH : at.WEALTH + 2] = starting_wealth(setting)
        tests[BAR] = -np.log(tests[at.WEALTH + at.MAIN])
        return tests

    def set_up(self, setting: Setting, tables: Tables) -> Tables:
        questions, grid = setting.questions, int(tables.constants[0]["grid"])
        tables = self.for_levels(setting, tables, questions.menu)
        if setting.zone:  # every test takes its belief from the posterior under a flat prior
            weights = (np.arange(len(tables.points)) < grid).astype(np.float32)[None]
        else:
            weights = mixture_weights(setting, tables.points, grid)
        orders = np.argsort(-tables.odds[:, UP::2, at.WORTH].T, axis=1, kind="stable")
        tables.odds[:, UP::2, at.RANK] = np.argsort(orders, axis=1).T
        items = np.array(orders[:, : len(questions.ids)], np.int32, order="C")
        return tables._replace(weights=weights, orders=items, terms=_terms(setting, tables.odds))

    def for_levels(self, setting: Setting, tables: Tables, levels: Floats) -> Tables:
        null, edge, guard = (_win_and_loss(setting, levels, p) for p in abilities_of(setting))
        odds = np.zeros((*null.shape[1:], at.ODDS))
        for which, (win, loss) in ((at.MAIN, null), (at.GUARD, guard)):
            odds[..., at.WIN + which] = np.exp(np.maximum(win, -_MOST_NATS))
            odds[..., at.PRICE + which] = np.exp(np.clip(win - loss, -_MOST_NATS, _MOST_NATS))
        odds[..., at.EDGE], odds[..., at.WORTH] = np.exp(edge[0]), _worth(null, edge)
        return tables._replace(odds=odds)


def _win_and_loss(setting: Setting, levels: Floats, abilities: Floats) -> Floats:
    """[win or loss, level, test]: the logs of their chances, at an ability for each test."""
    logs = log_rows(setting.questions.model, levels, abilities).swapaxes(0, 1)
    is_down = np.arange(len(abilities)) % 2 == DOWN
    return np.where(is_down, logs[[WRONG, RIGHT]], logs[[RIGHT, WRONG]])


def _worth(null: Floats, edge: Floats) -> Floats:
    """(h − l)(logit h − logit l)."""
    return np.asarray((np.exp(edge[0]) - np.exp(null[0])) * (edge[0] - edge[1] - null[0] + null[1]))


def _terms(setting: Setting, odds: Floats) -> Floats:
    questions, abilities, worths = setting.questions, abilities_of(setting), odds[..., at.WORTH]
    ends = (_win_and_loss(setting, questions.menu, p) for p in (abilities.guard, abilities.edge))
    best, guards_best = (questions.best_mean(w.T, BEST_ITEMS) for w in (worths, _worth(*ends)))
    usual_bar, guard_bar = -np.log(starting_wealth(setting))
    terms = np.zeros((len(best), at.TERMS))
    terms[:, at.GUARD_NAT] = usual_bar / np.maximum(guard_bar, usual_bar)
    terms[:, at.GUARD_WORTH] = guards_best / np.maximum(best, 1e-300)
    terms[:, at.BEST_WORTH] = worths.max(axis=0)
    return terms
