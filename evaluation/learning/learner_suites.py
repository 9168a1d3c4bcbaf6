"""The learning benchmark's two suites: their tasks, their scales, and how each averages runs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from qenv.errors import InputError
from qenv.evaluation.findings.statistics import (
    Estimate,
    interquartile_mean,
    mean_over_seeds,
    trimmed_mean,
)
from qenv.evaluation.learning import suites, trial
from qenv.evaluation.learning.scale import on_the_scale, task_score
from qenv.evaluation.learning.trial import Trial
from qenv.skills import SKILL_TASKS, SKILLS
from qenv.support.arrays import Floats
from qenv.support.checks import choice
from qenv.tasks import TASKS, name_in

Costs = Mapping[Trial, float]  # the mean cost of each finished trial


class Suite(ABC):
    """Any change to a suite's tasks or episodes makes a new suite."""

    name: int | str
    tasks: tuple[str, ...]
    skills: Mapping[str, tuple[str, ...]]
    budgets: tuple[int, ...]  # unless others are given

    @property
    @abstractmethod
    def episodes(self) -> int:
        """How many a policy is scored on."""

    @abstractmethod
    def yardsticks(self, tasks: Sequence[str], seeds: range) -> list[Trial]:
        """List the trials of agents that do not learn, which ``score`` will need."""

    @abstractmethod
    def score(self, of: Trial, cost: float, costs: Costs) -> float:
        """Return the score of a mean cost in a trial."""

    @abstractmethod
    def average(self, scores: Mapping[str, Floats]) -> Estimate:
        """Sum up some tasks, each with a score for each seed."""

    def chosen(self, given: str | Sequence[str] | None) -> list[str]:
        """Return the tasks that a user has named, alone or by their skill, in the suite's order."""
        given = self.tasks if given is None else [given] if isinstance(given, str) else given
        names = {own for name in map(name_in, given) for own in self.skills.get(name, [name])}
        if not names:
            raise InputError("tasks needs at least one task")
        for name in sorted(names - set(self.tasks)):
            for other in SUITES.values():
                if name in (*other.tasks, *other.skills):
                    raise InputError(f"{name} is in suite {other.name}: give --suite {other.name}")
            choice("task of the learning benchmark", name, [*self.skills, *self.tasks])
        return [name for name in self.tasks if name in names]


class _First(Suite):
    """Five tasks with no masks. A score is a log cost, with ``random`` at 0 and ``plugin`` at 1."""

    name, skills, budgets = 1, {}, (10_000, 100_000)
    tasks = ("Quick", "TwoLevel", "Placement", "QuickMemory", "Transfer")

    @property
    def episodes(self) -> int:
        return suites.EPISODES

    def yardsticks(self, tasks: Sequence[str], seeds: range) -> list[Trial]:
        return []  # it shares those of ``qenv score``

    def score(self, of: Trial, cost: float, costs: Costs) -> float:
        return on_the_scale(cost, *(float(own.mean()) for own in suites.ends_of_the_scale(of.task)))

    def average(self, scores: Mapping[str, Floats]) -> Estimate:
        return interquartile_mean(list(scores.values()))


class _Skills(Suite):
    """Fifteen tasks with hidden instances. A score is the reference's mean cost over one's own."""

    name, tasks, skills, budgets = "skills", SKILL_TASKS, SKILLS, (100_000,)

    @property
    def episodes(self) -> int:
        return trial.SKILL_EPISODES

    def yardsticks(self, tasks: Sequence[str], seeds: range) -> list[Trial]:
        return [
            Trial(agent, task, 0, seed)
            for task, seed in product(tasks, seeds)
            for agent in (*references_for(task), suites.RULE, "random")
        ]

    def score(self, of: Trial, cost: float, costs: Costs) -> float:
        told = (Trial(agent, of.task, 0, of.seed) for agent in references_for(of.task))
        return min(costs[own] for own in told) / cost

    def average(self, scores: Mapping[str, Floats]) -> Estimate:
        groups = ([scores[name] for name in names if name in scores] for names in SKILLS.values())
        estimate = mean_over_seeds([group for group in groups if group])
        return estimate._replace(low=0.0) if estimate.low < 0 else estimate


FIRST = _First()
SUITES: Mapping[int | str, Suite] = {suite.name: suite for suite in (FIRST, _Skills())}


def suite_named(name: object) -> Suite:
    by_name = {str(suite.name): suite for suite in SUITES.values()}
    return by_name[choice("suite", str(name), by_name)]


def references_for(task: str) -> tuple[str, ...]:
    """Name the agents that are told the questions. The better one is a task's *reference*."""
    return ("lookahead", "general") if TASKS[task].bank else ("lookahead",)


def yardstick_on(agent: str, tasks: Sequence[str], seeds: int) -> Estimate:
    """Return an agent's score on the first suite, averaged as a learner's whose seeds all tie.

    The interval is over episodes. Over several tasks it is the wide one that takes each task's
    ends at once.
    """
    estimates = [
        task_score([suites.yardstick(agent, name)], *suites.ends_of_the_scale(name))
        for name in tasks
    ]
    return Estimate(*trimmed_mean(np.repeat(estimates, seeds, axis=0).T).tolist())
