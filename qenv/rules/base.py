"""What a stopping rule provides, and what it may ask of the step."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.state import DOWN, UP, State, Tables, has_passed, index_of_test
from qenv.support.arrays import Floats
from qenv.theory.divergences import Grading

RuleTables = tuple[Any, ...]  # what ``Rule.tables`` gives. Kernels get it as a plain tuple.


@kernel
def grade_from_every_cut(tests: Floats, cuts: int, likeliest: int) -> int:
    """Return a grade that has every cut below it passed upward and every cut above it downward.

    Of several, it is the nearest to the ``likeliest``. With none, it is −1.
    """
    highest, lowest = 0, cuts
    for cut in range(cuts):  # by arithmetic, since the processor would mispredict a branch
        highest += (highest == cut) & has_passed(tests, index_of_test(cut, UP))
        lowest -= (lowest == cuts - cut) & has_passed(tests, index_of_test(cuts - cut - 1, DOWN))
    return min(max(likeliest, lowest), highest) if lowest <= highest else -1


@kernel
def _ignore(tables: Tables, arrays: RuleTables, state: State, slot: int) -> None:
    pass


class Kernels(NamedTuple):
    """A rule's compiled part. The step and the preview are compiled around it.

    Attributes:
        update: ``(tables, arrays, state, block)``. Bring the tests of a block of slots up to date
            with the answer in each one's status. ``arrays`` are the rule's own tables.
        needs_likelihood: Whether ``update`` reads ``State.likelihood``, and not only its log.
        depends_on_order: Whether ``update`` is to see the likelihood and the estimate as they were
            before the answer. Its tests then depend on the order of the answers.
        grade: ``(tests, cuts, likeliest)``. Return the grade that the tests establish, or −1.
        start: ``(tables, arrays, state, slot)``. Prepare a slot whose available questions have
            just been set.
        preview: ``(tables, arrays, state, slot, questions, trial, sums, out)``. Write what each
            test would lack after each answer to each question. Without it, ``update`` is tried out
            on a copy of the slot, which is slower and cannot serve a rule that depends on order.
    """

    update: Callable[..., None]
    needs_likelihood: bool = False
    depends_on_order: bool = False
    grade: Callable[..., int] = grade_from_every_cut
    start: Callable[..., None] = _ignore
    preview: Callable[..., None] | None = None


class Rule(ABC):
    """Gives every cut an upward and a downward test, each with a statistic and a bar."""

    name: str
    promise: str  # about the error rate, in words
    kernels: Kernels
    needs_zone = is_proven = False
    # For planners, in nats: how far past its bar a statistic usually lands, and the most that
    # one answer should be taken to set a test back.
    overshoot, most_setback = 1.0, math.inf

    @abstractmethod
    def bars(self, grading: Grading, asked: int) -> Floats:
        """Return the nats that each test must reach after so many questions: β(t, δ)."""

    def for_scores(self, highest: int) -> "Rule":
        """Return the form of the rule for scores from 0 to ``highest``. Most have only one."""
        return self

    def first_tests(self, grading: Grading) -> Floats:
        """Return a slot of ``State.tests`` before any question. A rule may add rows of its own."""
        return np.stack([np.zeros(2 * len(grading.cuts)), self.bars(grading, 0)])

    def tables(self, grading: Grading, tables: Tables) -> RuleTables:
        """Compute whatever the rule's kernels need beyond the problem's own tables."""
        return ()

    def tables_for_levels(self, grading: Grading, own: Any, levels: Floats) -> RuleTables:
        """Adapt the rule's tables to one step on an interval, whose rows are these levels."""
        return tuple(own)
