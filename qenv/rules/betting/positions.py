"""The betting rule's own tables, and the positions in its arrays.

A test *wins* on the answer that favours it: a right one, for an upward test. Below, l is its chance
of winning at its null, and h that chance at the zone's far edge.
"""

from typing import NamedTuple

from qenv.support.arrays import Floats, Ints

# A test has two wealths, and passes when both reach 1. A guard that is not needed starts at 1.
MAIN, GUARD = range(2)

# State.tests has these rows after VALUE and BAR.
WEALTH = 2  # MAIN's, then GUARD's
REMAINING = 4  # V, the remaining information: DIVERGENCE summed over the best questions allowed
REACHED = 5  # how far down the cut's order of the bank those questions go
ROWS = 6

# The entries of BettingTables.odds. The first two have MAIN's and then GUARD's, each at its null.
WIN = 0  # l
RISK = 2  # l / (1 − l): what a fair bet must risk for each unit that it would gain
EDGE = 4  # h
DIVERGENCE = 5  # the symmetric one between the zone's edges: (h − l)(logit h − logit l)
RANK = 6  # the question's place in the cut's order
ODDS = 7

# The entries of BettingTables.terms.
GUARD_NAT = 0  # MAIN's bar over GUARD's, which scales the guard's nats for display; 1 if none
GUARD_DIVERGENCE = 1  # GUARD's V over MAIN's
BEST_DIVERGENCE = 2  # of any one question
TERMS = 3

# With partial credit, by_rank[question, test] has the chances at MAIN's null, GUARD's, and here.
FAR_EDGE = 2


class BettingTables(NamedTuple):
    weights: Floats  # [test, point]: the prior of its forecast. With a zone, one row serves all.
    odds: Floats  # [question, test, entry]
    orders: Ints  # [cut, place]: a bank's items, the highest DIVERGENCE first
    terms: Floats  # [test, entry]
