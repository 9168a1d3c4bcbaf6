"""Training episodes for ``general``, with the critic's input after each possible answer."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from qenv.engine.candidates import Candidates, episode_keys
from qenv.engine.evidence import Evidence
from qenv.kernels.state import RUNNING
from qenv.problem import Problem
from qenv.support.arrays import Bools, Floats, Ints

NEAREST_CUTS = 2  # the critic is shown this many cuts, those nearest the true ability


class Shape(NamedTuple):
    """What the networks must know of a kind of practice. Costs are in usual questions."""

    state_size: int
    item_size: int
    critic_size: int
    least_cost: float  # of finishing an episode
    most_advantage: float  # a larger one is put down to the critic's error
    output: str  # as a policy's description names it


class Situation(NamedTuple):
    """Where each episode stands, a row each. Only the critic's inputs use the true ability."""

    observation: Floats
    costs: Floats  # [item]
    now: Floats  # the critic's input
    after: Floats  # [item, answer]: its input after that answer
    weights: Floats  # [item, answer]: the answer's true chance, or 0 if it ends the episode


class Practice(ABC):
    """A batch of episodes of one problem. When one ends, a new one starts in its slot."""

    _shortlists: Ints  # of the last situation

    def __init__(self, problem: Problem, size: int, seed: int) -> None:
        self._problem, self._seed, self._started = problem, seed, 0
        self._evidence, self._candidates = Evidence(problem, size), Candidates(problem, size)
        self._slots, self._cuts = np.arange(size), np.array(problem.cuts)
        self._start(self._slots)

    @abstractmethod
    def situation(self) -> Situation:
        """Draw up each episode's shortlist, and describe it for the actor and the critic."""

    def play(self, chosen: Ints) -> Bools:
        """Ask the item at these places of the last shortlists. Return which episodes ended."""
        evidence, slots, items = self._evidence, self._slots, self._shortlists[self._slots, chosen]
        evidence.record(slots, items, self._candidates.answer(evidence, slots, items))
        ended: Bools = evidence.status["ending"] != RUNNING
        self._start(slots[ended])
        return ended

    @abstractmethod
    def _size_up(self, slots: Ints) -> None:
        """Work out what the critic is told of new episodes' banks."""

    def _start(self, slots: Ints) -> None:
        """Start new episodes in these slots."""
        if not len(slots):
            return
        keys = episode_keys(self._seed, self._started, self._started + len(slots))
        self._started += len(slots)
        self._evidence.clear(slots)
        self._evidence.start(slots, keys)
        self._candidates.draw(slots, keys)
        self._size_up(slots)
