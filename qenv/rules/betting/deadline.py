"""Keeping count of V, the information in the best questions that can still be asked.

On a bank those are the first unused items in the cut's order, as many as the cap allows. An answer
changes that set by one item, so V costs no more to keep on a large bank than on a small one.
"""

from qenv.kernels.jit import kernel
from qenv.kernels.state import UP, State, Tables, index_of_test
from qenv.rules.betting import positions as at
from qenv.rules.betting.positions import DIVERGENCE, REACHED, REMAINING, BettingTables
from qenv.support.arrays import Bools, Floats


@kernel
def count_remaining(tables: Tables, own: BettingTables, state: State, slot: int) -> None:
    """Compute each cut's V afresh. It is kept with the cut's upward test."""
    tests, allowed = state.tests[slot], tables.constants[0]["cap"] - state.status[slot]["asked"]
    for cut in range(tests.shape[1] // 2):
        test, order = index_of_test(cut, UP), own.orders[cut]
        if not len(order):  # not a bank, so the best level can be asked every time
            tests[REMAINING, test] = allowed * own.terms[test, at.BEST_DIVERGENCE]
            continue
        total, taken, reached = 0.0, 0, 0
        while reached < len(order) and taken < allowed:
            if state.available[slot, order[reached]]:
                total, taken = total + own.odds[order[reached], test, DIVERGENCE], taken + 1
            reached += 1
        tests[REMAINING, test], tests[REACHED, test] = total, reached


@kernel
def reduce_remaining(
    tables: Tables, own: BettingTables, state: State, slot: int, used: int
) -> None:
    """Update each cut's V after a question that used up item ``used``, or −1 for none."""
    if not own.orders.shape[1]:
        count_remaining(tables, own, state, slot)
        return
    tests, status = state.tests[slot], state.status[slot]
    for cut in range(tests.shape[1] // 2):
        test = index_of_test(cut, UP)
        if used >= 0 and own.odds[used, test, at.RANK] < tests[REACHED, test]:
            tests[REMAINING, test] -= own.odds[used, test, DIVERGENCE]
        elif status["left"] > tables.constants[0]["cap"] - status["asked"]:
            _drop_the_last(own, state.available[slot], cut, tests)


@kernel
def _drop_the_last(own: BettingTables, available: Bools, cut: int, tests: Floats) -> None:
    """Take out of V its weakest item, for which the cap no longer leaves time."""
    test = index_of_test(cut, UP)
    for place in range(int(tests[REACHED, test]) - 1, -1, -1):
        tests[REACHED, test], item = place, own.orders[cut, place]
        if available[item]:
            tests[REMAINING, test] -= own.odds[item, test, DIVERGENCE]
            return
