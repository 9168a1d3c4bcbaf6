"""How δ is shared among the purses, and the null that each bets against."""

import math
from typing import NamedTuple

import numpy as np

from qenv.kernels.state import DOWN, UP, index_of_test
from qenv.rules.base import Setting
from qenv.rules.betting.positions import MAIN
from qenv.support.arrays import Floats

GUARD_SHARE = 0.05  # η
_GUARD_LEAD = 1.25  # how many times quicker than the other purse a guard must be, to be worth it
BEST_ITEMS = 10  # a bank's best item can be asked only once, so rates are taken over a few


class Abilities(NamedTuple):
    """For each test."""

    null: Floats  # the zone's near edge
    edge: Floats  # its far edge
    guard: Floats  # the midpoint of the middle grade that the test leads out of


def abilities_of(setting: Setting) -> Abilities:
    cuts = np.array(setting.cuts)
    signs = np.tile([1, -1], len(cuts))
    null, edge = (cuts.repeat(2) + side * signs * setting.zone for side in (-1, 1))
    middles = np.concatenate([null[:1], ((cuts[:-1] + cuts[1:]) / 2).repeat(2), null[-1:]])
    return Abilities(null, edge, middles)


def starting_wealth(setting: Setting) -> Floats:
    """[MAIN or GUARD, test].

    Leaving the lowest or the highest grade can err one way only, so it has all of δ. Leaving a
    middle grade has most of δ beside a guard that has the rest, or else half of it.
    """
    purses, delta = np.ones((2, 2 * len(setting.cuts))), setting.delta
    purses[MAIN] = delta
    for grade in range(1, len(setting.cuts)):
        exits = [index_of_test(grade - 1, DOWN), index_of_test(grade, UP)]
        if all(_guard_keeps_ahead(setting, test) for test in exits):
            purses[:, exits] = [[(1 - GUARD_SHARE) * delta], [GUARD_SHARE * delta]]
        else:
            purses[MAIN, exits] = delta / 2
    return purses


def _guard_keeps_ahead(setting: Setting, test: int) -> bool:
    """For a candidate a little past the cut, on the questions that suit the usual purse."""
    questions, cut = setting.questions, setting.cuts[test // 2]
    null, edge, guard = (float(each[test]) for each in abilities_of(setting))
    past = max(edge, cut + (cut - guard) / 2, key=lambda ability: abs(ability - cut))
    ability = np.clip(past, *setting.ability_range)
    rates = questions.model.divergence(questions.menu, ability, null)
    best = rates >= questions.best_mean(rates, BEST_ITEMS)
    best[rates.argmax()] = True  # whatever the mean's rounding
    guard_rate = questions.model.divergence(questions.menu[best], ability, guard).sum()
    halved, guarded = math.log(2 / setting.delta), -math.log(GUARD_SHARE * setting.delta)
    return bool(guard_rate / guarded > _GUARD_LEAD * rates[best].sum() / halved)
