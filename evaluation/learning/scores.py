"""A benchmark's figures. The unit is a training run, never an episode."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from qenv.evaluation.findings.statistics import (
    Estimate,
    chance_of_beating,
    interquartile_mean,
    trimmed_mean,
)
from qenv.evaluation.findings.summary import as_fields, grouped
from qenv.evaluation.learning import suites
from qenv.evaluation.learning.scale import on_the_scale, task_score
from qenv.evaluation.learning.trial import TrialResult
from qenv.support.arrays import Floats

YARDSTICK = "lookahead"


@dataclass(frozen=True)
class LearnerOnTask:
    """A learner's runs on one task, with one budget. The lists have an entry for each seed."""

    score: float
    score_low: float | None
    score_high: float | None
    lookahead: float  # its score, as a yardstick
    scores: list[float]
    mean_costs: list[float]
    steps_used: list[int]
    seconds: list[float]


@dataclass(frozen=True)
class LearnerScore:
    """A learner's score with one budget of steps, where ``random`` is 0 and ``plugin`` is 1.

    Attributes:
        learner: The learner's label.
        steps: The budget.
        score: The interquartile mean of its runs, over all tasks and seeds.
        score_low: The lower end of an approximate 95% interval, by a bootstrap of the seeds within
            each task. With one seed it is None.
        score_high: The upper end.
        lookahead: The score of that agent, as a yardstick.
        suite: The version of the learning benchmark.
        tasks: For each task's name, an object with the same four scores, and each seed's
            ``scores``, ``mean_costs``, ``steps_used`` and ``seconds``.
    """

    learner: str
    steps: int
    score: float
    score_low: float | None
    score_high: float | None
    lookahead: float
    suite: int
    tasks: dict[str, LearnerOnTask]

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain data, as ``qenv benchmark --json`` prints them."""
        return asdict(self)


def scores_of(runs: Sequence[TrialResult]) -> list[LearnerScore]:
    """Return a score for each learner and budget."""
    groups = grouped(runs, lambda run: (run.trial.learner, run.trial.steps))
    return [_learner_score(group) for group in groups]


def chance_between(first: LearnerScore, second: LearnerScore) -> Estimate:
    """Estimate the chance that a run of the first beats one of the second, on a random task."""
    return chance_of_beating(_strata(first.tasks), _strata(second.tasks))


def yardstick_on(tasks: Sequence[str], seeds: int) -> Estimate:
    """Return ``lookahead``'s score, averaged as that of a learner whose seeds all tie.

    The interval is over episodes. Over several tasks it is the wide one that takes each task's
    ends at once.
    """
    estimates = [
        task_score([suites.yardstick(YARDSTICK, name)], *suites.ends_of_the_scale(name))
        for name in tasks
    ]
    return Estimate(*trimmed_mean(np.repeat(estimates, seeds, axis=0).T).tolist())


def _learner_score(runs: Sequence[TrialResult]) -> LearnerScore:
    tasks = {own[0].trial.task: _on_task(own) for own in grouped(runs, lambda run: run.trial.task)}
    return LearnerScore(
        runs[0].trial.learner,
        runs[0].trial.steps,
        **as_fields("score", interquartile_mean(_strata(tasks))),
        lookahead=yardstick_on(list(tasks), len(runs) // len(tasks)).value,
        suite=suites.LEARNING_VERSION,
        tasks=tasks,
    )


def _on_task(runs: Sequence[TrialResult]) -> LearnerOnTask:
    name = runs[0].trial.task
    ends = [float(costs.mean()) for costs in suites.ends_of_the_scale(name)]
    scores = [on_the_scale(run.mean_cost, *ends) for run in runs]
    return LearnerOnTask(
        **as_fields("score", interquartile_mean([np.array(scores)])),
        lookahead=yardstick_on([name], 1).value,
        scores=scores,
        mean_costs=[run.mean_cost for run in runs],
        steps_used=[run.steps_used for run in runs],
        seconds=[run.seconds for run in runs],
    )


def _strata(tasks: Mapping[str, LearnerOnTask]) -> list[Floats]:
    return [np.array(own.scores) for own in tasks.values()]
