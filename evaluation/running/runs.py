"""A run: one agent on one problem, for a fixed set of episodes."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from qenv.bank import Bank
from qenv.calibration.folds import Replay
from qenv.errors import InputError, noting, warn
from qenv.evaluation.running.entrants import Entrant, Training
from qenv.problem import Problem, origin_of
from qenv.simulation import VALIDATION_SEED
from qenv.simulation.exposure import check_exposure
from qenv.support.checks import whole
from qenv.tasks import task


@dataclass(frozen=True, eq=False)
class Run:
    """One agent on one problem, with simulated candidates or the examinees of a replay."""

    problem: Problem
    entrant: Entrant
    episodes: int
    seed: int
    replay: Replay | None = None

    def __post_init__(self) -> None:
        vars(self)["seed"] = checked_seed(self.seed)
        check_exposure(self.problem)
        if self.replay is None:
            return
        if self.problem.ability is not None:
            raise InputError("real examinees cannot be given an ability: drop it or the responses")
        if self.entrant.told_ability:
            raise InputError("the oracle needs the true ability, which real examinees do not give")
        if self.replay.folds and self.training:
            raise InputError(
                "a policy is trained for one bank, but each fold of a replay has its own"
            )

    @property
    def training(self) -> Training | None:
        """The training that makes the agent, if the study trains it."""
        return self.entrant.maker if isinstance(self.entrant.maker, Training) else None

    @cached_property
    def problems(self) -> list[Problem]:
        """The problems to play: the run's own, or one for each fold of a replay."""
        folds = self.replay.folds if self.replay else ()
        return [_on_a_fold(self.problem, fold.bank) for fold in folds] or [self.problem]


def _on_a_fold(problem: Problem, bank: Bank) -> Problem:
    """Move a problem to a fold's bank, finding any pass mark again on that bank's scale."""
    with noting(quietly=True):  # the whole bank has had its warnings
        if not (marks := origin_of(problem).marks):
            return problem.replace(model=bank)
        with suppress(InputError):
            return task(problem, bank=bank, cuts=marks, zone=problem.zone)
    warn("a fold's bank cannot reach the pass mark, so that fold uses the whole bank's cut")
    return problem.replace(model=bank)


def checked_seed(seed: object) -> int:
    return whole("seed", seed, 0, VALIDATION_SEED - 1)
