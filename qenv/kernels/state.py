"""The arrays that the kernels work on, and the name of every position in them.

Each cut u, with its zone ε, has two one-sided *tests*: that the ability is above u − ε (upward),
and that it is below u + ε (downward). The ability that a test tries to rule out is its *null*.
A batch of episodes keeps each in a numbered *slot*.
"""

from typing import Any, NamedTuple, get_type_hints

import numpy as np

from qenv.kernels.jit import kernel
from qenv.support.arrays import Array, Bools, Floats, Ints

RUNNING, DECIDED, EXHAUSTED, CAPPED = range(4)  # how an episode has ended
WRONG, RIGHT, NO_ANSWER = 0, 1, -1  # an answer is a score, which partial credit can take above 1
BELOW, AT, ABOVE = range(3)  # a cut's three points: u − ε, u and u + ε
UP, DOWN = range(2)  # a cut's two tests
VALUE, BAR = range(2)  # a test's statistic, and the threshold at which it passes, both in nats
# An observation shows the posterior in this many bins, each a multiple of this many grid points.
BINS, BIN_STEP = 20, 4


class Constants(NamedTuple):
    """A problem's numbers. Kernels get them as one record, which is cheaper to pass."""

    cap: int
    min_answers: int  # before any decision
    cuts: int  # how many there are
    grid: int  # how many of the points form the even grid
    used_up: bool  # whether asking a question uses it up
    has_zone: bool
    keeps_likelihood: bool  # whether ``State.likelihood`` lasts from one step to the next


class Status(NamedTuple):
    """Where an episode stands. A batch holds one such record for each slot."""

    asked: int
    answered: int  # fewer than were asked, if some questions were not on offer
    left: int  # questions on the menu that are not used up
    action: float  # the last one
    answer: int  # the last one
    estimate: float  # of the ability, by maximum likelihood
    peak: float  # the log-likelihood at the estimate
    information: float  # minus its second derivative there
    glr: float  # the paper's statistic
    grade: int  # the declared grade, or else the estimate's
    ending: int


class Tables(NamedTuple):
    """What is fixed for a problem, whatever its stopping rule."""

    constants: Array  # one Constants record
    points: Floats  # abilities: an even grid, each cut's three points, then padding
    places: Ints  # [question]: its row in the next two, or −1 until that row is computed
    logs: Floats  # [row, answer, point]: what an answer adds to the log-likelihood
    right: Floats  # [``chance_row``, point]: the chance of each score above 0, in single precision
    max_scores: Ints  # [question]: its highest score; empty if every answer is right or wrong


class State(NamedTuple):
    """What is known in a batch of episodes. A step takes the slots in blocks of up to 16.

    Every array but the last has the slot as its first axis, and is copied with an episode.
    """

    status: Array  # Status records
    log_likelihood: Floats  # [slot, point]
    tests: Floats  # [slot, VALUE, BAR or a row of the rule's own, test]
    available: Bools  # [slot, question]: whether it is unused
    counts: Floats  # [slot, question and then answer]; empty unless the counts are observed
    likelihood: Floats  # [``likelihood_row``, point]: divided by its maximum
    scratch: Floats  # [a row for each test and three more, place in the block]


def _record_type(fields: type) -> np.dtype[Any]:
    kinds = {int: np.int64, float: np.float64, bool: np.bool_}
    return np.dtype([(name, kinds[t]) for name, t in get_type_hints(fields).items()], align=True)


CONSTANTS, STATUS = _record_type(Constants), _record_type(Status)


@kernel
def index_of_test(cut: int, direction: int) -> int:
    """Return the index of a cut's UP or DOWN test."""
    return 2 * cut + direction


@kernel
def cut_point(grid: int, cut: int, which: int) -> int:
    """Return the index, among the points, of a cut's BELOW, AT or ABOVE."""
    return grid + 3 * cut + which


@kernel
def null_and_edge(grid: int, test: int) -> tuple[int, int, int]:
    """Return the indices of a test's null and of the zone's other edge, and +1 if it is upward.

    The sign is −1 for a downward test.
    """
    cut, direction = divmod(test, 2)
    below, above = cut_point(grid, cut, BELOW), cut_point(grid, cut, ABOVE)
    return (below, above, 1) if direction == UP else (above, below, -1)


@kernel
def shortfall(tests: Floats, test: int) -> float:
    """Return the nats by which a test's statistic is below its bar; negative if it is above."""
    return float(tests[BAR, test] - tests[VALUE, test])


@kernel
def has_passed(tests: Floats, test: int) -> bool:
    return bool(tests[VALUE, test] >= tests[BAR, test])


@kernel
def write_lacking(tests: Floats, out: Floats) -> None:
    """Write the evidence that each test still needs: its shortfall, or 0 if it has passed."""
    for test in range(tests.shape[1]):
        out[test] = max(shortfall(tests, test), 0.0)


@kernel
def passes_are_kept(tables: Tables, answered: int) -> bool:
    """Return whether a test that is at its bar after so many answers has passed for good.

    Before ``min_questions`` it has not, or the answers still to come would count for nothing.
    """
    return bool(answered >= tables.constants[0]["min_answers"])


@kernel
def likelihood_row(tables: Tables, place: int, slot: int) -> np.uint64:
    """Return the row of ``State.likelihood`` for a slot that has this place in its block.

    If it need not last, every block reuses the first rows, which stay in the processor's cache.
    """
    return np.uint64(slot) if tables.constants[0]["keeps_likelihood"] else np.uint64(place)


@kernel
def max_score(tables: Tables, question: int) -> int:
    return int(tables.max_scores[question]) if len(tables.max_scores) else 1


@kernel
def chance_row(tables: Tables, question: int, score: int) -> int:
    """Return the row of ``Tables.right`` for a question and a score above 0."""
    return int(tables.places[question] * (tables.logs.shape[1] - 1) + score - 1)
