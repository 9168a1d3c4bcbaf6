"""The bets on a right-or-wrong answer. A bet is given by its *gain*: what a win would add.

The guarantee rests on ``settle``, and on each gain being fixed before the answer and limited by
``affordable``. All else here, and every constant, decides only how long an episode takes.

Up to ``min_questions`` no test can pass, so a wealth may grow past 1 and goes on being staked.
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
    State,
    Tables,
    chance_row,
    cut_point,
    has_passed,
    index_of_test,
    passes_are_kept,
    shortfall,
)
from qenv.rules.betting import positions as at
from qenv.rules.betting.positions import GUARD, MAIN, RISK, WEALTH, BettingTables
from qenv.rules.mixture import FAINT
from qenv.support.arrays import Floats

# One setting for every problem, chosen on the validation seed. See docs/theory/betting.md.
_WALD = 0.82  # scales the stake of Wald's test
_DEADLINE = 1.34  # scales the stake of the fixed-length test on the remaining questions
_FIRST_TRUST = 0.2  # the share of the posterior's own stake that is made on the first question
_LONG_EPISODE = 300  # that share grows by one over this with each question
_BOLDER, _USUAL_BAR = 0.15, 3.7  # the share is 0.15 higher for each nat that the bar is above 3.7
# A gain within this factor of bringing the wealth to 1 is raised to do so. With partial credit,
# so is a resulting wealth within this factor of 1.
NEAR = 1.5
MOST = 0.99  # the share of a wealth that one bet may risk
ALL = 0.9999  # the share risked by "all in": it leaves a little, in case a cut was passed wrongly
EARLY_CEILING = 1e100  # on a wealth before the minimum length, so that it cannot overflow

Bets = tuple[float, float]  # the main wealth's gain, and the guard's


class Question(NamedTuple):
    """What is known before an answer, and shared by all the bets on it."""

    odds: Floats  # [test, entry]
    chances: Floats  # [point]: of a right answer
    likelihood: Floats  # [point]
    forecast: float  # with a zone, the posterior's chance of a right answer
    trust: float  # with a zone, the share of the posterior's own stake that is made
    has_zone: bool
    is_last: bool  # whether the cap or the bank allows no more
    is_early: bool  # whether it is one of the first ``min_questions``


@kernel
def settle(wealth: float, gain: float, risk: float, has_won: bool, ceiling: float) -> float:
    """Return the wealth after a bet that wins ``gain`` or loses ``gain · risk``."""
    if_won = ceiling if gain >= ceiling - wealth else wealth + gain
    if_lost = wealth - gain * risk if gain > 0 else wealth  # with no bet, the risk may be NaN
    # By arithmetic, since the processor would mispredict a branch on the answer.
    return has_won * if_won + (1 - has_won) * if_lost


@kernel
def affordable(gain: float, wealth: float, risk: float, most: float, ceiling: float) -> float:
    """Limit a gain: not negative, not past the ceiling, and risking at most a share ``most``."""
    if not (gain > 0 and risk > 0):  # or either is NaN
        return 0.0
    gain = min(gain, ceiling - wealth)
    return gain if gain * risk <= most * wealth else most * wealth / risk


@kernel
def question_at(
    tables: Tables, own: BettingTables, state: State, slot: int, row: int, is_counted: bool
) -> Question:
    """Gather what is known before the answer to question ``row``.

    The slot's likelihood and estimate are from before the answer. Its status may already have
    counted the question, and ``is_counted`` says whether it has.
    """
    constants, status = tables.constants[0], state.status[slot]
    asked, answered = status["asked"] - is_counted, status["answered"] - is_counted
    chances, likelihood = tables.right[chance_row(tables, row, RIGHT)], state.likelihood[slot]
    is_last_item = constants["used_up"] and status["left"] + is_counted == 1
    return Question(
        own.odds[row],
        chances,
        likelihood,
        forecast(own.weights[0], likelihood, chances) if constants["has_zone"] else 0.0,
        _FIRST_TRUST + asked / _LONG_EPISODE,
        constants["has_zone"],
        is_last_item or asked + 1 == constants["cap"],
        not passes_are_kept(tables, answered),
    )


@kernel
def is_resting(tables: Tables, state: State, slot: int, tests: Floats, cut: int) -> bool:
    """Return whether a cut has been passed on the estimate's side, so that neither test bets."""
    at_cut = tables.points[cut_point(tables.constants[0]["grid"], cut, AT)]
    is_above = state.status[slot]["estimate"] >= at_cut
    return has_passed(tests, index_of_test(cut, UP if is_above else DOWN))


@kernel
def is_staked(own: BettingTables, question: Question, wealth: float, test: int, which: int) -> bool:
    """Return whether a wealth still bets. One at 1 does so only before the minimum length."""
    is_unused_guard = which == GUARD and own.terms[test, at.GUARD_NAT] == 1
    return not is_unused_guard and (wealth < 1 or question.is_early)


@kernel
def trust_in(question: Question, tests: Floats, test: int) -> float:
    """Return the share of the forecast's own stake that a test makes."""
    if not question.has_zone:
        return 1.0
    return float(min(question.trust + _BOLDER * max(tests[BAR, test] - _USUAL_BAR, 0.0), 1.0))


@kernel
def place_bets(
    tables: Tables,
    own: BettingTables,
    state: State,
    slot: int,
    row: int,
    answer: int,
    is_counted: bool,
    tests: Floats,
) -> None:
    """Size every test's bets on question ``row``, and only then settle them by its answer."""
    question = question_at(tables, own, state, slot, row, is_counted)
    constants, answered = tables.constants[0], state.status[slot]["answered"] - is_counted
    if question.is_early:
        _bet_early(own, question, answer, passes_are_kept(tables, answered + 1), tests)
        return
    for cut in range(constants["cuts"]):
        up, down = index_of_test(cut, UP), index_of_test(cut, DOWN)
        if is_resting(tables, state, slot, tests, cut):
            continue
        ups, downs = _bets(own, question, tests, up), _bets(own, question, tests, down)
        if question.has_zone:  # if one answer settles the cut, the other test need keep nothing
            passes_up, passes_down = _would_pass(tests, up, ups), _would_pass(tests, down, downs)
            downs = _all_in(question.odds, tests, down) if passes_up else downs
            ups = _all_in(question.odds, tests, up) if passes_down else ups
        _settle_test(own, question.odds, tests, up, ups, answer == RIGHT, 1.0)
        _settle_test(own, question.odds, tests, down, downs, answer != RIGHT, 1.0)


@kernel
def _bet_early(
    own: BettingTables, question: Question, answer: int, ends_minimum: bool, tests: Floats
) -> None:
    """Have every test bet, passed or not. At the minimum length, cut any wealth back to 1."""
    for test in range(tests.shape[1]):
        bets, has_won = _bets(own, question, tests, test), (answer == RIGHT) == (test % 2 == UP)
        _settle_test(own, question.odds, tests, test, bets, has_won, EARLY_CEILING)
        if ends_minimum:
            for wealth in (WEALTH + MAIN, WEALTH + GUARD):
                tests[wealth, test] = min(tests[wealth, test], 1.0)


@kernel
def _bets(own: BettingTables, question: Question, tests: Floats, test: int) -> Bets:
    """Return one test's two gains."""
    if has_passed(tests, test) and not question.is_early:
        return 0.0, 0.0
    right = question.forecast
    if not question.has_zone:
        right = forecast(own.weights[test], question.likelihood, question.chances)
    belief = right if test % 2 == UP else 1 - right
    main = _gain(own, question, belief, tests, test, MAIN)
    return main, _gain(own, question, belief, tests, test, GUARD)


@kernel
def _gain(
    own: BettingTables, question: Question, belief: float, tests: Floats, test: int, which: int
) -> float:
    """Return the gain for one wealth. ``belief`` is the forecast chance that the test wins."""
    odds, wealth = question.odds[test], tests[WEALTH + which, test]
    win, risk = odds[at.WIN + which], odds[RISK + which]
    if not is_staked(own, question, wealth, test, which):
        return 0.0
    # The stake is the gain times l. With the mixture's forecast, this is the mixture's own bet.
    stake = wealth * (belief - win) * trust_in(question, tests, test)
    if question.has_zone and (question.is_early or not has_passed(tests, test ^ 1)):
        stake = max(stake, pace_of(own, question, tests, test, which) * (odds[at.EDGE] - win))
    gain, most = stake / win, ALL if question.is_last else MOST
    if question.is_early and not (question.is_last and wealth < 1):
        return affordable(gain, wealth, risk, most, EARLY_CEILING)
    if (question.is_last or NEAR * gain >= 1 - wealth) and (1 - wealth) * risk <= most * wealth:
        return float(1 - wealth)
    return affordable(gain, wealth, risk, most, 1.0)


@kernel
def pace_of(own: BettingTables, question: Question, tests: Floats, test: int, which: int) -> float:
    """Return the stake for each unit of h − l, for a test between the zone's two edges.

    It is that of Wald's test, or of the fixed-length test on the remaining questions if higher.
    If they hold no information, there is no such test.
    """
    wealth = tests[WEALTH + which, test]
    variance = wealth * (1 - wealth)
    remaining = max(tests[at.REMAINING, test - test % 2], question.odds[test, at.DIVERGENCE])
    pace = wealth  # which multiplies the wealth by the likelihood ratio
    if which == GUARD:
        remaining *= own.terms[test, at.GUARD_DIVERGENCE]
    elif not question.is_early:
        pace = _WALD * variance / max(1 - wealth - tests[WEALTH + MAIN, test ^ 1], 1e-9)
    # For a wealth α, φ(Φ⁻¹(α)) is about α (1 − α) √(2.55 − 1.4 log 4α(1 − α)). The shortfall gives
    # a rough bound on that root, which saves a logarithm while the deadline is far off.
    roughly = 2.55 + 1.4 * max(shortfall(tests, test), 5.0)
    if (
        wealth < 1
        and (_DEADLINE * variance) ** 2 * roughly >= remaining * pace**2
        and remaining > 0
    ):
        density = variance * math.sqrt(2.55 - 1.4 * math.log(4 * variance))
        pace = max(pace, _DEADLINE * density / math.sqrt(remaining))
    return float(pace)


@kernel
def forecast(prior: Floats, likelihood: Floats, chances: Floats) -> float:
    """Return the posterior's chance of a right answer, or NaN if rounding would decide it.

    Nothing is staked on a NaN.
    """
    total, part = dots(prior, likelihood, chances)
    return part / total if total > FAINT else np.nan


@kernel
def _would_pass(tests: Floats, test: int, bets: Bets) -> bool:
    """Return whether winning these bets passes a test that is still open."""
    fills_main = bets[MAIN] >= 1 - tests[WEALTH + MAIN, test]
    fills_guard = bets[GUARD] >= 1 - tests[WEALTH + GUARD, test]
    return bool(fills_main and fills_guard and not has_passed(tests, test))


@kernel
def _all_in(odds: Floats, tests: Floats, test: int) -> Bets:
    """Return the largest bets that a test can make."""
    return (
        affordable(1.0, tests[WEALTH + MAIN, test], odds[test, RISK + MAIN], ALL, 1.0),
        affordable(1.0, tests[WEALTH + GUARD, test], odds[test, RISK + GUARD], ALL, 1.0),
    )


@kernel
def _settle_test(
    own: BettingTables,
    odds: Floats,
    tests: Floats,
    test: int,
    bets: Bets,
    won: bool,
    ceiling: float,
) -> None:
    """Settle a test's two bets, and update its statistic."""
    if bets[MAIN] == 0 and bets[GUARD] == 0:
        return
    main = settle(tests[WEALTH + MAIN, test], bets[MAIN], odds[test, RISK + MAIN], won, ceiling)
    guard = settle(tests[WEALTH + GUARD, test], bets[GUARD], odds[test, RISK + GUARD], won, ceiling)
    set_wealth(own, tests, test, main, guard)


@kernel
def set_wealth(own: BettingTables, tests: Floats, test: int, main: float, guard: float) -> None:
    tests[WEALTH + MAIN, test], tests[WEALTH + GUARD, test] = main, guard
    tests[VALUE, test] = tests[BAR, test] - lacking_at(own, test, main, guard)


@kernel
def lacking_at(own: BettingTables, test: int, main: float, guard: float) -> float:
    """Return the nats that a test lacks, by whichever of its wealths has further to go."""
    lacking = _nats_to_one(main)
    if guard < main:
        lacking = max(lacking, _nats_to_one(guard) * own.terms[test, at.GUARD_NAT])
    return lacking


@kernel
def _nats_to_one(wealth: float) -> float:
    """Return log(1 / wealth), kept finite, and kept above rounding while the wealth is below 1."""
    return 0.0 if wealth >= 1 else max(-math.log(max(wealth, 1e-307)), 1e-6)  # NaN never passes
