"""Positions in the betting rule's arrays."""

MAIN, GUARD = range(2)  # a test's two purses; one that needs no guard starts with that purse full

# State.tests has these rows after VALUE and BAR.
WEALTH = 2  # MAIN's, then GUARD's
REMAINING = 4  # V: the evidence that the best questions still allowed would bring
REACHED = 5  # how far down the bank's order those questions go
ROWS = 6

# Tables.odds[question, test]. A test wins on the answer that favours it: right, for an upward one.
# The first two have MAIN's entry and then GUARD's, each at that purse's own null.
WIN = 0  # the chance of winning
PRICE = 2  # the odds of winning: what a fair bet must risk for each unit that it would gain
EDGE = 4  # the chance of winning at the zone's far edge
WORTH = 5  # the question's part of V: (h − l)(logit h − logit l)
RANK = 6  # its place in the order of worth
ODDS = 7

# Tables.terms[test].
GUARD_NAT = 0  # the usual purse's bar over the guard's: what a nat of the guard's is shown as
GUARD_WORTH = 1  # the guard's V over the usual purse's
BEST_WORTH = 2  # of any one question
TERMS = 3
