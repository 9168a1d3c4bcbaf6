"""The scale of scores: log cost, with ``random`` at 0 and ``plugin`` at 1."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qenv.evaluation.findings.statistics import Estimate, interquartile_mean, mean
from qenv.support.arrays import Floats


@dataclass(frozen=True)
class TaskScore:
    """An agent on one task of the suite. If it was ``skipped``, that says why."""

    score: float | None = None
    score_low: float | None = None
    score_high: float | None = None
    mean_questions: float | None = None
    seeds: int = 0
    skipped: str | None = None
    mean_cost: float | None = None  # on a task with costs, where it is what is scored


@dataclass(frozen=True)
class Standing:
    """An agent's figures on the suite. ``Score`` adds the ways to show them."""

    agent: str
    score: float
    score_low: float
    score_high: float
    suite: int  # its version
    tasks: dict[str, TaskScore]


def on_the_scale(cost: float, random: float, plugin: float) -> float:
    """Return the score of a mean cost, given the mean costs that score 0 and 1."""
    return math.log(random / cost) / math.log(random / plugin)


def task_score(costs: Sequence[Floats], random: Floats, plugin: Floats) -> Estimate:
    """Return the interquartile mean of the models' scores on one task.

    Its interval allows for the episodes, and for the training seeds if there are several.
    """
    return mean_score([(costs, random, plugin)])


def mean_score(tasks: Sequence[tuple[Sequence[Floats], Floats, Floats]]) -> Estimate:
    """Return the mean of the scores on some tasks, each given as for ``task_score``.

    Each task has its own episodes, so their errors are independent. The seeds' errors are added in
    full, since one training run may have made the models of several tasks.
    """
    values, reaches, belows, aboves = np.transpose([_one_task(*task) for task in tasks])
    value, reach = float(values.mean()), math.hypot(*reaches) / len(tasks)
    below, above = (math.hypot(reach, own.mean()) for own in (belows, aboves))
    return Estimate(value, value - below, value + above)


def _one_task(
    costs: Sequence[Floats], random: Floats, plugin: Floats
) -> tuple[float, float, float, float]:
    """Return the score, its margin for the episodes, and those below and above for the seeds."""
    scores, influences = zip(*(_one_model(own, random, plugin) for own in costs), strict=True)
    by_episodes = mean(np.mean(influences, axis=0))
    value, low, high = interquartile_mean([np.array(scores)])
    below, above = (value - low, high - value) if len(scores) > 1 else (0.0, 0.0)
    return value, by_episodes.high - by_episodes.value, below, above


def _one_model(costs: Floats, random: Floats, plugin: Floats) -> tuple[float, Floats]:
    """Return a model's score, and each episode's influence on it, for the delta method."""
    gap = math.log(random.mean() / plugin.mean())
    value = on_the_scale(costs.mean(), random.mean(), plugin.mean())
    own, worst, best = (each / each.mean() for each in (costs, random, plugin))
    return value, (worst - own - value * (worst - best)) / gap


def by_task(tasks: Mapping[str, Any]) -> dict[str, float | None]:
    """Lay out each task's score and its interval as columns: Quick, Quick_low and Quick_high."""
    return {
        name + end: getattr(task, f"score{end}")
        for name, task in tasks.items()
        for end in ("", "_low", "_high")
    }
