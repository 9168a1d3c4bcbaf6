"""The bets on an item with partial credit. A bet is the wealth that each score would leave.

A test's *ranks* are the item's scores in order from the one that favours it least. With l_j the
chance of rank j at the null, and α the wealth, the guarantee rests on three things that
``is_fair`` checks of every bet: each α_j is at least 0, α_j rises with j, and Σ l_j α_j ≤ α. A bet
that fails is not made. The rest decides only how long an episode takes.
"""

from qenv.kernels.jit import kernel
from qenv.kernels.state import (
    DOWN,
    UP,
    State,
    Tables,
    chance_row,
    has_passed,
    index_of_test,
    passes_are_kept,
)
from qenv.rules.betting import bets
from qenv.rules.betting.bets import Question
from qenv.rules.betting.positions import FAR_EDGE, GUARD, MAIN, WEALTH, BettingTables
from qenv.support.arrays import Floats

# ``State.scratch`` holds a cut's four bets, by rank, in rows 2 · direction + (MAIN or GUARD).
_FORECAST = 4  # and in this row the forecast chance of each score
_LEAST_WEALTH = 1e-305  # nothing less is staked, since 1 over it could overflow
_ROUNDING = 1e-12  # the share by which a fair bet's mean may be computed too high


@kernel
def settle_scored_bets(
    tables: Tables, own: BettingTables, by_rank: Floats, state: State, slot: int, row: int
) -> None:
    """Plan every test's bets on the slot's last question, and only then look at its score."""
    question, tests = bets.question_at(tables, own, state, slot, row, True), state.tests[slot]
    status, top = state.status[slot], tables.max_scores[row]
    ceiling = 1.0 if passes_are_kept(tables, status["answered"]) else bets.EARLY_CEILING
    for cut in range(tables.constants[0]["cuts"]):
        _plan_cut(tables, own, by_rank, question, state, slot, row, cut)
        for direction in (UP, DOWN):
            rank = status["answer"] if direction == UP else top - status["answer"]
            main, guard = state.scratch[2 * direction + MAIN], state.scratch[2 * direction + GUARD]
            test = index_of_test(cut, direction)
            bets.set_wealth(own, tests, test, min(main[rank], ceiling), min(guard[rank], ceiling))


@kernel
def preview_scored_bets(
    tables: Tables,
    own: BettingTables,
    by_rank: Floats,
    state: State,
    slot: int,
    row: int,
    out: Floats,
) -> None:
    """Write the nats that would be lacking after each score, as ``out[score, test]``."""
    question, top = bets.question_at(tables, own, state, slot, row, False), tables.max_scores[row]
    for cut in range(tables.constants[0]["cuts"]):
        _plan_cut(tables, own, by_rank, question, state, slot, row, cut)
        for direction in (UP, DOWN):
            main, guard = state.scratch[2 * direction + MAIN], state.scratch[2 * direction + GUARD]
            test = index_of_test(cut, direction)
            for rank in range(top + 1):
                score = rank if direction == UP else top - rank
                out[score, test] = bets.lacking_at(own, test, main[rank], guard[rank])


@kernel
def _plan_cut(
    tables: Tables,
    own: BettingTables,
    by_rank: Floats,
    question: Question,
    state: State,
    slot: int,
    row: int,
    cut: int,
) -> None:
    """Write the bets of a cut's two tests to scratch. Cuts must be planned in order from 0."""
    tests, scratch, size = state.tests[slot], state.scratch, tables.max_scores[row] + 1
    is_resting = not question.is_early and bets.is_resting(tables, state, slot, tests, cut)
    for direction in (UP, DOWN):
        test = index_of_test(cut, direction)
        if test == 0 or not question.has_zone:  # with a zone, one forecast serves every test
            _forecast(tables, own.weights[test], question, row, scratch[_FORECAST, :size])
        for which in (MAIN, GUARD):
            out = scratch[2 * direction + which, :size]
            out[:] = tests[WEALTH + which, test]
            if not is_resting:
                _plan(own, by_rank[row, test], question, scratch, tests, test, which, 0, out)
    if is_resting or question.is_early or not question.has_zone:
        return
    # A test need keep nothing for the scores at which the opposite test passes.
    passing = _passing(tests, scratch, cut, UP, size), _passing(tests, scratch, cut, DOWN, size)
    for direction in (UP, DOWN):
        test, lost = index_of_test(cut, direction), passing[1 - direction]
        lost = min(lost, size - max(passing[direction], 1))
        for which in (MAIN, GUARD):
            if lost:
                out = scratch[2 * direction + which, :size]
                _plan(own, by_rank[row, test], question, scratch, tests, test, which, lost, out)


@kernel
def _forecast(tables: Tables, prior: Floats, question: Question, row: int, out: Floats) -> None:
    """Write the posterior's chance of each score, or NaN if rounding would decide it."""
    rest = 1.0
    for score in range(1, len(out)):
        chances = tables.right[chance_row(tables, row, score)]
        out[score] = bets.forecast(prior, question.likelihood, chances)
        rest -= out[score]
    out[0] = 0.0 if rest < 0 else rest


@kernel
def _passing(tests: Floats, scratch: Floats, cut: int, direction: int, size: int) -> int:
    """Count the scores at which the planned bets would pass a test that is still open."""
    count, main, guard = 0, scratch[2 * direction + MAIN], scratch[2 * direction + GUARD]
    for rank in range(size):
        count += (main[rank] >= 1) & (guard[rank] >= 1)
    return 0 if has_passed(tests, index_of_test(cut, direction)) else count


@kernel
def _plan(
    own: BettingTables,
    chances: Floats,
    question: Question,
    scratch: Floats,
    tests: Floats,
    test: int,
    which: int,
    lost: int,
    out: Floats,
) -> None:
    """Write one wealth's bet to ``out``, if it makes one. It gives up the ``lost`` lowest ranks.

    The bet is α_j = α + stake · (q_j / l_j − 1). Here q is either the forecast or the chances at
    the zone's far edge: the one whose stake, times its lead over l in mean rank, is greater.
    """
    wealth, null, top = tests[WEALTH + which, test], chances[which], len(out) - 1
    if not bets.is_staked(own, question, wealth, test, which) or wealth < _LEAST_WEALTH:
        return
    rise = edge_rise = 0.0
    for rank in range(top + 1):
        out[rank] = scratch[_FORECAST, rank if test % 2 == UP else top - rank]
        rise += rank * (out[rank] - null[rank])
        edge_rise += rank * (chances[FAR_EDGE, rank] - null[rank])
    stake = bets.trust_in(question, tests, test) if rise > 0 else 0.0  # as a share of the wealth
    if question.has_zone and (question.is_early or not has_passed(tests, test ^ 1)):
        pace = bets.pace_of(own, question, tests, test, which) / wealth
        if not stake * rise > pace * edge_rise:  # or the forecast is NaN
            if edge_rise == 0:  # the item tells nothing, so even the last bet would be a lottery
                out[:] = wealth
                return
            stake = pace
            for rank in range(top + 1):
                out[rank] = chances[FAR_EDGE, rank]
    if stake > 0:
        _rising_ratios(null, out)
    for rank in range(top + 1):
        out[rank] = 1 + stake * (out[rank] - 1) if stake > 0 else 1.0
    is_capped = not question.is_early or (question.is_last and wealth < 1)
    _make_fair(null, wealth, is_capped, question.is_last, lost, out)
    if not is_fair(null, wealth, out):
        out[:] = wealth


@kernel
def is_fair(null: Floats, wealth: float, bet: Floats) -> bool:
    """Return whether a bet keeps the guarantee. One that holds a NaN or an infinity does not."""
    mean, below, rises = 0.0, 0.0, True
    for rank in range(len(bet)):
        rises &= bet[rank] >= below
        mean, below = mean + null[rank] * bet[rank], bet[rank]
    return rises and mean <= wealth * (1 + _ROUNDING)


@kernel
def _rising_ratios(null: Floats, out: Floats) -> None:
    """Turn chances into their ratios to the null's, pooling neighbours wherever the ratio falls.

    A wide posterior makes both extreme scores likelier than the null does, but a bet must rise.
    """
    for rank in range(len(out)):
        first, chance, at_null = rank, out[rank], null[rank]
        while first > 0 and out[first - 1] * at_null > chance:
            first -= 1
            chance, at_null = chance + out[first] * null[first], at_null + null[first]
        out[first : rank + 1] = chance / at_null


@kernel
def _make_fair(
    null: Floats, wealth: float, is_capped: bool, is_last: bool, lost: int, out: Floats
) -> None:
    """Turn wished-for multiples of the wealth into a fair bet that rises with the rank.

    If ``is_capped``, no score leaves more than 1, and those that come near 1 are raised to it.
    """
    ceiling = 1.0 if is_capped else bets.EARLY_CEILING
    most, floor = min(ceiling / wealth, 1e305), 1 - (bets.ALL if is_last else bets.MOST)
    budget, unfilled = 1.0, len(out)  # the ranks from ``unfilled`` on get the ceiling
    for rank in range(len(out)):
        out[rank] = 1 - bets.ALL if rank < lost else min(max(out[rank], floor), most)
        budget -= null[rank] * out[rank] if rank < lost else 0.0
    while is_capped and unfilled > lost:
        cost, rest = null[unfilled - 1] * most, 0.0
        for rank in range(lost, unfilled - 1):
            rest += null[rank]
        is_near = is_last or bets.NEAR * out[unfilled - 1] >= most
        if not (is_near and cost + floor * rest <= budget):
            break
        budget, unfilled = budget - cost, unfilled - 1
    factor = 0.0
    while unfilled > lost:  # spend what is left by one factor, of which none may pass the ceiling
        cost = 0.0
        for rank in range(lost, unfilled):
            cost += null[rank] * out[rank]
        factor = max(budget, 0.0) / cost
        if not factor * out[unfilled - 1] >= most:
            break
        budget, unfilled = budget - null[unfilled - 1] * most, unfilled - 1
    above = min(ceiling, 1e305 * wealth)
    for rank in range(len(out) - 1, -1, -1):
        if rank < unfilled:
            above = min(above, wealth * out[rank] * (factor if rank >= lost else 1.0))
        out[rank] = above
