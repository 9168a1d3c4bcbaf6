"""How δ is shared out as starting wealth, and the null that each wealth bets against."""

import math
from typing import NamedTuple

import numpy as np

from qenv.kernels.state import DOWN, UP, index_of_test
from qenv.questions import BEST_ITEMS
from qenv.rules.betting.positions import MAIN
from qenv.support.arrays import Floats
from qenv.theory.divergences import Grading

GUARD_SHARE = 0.05  # of δ
_GUARD_LEAD = 1.25  # a guard is used only if it would reach 1 this many times sooner than the main


class Abilities(NamedTuple):
    """The abilities that the bets are built on. Each array has an entry for each test."""

    null: Floats  # the edge of the zone that the test must rule out
    edge: Floats  # the zone's other edge
    guard: Floats  # the guard's null: the midpoint of the middle grade that the test leads out of


def abilities_of(grading: Grading) -> Abilities:
    cuts = np.array(grading.cuts)
    signs = np.tile([1, -1], len(cuts))
    null, edge = (cuts.repeat(2) + side * signs * grading.zone for side in (-1, 1))
    middles = np.concatenate([null[:1], ((cuts[:-1] + cuts[1:]) / 2).repeat(2), null[-1:]])
    return Abilities(null, edge, middles)


def starting_wealth(grading: Grading) -> Floats:
    """Return each test's starting wealth, as [MAIN or GUARD, test].

    A test that leads out of the lowest or the highest grade can err one way only, so it gets all of
    δ. One that leads out of a middle grade gets most of δ and a guard with the rest, or else δ/2.
    """
    wealth, delta = np.ones((2, 2 * len(grading.cuts))), grading.delta
    wealth[MAIN] = delta
    for grade in range(1, len(grading.cuts)):
        exits = [index_of_test(grade - 1, DOWN), index_of_test(grade, UP)]
        if all(_guard_keeps_ahead(grading, test) for test in exits):
            wealth[:, exits] = [[(1 - GUARD_SHARE) * delta], [GUARD_SHARE * delta]]
        else:
            wealth[MAIN, exits] = delta / 2
    return wealth


def _guard_keeps_ahead(grading: Grading, test: int) -> bool:
    """Return whether a guard would reach 1 clearly before a main wealth that started at δ/2.

    It is judged for an ability a little past the cut, on the questions that suit the main wealth.
    """
    questions, cut = grading.questions, grading.cuts[test // 2]
    null, edge, guard = (float(each[test]) for each in abilities_of(grading))
    past = max(edge, cut + (cut - guard) / 2, key=lambda ability: abs(ability - cut))
    ability = np.clip(past, *grading.ability_range)
    rates = questions.model.divergence(questions.menu, ability, null)
    best = rates >= questions.best_mean(rates, BEST_ITEMS)
    best[rates.argmax()] = True  # rounding could put the mean above the maximum
    guard_rate = questions.model.divergence(questions.menu[best], ability, guard).sum()
    halved, guarded = math.log(2 / grading.delta), -math.log(GUARD_SHARE * grading.delta)
    return bool(guard_rate / guarded > _GUARD_LEAD * rates[best].sum() / halved)
