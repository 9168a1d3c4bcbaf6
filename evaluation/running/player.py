"""Playing a piece and training a policy. Both take and give plain values, so no disk is shared."""

import tempfile
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import cloudpickle

from qenv.agents.base import Agent, chooser
from qenv.agents.learned import Network
from qenv.agents.registry import Builder
from qenv.calibration.folds import FOLDS
from qenv.engine.limits import Control
from qenv.errors import naming_the_agent
from qenv.evaluation.running.entrants import Training
from qenv.problem import Problem
from qenv.simulation import Played, simulate
from qenv.simulation.exposure import fit_control
from qenv.support.arrays import Ints
from qenv.training.run import train_with

_TRACED = 3  # episodes of each run kept in full, for the report


@dataclass(eq=False)
class Player:
    """Plays a run's pieces. A worker builds the agent once, however many pieces it gets."""

    label: str
    problem: Problem
    builder: Builder
    seed: int

    def play(self, episodes: range, recorded: Ints | None) -> Played:
        traced = _TRACED if episodes.start == 0 else 0
        problem, choose, seed = self.problem, chooser(self._agent), self.seed
        with naming_the_agent(f"{self.label} on {problem.name}"):
            control = self._control
            return simulate(
                problem, choose, seed, episodes, recorded=recorded, traced=traced, control=control
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._pickled,)

    @cached_property
    def _agent(self) -> Agent:
        return self.builder(self.problem)

    @cached_property
    def _control(self) -> Control | None:
        return fit_control(self.problem, chooser(self._agent))

    @cached_property
    def _pickled(self) -> bytes:
        return bytes(cloudpickle.dumps((self.label, self.problem, self.builder, self.seed)))


@lru_cache(maxsize=FOLDS)
def _received(pickled: bytes) -> Player:
    return Player(*cloudpickle.loads(pickled))


def train_policy(training: Training) -> Network:
    with tempfile.TemporaryDirectory() as folder:
        return Network.load(
            train_with(training.problem, training.recipe, training.seed, Path(folder))
        )
