"""What every stopping rule has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.state import DOWN, UP, Tables, has_passed, index_of_test
from qenv.questions import Questions
from qenv.support.arrays import Floats

# The codes by which the compiled step knows the rules.
MIXTURE, BETTING, PAPER, HEURISTIC, SPRT, GLR, CI = range(7)


class Setting(Protocol):
    """What a rule is set up from. A ``Problem`` is one."""

    @property
    def questions(self) -> Questions: ...
    @property
    def cuts(self) -> Sequence[float]: ...
    @property
    def zone(self) -> float: ...
    @property
    def delta(self) -> float: ...
    @property
    def ability_range(self) -> tuple[float, float]: ...


class Rule(ABC):
    """Gives every cut an upward and a downward test. Its kernel stands beside it, in its module."""

    name: str
    code: int
    promise: str
    needs_zone = is_proven = False
    depends_on_order = (
        False  # whether it uses what was known before each answer, and so their order
    )

    @abstractmethod
    def bars(self, setting: Setting, asked: int) -> Floats:
        """[test]: the nats that each must reach after ``asked`` questions; the paper's β(t, δ)."""

    def first_tests(self, setting: Setting) -> Floats:
        """[row, test]: where the tests stand before any question."""
        return np.stack([np.zeros(2 * len(setting.cuts)), self.bars(setting, 0)])

    def set_up(self, setting: Setting, tables: Tables) -> Tables:
        """The tables, with whatever else the rule's kernel needs."""
        return tables

    def for_levels(self, setting: Setting, tables: Tables, levels: Floats) -> Tables:
        """The same, for tables whose ``logs`` are now those of these levels."""
        return tables


@kernel
def grade_from_every_cut(tests: Floats, cuts: int, likeliest: int) -> int:
    """The grade with every cut below it passed upward and every cut above it downward, or −1."""
    highest, lowest = 0, cuts
    for cut in range(cuts):  # with no branch, since none could be foreseen
        highest += (highest == cut) & has_passed(tests, index_of_test(cut, UP))
        lowest -= (lowest == cuts - cut) & has_passed(tests, index_of_test(cuts - cut - 1, DOWN))
    return min(max(likeliest, lowest), highest) if lowest <= highest else -1
