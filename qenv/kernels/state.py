"""The arrays that the kernels work on, and the name of every position in them."""

from typing import Any, NamedTuple, get_type_hints

import numpy as np

from qenv.kernels.jit import kernel
from qenv.support.arrays import Array, Bools, Floats, Ints

RUNNING, DECIDED, EXHAUSTED, CAPPED = range(4)
WRONG, RIGHT, NO_ANSWER = 0, 1, -1
BELOW, AT, ABOVE = range(3)  # a cut's three landmarks: u − ε, u and u + ε
UP, DOWN = range(2)  # a cut's two tests: that the ability is above it, and that it is below
VALUE, BAR = range(2)  # a test's statistic, and what it must reach, both in nats
BINS, BIN_STEP = 20, 4  # the posterior is shown in bins, each a multiple of this many points


class Constants(NamedTuple):
    """A problem's numbers. Kernels get them as one record, which is cheaper to pass."""

    rule: int  # the stopping rule's code
    log_delta: float  # log(1/δ)
    m: int  # the paper's number of levels
    cap: int
    fewest: int  # answers before any decision
    cuts: int
    grid: int  # how many of the points are the even grid
    used_up: bool  # whether asking a question uses it up
    has_zone: bool
    depends_on_order: bool  # whether the rule needs the likelihood as the last answer left it


class Status(NamedTuple):
    """Where an episode stands. A batch holds one such record for each slot."""

    asked: int
    answered: int  # fewer, if some questions were not on offer
    left: int  # questions on the menu that are not used up
    action: float  # the last one
    answer: int
    estimate: float
    peak: float  # the estimate's log-likelihood
    glr: float
    grade: int  # the declared grade, or else the estimate's
    ending: int


class Fit(NamedTuple):
    """The likelihood's maximum."""

    estimate: float
    peak: float  # the log-likelihood there
    information: float  # its downward bend


class Tables(NamedTuple):
    """What is fixed for a problem. A rule fills in the arrays that it needs."""

    constants: Array  # one Constants record
    points: Floats  # an even grid of abilities, each cut's landmarks, then padding
    places: Ints  # [question]: its row in the next two, or −1 until that is worked out
    logs: Floats  # [row, answer, point]: what an answer adds to the log-likelihood
    right: Floats  # [row, point]: a right answer's chance, in single precision
    weights: Floats = np.empty((0, 0), np.float32)  # [test, point]: the mixture's w(q)
    spans: Ints = np.empty((0, 0), np.int64)  # [test, 2]: its first and last weighted point
    # The rest are the betting rule's; rules/betting/layout.py names their entries.
    odds: Floats = np.empty((0, 0, 0))  # [question, test, entry]
    orders: Ints = np.empty((0, 0), np.int32)  # [cut, place]: a bank's items, the worthiest first
    terms: Floats = np.empty((0, 0))  # [test, entry]


class State(NamedTuple):
    """What is known in a batch of episodes. The first axis is the episode's slot.

    A step goes through the slots in blocks, each of up to a vector's width.
    """

    status: Array  # Status records
    log_likelihood: Floats  # [slot, point]
    tests: Floats  # [slot, VALUE, BAR or a row of the rule's own, test]
    available: Bools  # [slot, question]
    counts: Floats  # [slot, 2 question + answer]; no questions unless counts are observed
    # The likelihood over its peak, by slot if the rule looks back and else by place in the block.
    scaled: Floats
    spare: Floats  # [row, place in the block]: working space; a row for each test, and two more


def _record_type(fields: type) -> np.dtype[Any]:
    kinds = {int: np.int64, float: np.float64, bool: np.bool_}
    return np.dtype([(name, kinds[t]) for name, t in get_type_hints(fields).items()], align=True)


CONSTANTS, STATUS = _record_type(Constants), _record_type(Status)


@kernel
def index_of_test(cut: int, direction: int) -> int:
    """Where a cut's UP or DOWN test lies among the tests."""
    return 2 * cut + direction


@kernel
def cut_point(grid: int, cut: int, which: int) -> int:
    """Where a cut's BELOW, AT or ABOVE lies among the points."""
    return grid + 3 * cut + which


@kernel
def null_and_edge(grid: int, test: int) -> tuple[int, int, int]:
    """The points at a test's null and at the zone's other edge, and the sign of their gap."""
    cut, direction = divmod(test, 2)
    below, above = cut_point(grid, cut, BELOW), cut_point(grid, cut, ABOVE)
    return (below, above, 1) if direction == UP else (above, below, -1)


@kernel
def has_passed(tests: Floats, test: int) -> bool:
    return bool(tests[VALUE, test] >= tests[BAR, test])


@kernel
def scaled_row(tables: Tables, place: int, slot: int) -> np.uint64:
    """Where ``State.scaled`` has the slot at this place in the block."""
    return np.uint64(slot) if tables.constants[0]["depends_on_order"] else np.uint64(place)


@kernel
def passes_are_kept(tables: Tables, answered: int) -> bool:
    """Whether a test that is at its bar after so many answers has passed for good.

    Before ``min_questions`` it has not, or the answers still to come would count for nothing.
    """
    return bool(answered >= tables.constants[0]["fewest"])
