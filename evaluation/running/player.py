"""A worker's jobs: playing a piece of a run, on each fold of a replay, and training a policy.

They take and give plain values, so no disk is shared.
"""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from qenv.agents.base import Agent, chooser
from qenv.agents.learned import Network
from qenv.agents.registry import Builder
from qenv.calibration.folds import FOLDS, Replay
from qenv.engine.evidence import Step
from qenv.engine.limits import Control
from qenv.errors import naming_the_agent, warn
from qenv.evaluation.running.entrants import Training
from qenv.kernels.state import NO_ANSWER
from qenv.problem import Problem
from qenv.simulation import Played, simulate
from qenv.simulation.exposure import fit_control
from qenv.support.arrays import Floats, Ints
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


def answers_by_fold(replay: Replay, episodes: range) -> list[Ints]:
    """Return these examinees' answers for each fold, blank for those of any other fold."""
    recorded = replay.responses.matrix(episodes.start, episodes.stop)
    if replay.fold_of is None:
        return [recorded]
    own = replay.fold_of[episodes.start : episodes.stop, None]
    return [
        np.where((own == k) & fold.usable, recorded, np.int8(NO_ANSWER))
        for k, fold in enumerate(replay.folds)
    ]


def play_folds(
    players: Sequence[Player], cuts: Sequence[float], episodes: range, answers: Sequence[Ints]
) -> Played:
    """Play the episodes on every fold, and keep each examinee's from their own fold.

    An examinee is asked nothing in any other fold, so their own is the one with most questions.
    """
    parts = [player.play(episodes, own) for player, own in zip(players, answers, strict=True)]
    for player, part in zip(players, parts, strict=True):
        _move_to_the_cuts(part, player.problem.cuts, cuts)
    outcomes = np.stack([part.outcomes for part in parts])
    folds = outcomes["questions"].argmax(axis=0)
    return Played(
        outcomes[folds, np.arange(len(episodes))],
        np.sum([part.exposure for part in parts], axis=0),
        [parts[fold].traces[k] for k, fold in enumerate(folds[: len(parts[0].traces)])],
        any(part.in_random_order for part in parts),
    )


def _move_to_the_cuts(played: Played, own: Sequence[float], cuts: Sequence[float]) -> None:
    """Shift a fold's abilities in place, so that its ``own`` cuts land on the whole bank's."""

    def moved(abilities: Floats | float) -> Floats:
        return np.asarray(abilities + np.interp(abilities, own, np.subtract(cuts, own)))

    played.outcomes["ability"] = moved(played.outcomes["ability"])
    for trace in played.traces:
        trace[:] = [Step(moved(x).item(), y, moved(p).item(), top) for x, y, p, top in trace]


def warn_of_repeats(who: str, played: Played) -> None:
    if waste := repeats_in_words(who, played):
        warn(waste)


def repeats_in_words(who: str, played: Played) -> str | None:
    """Say how many questions went on items that gave no evidence, if any did."""
    asked = int(played.outcomes["questions"].sum())
    if len(played.exposure) and (wasted := asked - int(played.exposure.sum())):
        return (
            f"{who} spent {wasted:,} of its {asked:,} questions on items that were used or not on "
            "offer, which give no evidence. Heed the mask: view.available, a function's second "
            "argument, or MaskablePPO"
        )
    return None
