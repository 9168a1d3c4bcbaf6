"""A benchmark's figures. The unit is a training run, never an episode."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from qenv.evaluation.findings.statistics import Estimate, chance_of_beating, mean_over_seeds
from qenv.evaluation.findings.summary import as_fields, grouped
from qenv.evaluation.learning import suites
from qenv.evaluation.learning.learner_suites import FIRST, Costs, Suite, yardstick_on
from qenv.evaluation.learning.scale import mean_score
from qenv.evaluation.learning.trial import Trial, TrialResult
from qenv.support.arrays import Floats

BASELINES = ("lookahead", suites.RULE, "random")  # none of them learns
IDLE = 0.01  # a run that took less than this share of its budget is marked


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
    # What 0.3.0 pickled has none of the rest.
    rule: float | None = None
    random: float | None = None
    undecided_rate: float | None = None  # the mean over the seeds
    error_rate: float | None = None
    undecided_rates: Sequence[float | None] = ()
    error_rates: Sequence[float | None] = ()
    played: Sequence[str] = ()
    idle: Sequence[bool] = ()
    curves: Sequence[Sequence[tuple[int, float]]] = ()  # steps, and the score of training episodes


@dataclass(frozen=True)
class LearnerScore:
    """A learner's score with one budget of steps.

    On the skills, a run's score is its *efficiency*: the mean cost of an agent that is told the
    questions, over that of the run's policy. On the first suite, ``random`` is 0 and ``plugin`` 1.

    Attributes:
        learner: The learner's label.
        steps: The budget.
        score: The mean of the skills. On the first suite, the interquartile mean of all its runs.
        score_low: The lower end of an approximate 95% interval over the seeds. With one seed it is
            None.
        score_high: The upper end.
        lookahead: The score of that agent, as a yardstick.
        suite: 1 or "skills".
        tasks: For each task's name, an object with ``score``, ``score_low``, ``score_high``,
            ``lookahead``, ``rule``, ``random``, ``undecided_rate`` and ``error_rate``. It also has
            each seed's ``scores``, ``mean_costs``, ``steps_used``, ``seconds``,
            ``undecided_rates``, ``error_rates``, ``played``, ``idle`` and ``curves``.
        rule: The score of the suite's rule that does not learn.
        random: The score of that agent.
        skills: Each skill's score, which is the mean over its tasks. The first suite has none.
        skills_low: The lower end of each one's interval.
        skills_high: The upper end.
        mean: The mean score of its runs. On the skills, it is ``score``.
        mean_low: The lower end of its interval.
        mean_high: The upper end.
        worst_task: The name of the task on which it scores lowest.
    """

    learner: str
    steps: int
    score: float
    score_low: float | None
    score_high: float | None
    lookahead: float
    suite: int | str
    tasks: dict[str, LearnerOnTask]
    rule: float | None = None
    random: float | None = None
    skills: dict[str, float] | None = None
    skills_low: dict[str, float | None] | None = None
    skills_high: dict[str, float | None] | None = None
    mean: float | None = None
    mean_low: float | None = None
    mean_high: float | None = None
    worst_task: str | None = None

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain data, as ``qenv benchmark --json`` prints them."""
        return asdict(self)


def scores_of(
    runs: Sequence[TrialResult], suite: Suite = FIRST
) -> tuple[list[LearnerScore], list[LearnerScore]]:
    """Return a score for each learner and budget, and one for each of ``BASELINES``."""
    costs = {run.trial: run.mean_cost for run in runs}
    groups = grouped(runs, lambda run: (run.trial.learner, run.trial.steps))
    scores = [_learner_score(group, suite, costs) for group in groups]
    learners = [own for own in scores if own.steps]
    played = {own.learner: own for own in scores if not own.steps}
    baselines = [played.get(name) or _on_fixed_episodes(name, learners[0]) for name in BASELINES]
    return (
        [_beside(own, baselines) for own in learners],
        [_beside(own, baselines) for own in baselines],
    )


def chance_between(first: LearnerScore, second: LearnerScore) -> Estimate:
    """Estimate the chance that a run of the first beats one of the second, on a random task."""
    return chance_of_beating([*_strata(first.tasks).values()], [*_strata(second.tasks).values()])


def skill_of(own: LearnerScore, skill: str) -> tuple[Any, ...]:
    """Return a learner's score on a skill, and the ends of its interval."""
    return tuple((part or {})[skill] for part in (own.skills, own.skills_low, own.skills_high))


def _learner_score(runs: Sequence[TrialResult], suite: Suite, costs: Costs) -> LearnerScore:
    by_task = grouped(runs, lambda run: run.trial.task)
    tasks = {own[0].trial.task: _on_task(own, suite, costs) for own in by_task}
    strata = _strata(tasks)
    skills = {
        skill: as_fields("skills", suite.average(own))
        for skill, names in suite.skills.items()
        if (own := {name: strata[name] for name in names if name in strata})
    }
    overall = suite.average(strata)
    return LearnerScore(
        runs[0].trial.learner,
        runs[0].trial.steps,
        **as_fields("score", overall),
        lookahead=np.nan,  # until ``_beside``
        suite=suite.name,
        tasks=tasks,
        skills={skill: own["skills"] for skill, own in skills.items()},
        skills_low={skill: own["skills_low"] for skill, own in skills.items()},
        skills_high={skill: own["skills_high"] for skill, own in skills.items()},
        **as_fields("mean", overall if skills else mean_over_seeds([[*strata.values()]])),
        worst_task=min(tasks, key=lambda name: tasks[name].score),
    )


def _on_task(runs: Sequence[TrialResult], suite: Suite, costs: Costs) -> LearnerOnTask:
    def score(trial: Trial, cost: float) -> float:
        return suite.score(trial, cost, costs)

    def rate(of: Callable[[TrialResult], float | None]) -> float | None:
        rates = [own for own in map(of, runs) if own is not None]
        return float(np.mean(rates)) if len(rates) == len(runs) else None

    scores = [score(run.trial, run.mean_cost) for run in runs]
    return LearnerOnTask(
        **as_fields("score", suite.average({runs[0].trial.task: np.array(scores)})),
        lookahead=np.nan,
        scores=scores,
        mean_costs=[run.mean_cost for run in runs],
        steps_used=[run.steps_used for run in runs],
        seconds=[run.seconds for run in runs],
        undecided_rate=rate(lambda run: run.undecided_rate),
        error_rate=rate(lambda run: run.error_rate),
        undecided_rates=[run.undecided_rate for run in runs],
        error_rates=[run.error_rate for run in runs],
        played=[run.played for run in runs],
        idle=[run.steps_used < IDLE * run.trial.steps for run in runs],
        curves=[[(steps, score(run.trial, cost)) for steps, cost in run.curve] for run in runs],
    )


def _on_fixed_episodes(agent: str, like: LearnerScore) -> LearnerScore:
    """Score a baseline on the first suite, where all seeds meet the same episodes.

    So its intervals are over the episodes.
    """
    names, seeds = list(like.tasks), len(next(iter(like.tasks.values())).scores)
    tasks = {}
    for name in names:
        own, cost = yardstick_on(agent, [name], 1), float(suites.yardstick(agent, name).mean())
        tasks[name] = LearnerOnTask(*own, np.nan, [own.value], [cost], [0], [0.0])
    each = [([suites.yardstick(agent, name)], *suites.ends_of_the_scale(name)) for name in names]
    return LearnerScore(
        *(agent, 0, *yardstick_on(agent, names, seeds), np.nan, like.suite, tasks),
        **as_fields("mean", mean_score(each)),
        worst_task=min(tasks, key=lambda name: tasks[name].score),
    )


def _beside(own: LearnerScore, baselines: Sequence[LearnerScore]) -> LearnerScore:
    """Put the baselines' scores beside a learner's, overall and on each task."""

    def theirs(task: str | None) -> dict[str, Any]:
        return {b.learner: b.tasks[task].score if task else b.score for b in baselines}

    tasks = {name: replace(task, **theirs(name)) for name, task in own.tasks.items()}
    return replace(own, tasks=tasks, **theirs(None))


def _strata(tasks: Mapping[str, LearnerOnTask]) -> dict[str, Floats]:
    return {name: np.array(own.scores) for name, own in tasks.items()}
