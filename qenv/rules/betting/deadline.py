"""Keeping count of V, the evidence that the best questions still allowed would bring.

On a bank those are the first unused items in the order of worth, as many as the cap allows. Each
answer changes them by one item, so V costs no more to keep on a large bank than on a small one.
"""

from qenv.kernels.jit import kernel
from qenv.kernels.state import UP, Tables, index_of_test
from qenv.rules.betting.positions import BEST_WORTH, RANK, REACHED, REMAINING, WORTH
from qenv.support.arrays import Bools, Floats


@kernel
def count_reserve(tables: Tables, available: Bools, allowed: int, tests: Floats) -> None:
    """From scratch, where the cap allows so many more questions."""
    for cut in range(tests.shape[1] // 2):
        test, order = index_of_test(cut, UP), tables.orders[cut]
        if not len(order):  # the best level can be asked every time
            tests[REMAINING, test] = allowed * tables.terms[test, BEST_WORTH]
            continue
        total, taken, reached = 0.0, 0, 0
        while reached < len(order) and taken < allowed:
            if available[order[reached]]:
                total, taken = total + tables.odds[order[reached], test, WORTH], taken + 1
            reached += 1
        tests[REMAINING, test], tests[REACHED, test] = total, reached


@kernel
def spend_reserve(
    tables: Tables, available: Bools, used: int, left: int, allowed: int, tests: Floats
) -> None:
    """After a question that used up item ``used`` (or −1), with ``left`` items still unused."""
    if not tables.orders.shape[1]:
        count_reserve(tables, available, allowed, tests)
        return
    for cut in range(tests.shape[1] // 2):
        test = index_of_test(cut, UP)
        if used >= 0 and tables.odds[used, test, RANK] < tests[REACHED, test]:
            tests[REMAINING, test] -= tables.odds[used, test, WORTH]
        elif left > allowed:  # there is no longer time for the last of them
            _drop_the_last(tables, available, cut, tests)


@kernel
def _drop_the_last(tables: Tables, available: Bools, cut: int, tests: Floats) -> None:
    test = index_of_test(cut, UP)
    for place in range(int(tests[REACHED, test]) - 1, -1, -1):
        tests[REACHED, test], item = place, tables.orders[cut, place]
        if available[item]:
            tests[REMAINING, test] -= tables.odds[item, test, WORTH]
            return
