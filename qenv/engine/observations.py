"""The kinds of observation. docs/tasks.md lists their entries."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from qenv.engine import step
from qenv.engine.shortlist import description
from qenv.kernels.features import HEAD
from qenv.kernels.state import BINS, NO_ANSWER, State, Tables
from qenv.problem import Problem
from qenv.support.arrays import Floats, Ints


class Observed(Protocol):
    """What is observed. An ``Evidence`` is one."""

    problem: Problem
    tables: Tables
    state: State

    def hands(self, slots: Ints) -> Ints: ...
    def describe(self, slots: Ints, hands: Ints) -> Floats: ...


class Observation(ABC):
    is_written_by_the_step = False  # which is quicker, since it has the likelihood at hand
    starts_alike = True  # whether every episode's first observation is the same

    def bounds(self, problem: Problem) -> tuple[float, float]:
        return -1.0, 1.0

    @abstractmethod
    def size(self, problem: Problem) -> int: ...

    @abstractmethod
    def of(self, evidence: Observed, slots: Ints) -> Floats: ...


class Summary(Observation):
    is_written_by_the_step = True

    def size(self, problem: Problem) -> int:
        return HEAD + BINS + 2 * len(problem.cuts)

    def of(self, evidence: Observed, slots: Ints) -> Floats:
        out = np.empty((len(slots), self.size(evidence.problem)), np.float32)
        step.observe(evidence.tables, evidence.state, slots, out)
        return out


class Counts(Summary):
    def bounds(self, problem: Problem) -> tuple[float, float]:
        return 0.0, problem.cap

    def size(self, problem: Problem) -> int:
        return 2 * (problem.questions.count + len(problem.cuts))


class Last(Observation):
    """The last action, scaled to [−1, 1], and its answer as ±1. Both are 0 at first."""

    def size(self, problem: Problem) -> int:
        return 2

    def of(self, evidence: Observed, slots: Ints) -> Floats:
        status, count = evidence.state.status[slots], evidence.problem.questions.count
        action = 2 * status["action"] / max(count - 1, 1) - 1 if count else status["action"]
        out = np.empty((len(slots), 2), np.float32)
        out[:, 0] = np.where(status["asked"] > 0, action, 0)
        out[:, 1] = np.where(status["answer"] == NO_ANSWER, 0, 2 * status["answer"] - 1)
        return out


class Cards(Observation):
    starts_alike = False

    def size(self, problem: Problem) -> int:
        return description.SIZE

    def of(self, evidence: Observed, slots: Ints) -> Floats:
        return evidence.describe(slots, evidence.hands(slots))


OBSERVATIONS = {"summary": Summary(), "counts": Counts(), "last": Last(), "hand": Cards()}


def observation_size(problem: Problem) -> int:
    return OBSERVATIONS[problem.observation].size(problem)
