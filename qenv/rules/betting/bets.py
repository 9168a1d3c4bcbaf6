"""The bets on one answer. A bet is known by its gain, what the purse would grow by if it won.

The guarantee rests on ``settle``, and on each gain being fixed before the answer and held by
``affordable``. All else here, and every constant, decides only how long a test takes.

Up to ``min_questions`` no test can pass, so a purse may grow past 1 and goes on being staked.
"""

import math
from typing import NamedTuple

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import dots
from qenv.kernels.state import (
    AT,
    BAR,
    DOWN,
    RIGHT,
    UP,
    VALUE,
    Tables,
    cut_point,
    has_passed,
    index_of_test,
)
from qenv.rules.betting.positions import (
    EDGE,
    GUARD,
    GUARD_NAT,
    GUARD_WORTH,
    MAIN,
    PRICE,
    REMAINING,
    WEALTH,
    WIN,
    WORTH,
)
from qenv.support.arrays import Floats

# One setting for every problem, chosen on the validation seed. docs/betting.md explains each.
_WALD, _DEADLINE, _POSTERIOR = 0.82, 1.34, 0.2
_LONG_TEST = 300  # the posterior's term grows by one over this with each answer
_BOLDER, _USUAL_BAR = 0.15, 3.7  # and by the first for each nat that the bar has above the second
_NEAR = 1.5  # a bet that this many times would fill its purse is raised to do so
_MOST = 0.99  # of a purse that one bet may risk
_ALL = 0.9999  # all but enough to recover from, should the cut have been passed wrongly
_FAINT = 1e-20  # a share of the peak too small for single precision to take a mean over
_EARLY_CEILING = 1e100  # on a purse before the minimum length, so that it cannot overflow

Bets = tuple[float, float]  # the usual purse's gain, and the guard's
_NO_BETS = (0.0, 0.0)


class Moment(NamedTuple):
    """What all the bets on one question share."""

    right: float  # with a zone, the posterior's chance of a right answer
    trust: float  # the share of the posterior's own bet that is made
    is_last: bool
    is_early: bool  # whether the answer is one of the first ``min_questions``


@kernel
def settle(purse: float, gain: float, price: float, has_won: bool, ceiling: float) -> float:
    if_won = ceiling if gain >= ceiling - purse else purse + gain
    # By arithmetic, since the processor cannot foresee an answer.
    return has_won * if_won + (1 - has_won) * (purse - gain * price)


@kernel
def affordable(gain: float, purse: float, price: float, most: float, ceiling: float) -> float:
    """A gain that is not negative, stays under the ceiling, and risks at most a share ``most``."""
    if not gain > 0:  # nor NaN
        return 0.0
    gain = min(gain, ceiling - purse)
    return gain if gain * price <= most * purse else most * purse / price


@kernel
def place_bets(
    tables: Tables,
    scaled: Floats,
    estimate: float,
    row: int,
    answer: int,
    asked: int,
    answered: int,
    is_last: bool,
    tests: Floats,
) -> None:
    """Stake the purses on question ``row``, and only then look at its answer.

    ``scaled``, ``estimate``, ``asked`` and ``answered`` are as they were before that answer.
    """
    constants, odds = tables.constants[0], tables.odds[row]
    has_zone = constants["has_zone"]
    right = (
        _chance_of_right(tables.weights[0], scaled, tables.right[tables.places[row]])
        if has_zone
        else 0.0
    )
    moment = Moment(right, _POSTERIOR + asked / _LONG_TEST, is_last, answered < constants["fewest"])
    if moment.is_early:
        for test in range(tests.shape[1]):
            bets = _bets(tables, scaled, row, moment, tests, test)
            has_won = (answer == RIGHT) == (test % 2 == UP)
            _settle_test(tables, odds, tests, test, bets, has_won, _EARLY_CEILING)
            if answered + 1 == constants["fewest"]:  # from here on, 1 is all that a purse needs
                for purse in (WEALTH + MAIN, WEALTH + GUARD):
                    tests[purse, test] = min(tests[purse, test], 1.0)
        return
    for cut in range(constants["cuts"]):
        up, down = index_of_test(cut, UP), index_of_test(cut, DOWN)
        is_above = estimate >= tables.points[cut_point(constants["grid"], cut, AT)]
        # Once a cut is passed, its other test rests unless the estimate comes back across it.
        if has_passed(tests, up if is_above else down):
            continue
        ups = _bets(tables, scaled, row, moment, tests, up)
        downs = _bets(tables, scaled, row, moment, tests, down)
        if has_zone:  # if one answer settles the cut, the other test need keep nothing for it
            passes_up, passes_down = _would_pass(tests, up, ups), _would_pass(tests, down, downs)
            downs = _all_in(odds, tests, down) if passes_up else downs
            ups = _all_in(odds, tests, up) if passes_down else ups
        _settle_test(tables, odds, tests, up, ups, answer == RIGHT, 1.0)
        _settle_test(tables, odds, tests, down, downs, answer != RIGHT, 1.0)


@kernel
def _bets(
    tables: Tables, scaled: Floats, row: int, moment: Moment, tests: Floats, test: int
) -> Bets:
    if has_passed(tests, test) and not moment.is_early:
        return _NO_BETS
    right = moment.right
    if not tables.constants[0]["has_zone"]:
        right = _chance_of_right(tables.weights[test], scaled, tables.right[tables.places[row]])
    belief = right if test % 2 == UP else 1 - right
    return (
        _bet(tables, tables.odds[row, test], belief, moment, tests, test, MAIN),
        _bet(tables, tables.odds[row, test], belief, moment, tests, test, GUARD),
    )


@kernel
def _bet(
    tables: Tables,
    odds: Floats,
    belief: float,
    moment: Moment,
    tests: Floats,
    test: int,
    which: int,
) -> float:
    """``belief`` is the chance of winning, as the answers so far have it."""
    purse, win, price = tests[WEALTH + which, test], odds[WIN + which], odds[PRICE + which]
    is_unused_guard = which == GUARD and tables.terms[test, GUARD_NAT] == 1
    if is_unused_guard or (purse >= 1 and not moment.is_early):
        return 0.0
    lead = purse * (belief - win)  # with the mixture's belief, this makes the mixture's own bet
    if tables.constants[0]["has_zone"]:
        lead *= min(moment.trust + _BOLDER * max(tests[BAR, test] - _USUAL_BAR, 0.0), 1.0)
        if moment.is_early or not has_passed(tests, test ^ 1):
            pace = _pace(tables, odds, moment, tests, test, which)
            lead = max(lead, pace * (odds[EDGE] - win))
    gain, most = lead / win, _ALL if moment.is_last else _MOST
    if moment.is_early and not (moment.is_last and purse < 1):
        return affordable(gain, purse, price, most, _EARLY_CEILING)
    if (moment.is_last or _NEAR * gain >= 1 - purse) and (1 - purse) * price <= most * purse:
        return float(1 - purse)
    return affordable(gain, purse, price, most, 1.0)


@kernel
def _pace(
    tables: Tables, odds: Floats, moment: Moment, tests: Floats, test: int, which: int
) -> float:
    """Between the zone's edges: Wald's test, or the fixed-length test on what is left to ask."""
    purse = tests[WEALTH + which, test]
    spread, reserve = purse * (1 - purse), max(tests[REMAINING, test - test % 2], odds[WORTH])
    pace = purse  # which multiplies the purse by the likelihood ratio
    if which == GUARD:
        reserve *= tables.terms[test, GUARD_WORTH]
    elif not moment.is_early:
        pace = _WALD * spread / max(1 - purse - tests[WEALTH + MAIN, test ^ 1], 1e-9)
    # φ(Φ⁻¹(α)) is about α (1 − α) √(2.55 − 1.4 log 4α(1 − α)). The log is at most the nats lacking
    # or so, which spares working it out while the deadline is far off.
    roughly = 2.55 + 1.4 * max(tests[BAR, test] - tests[VALUE, test], 5.0)
    if purse < 1 and (_DEADLINE * spread) ** 2 * roughly >= reserve * pace**2:
        density = spread * math.sqrt(2.55 - 1.4 * math.log(4 * spread))
        pace = max(pace, _DEADLINE * density / math.sqrt(reserve))
    return float(pace)


@kernel
def _chance_of_right(weights: Floats, scaled: Floats, right: Floats) -> float:
    """Under the weighted posterior. NaN, which stakes nothing, if that is too faint to tell."""
    total, part = dots(weights, scaled, right)
    return part / total if total > _FAINT else np.nan


@kernel
def _would_pass(tests: Floats, test: int, bets: Bets) -> bool:
    """Whether winning these bets passes a test that is still open."""
    fills_usual = bets[MAIN] >= 1 - tests[WEALTH + MAIN, test]
    fills_guard = bets[GUARD] >= 1 - tests[WEALTH + GUARD, test]
    return bool(fills_usual and fills_guard and not has_passed(tests, test))


@kernel
def _all_in(odds: Floats, tests: Floats, test: int) -> Bets:
    return (
        affordable(1.0, tests[WEALTH + MAIN, test], odds[test, PRICE + MAIN], _ALL, 1.0),
        affordable(1.0, tests[WEALTH + GUARD, test], odds[test, PRICE + GUARD], _ALL, 1.0),
    )


@kernel
def _settle_test(
    tables: Tables,
    odds: Floats,
    tests: Floats,
    test: int,
    bets: Bets,
    has_won: bool,
    ceiling: float,
) -> None:
    """The test's statistic shows whichever purse has more of its way to go."""
    if bets[MAIN] == 0 and bets[GUARD] == 0:
        return
    usual = settle(
        tests[WEALTH + MAIN, test], bets[MAIN], odds[test, PRICE + MAIN], has_won, ceiling
    )
    guard = settle(
        tests[WEALTH + GUARD, test], bets[GUARD], odds[test, PRICE + GUARD], has_won, ceiling
    )
    tests[WEALTH + MAIN, test], tests[WEALTH + GUARD, test] = usual, guard
    lacking = _nats_lacking(usual)
    if guard < usual:
        lacking = max(lacking, _nats_lacking(guard) * tables.terms[test, GUARD_NAT])
    tests[VALUE, test] = tests[BAR, test] - lacking


@kernel
def _nats_lacking(purse: float) -> float:
    """Finite, and never so small that rounding would pass a purse that is not full."""
    return max(-math.log(max(purse, 1e-307)), 1e-6) if purse < 1 else 0.0
