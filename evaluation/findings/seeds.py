"""Figures across training seeds. The unit is a training run, never an episode."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qenv.evaluation.findings.statistics import (
    Estimate,
    interquartile_mean,
    probability_of_improvement,
)
from qenv.evaluation.findings.summary import Summary, as_fields, grouped, mean_spent
from qenv.support.arrays import Floats

ALL_TASKS = "all"


class Trained(NamedTuple):
    """A run of a policy that the study trained."""

    row: Summary
    policy: Mapping[str, Any]  # its description: one object for all the policy's runs


@dataclass(frozen=True)
class SeedSummary:
    """One algorithm's figures across the seeds that a study trained it from.

    Attributes:
        task: The problem's name, or "all" for every problem at once.
        problem: A label that no other problem in the study has.
        bank: The name of the bank's file, if any.
        threshold: The stopping rule.
        delta: The most that the chance of a wrong grade may be.
        ability: The candidates' ability, if it was fixed.
        agent: The algorithm.
        seeds: The number of training seeds.
        iqm: The interquartile mean of the seeds' mean length, or cost, over ``plugin``'s.
        iqm_low: The lower end of its approximate 95% interval, which treats the episodes as fixed.
            With one seed it is None.
        iqm_high: The upper end.
        improvement: The chance that a seed beats ``plugin``.
        improvement_low: The lower end of its 95% interval, which is Clopper and Pearson's.
        improvement_high: The upper end.
        fewest_questions: The best seed's mean; with costs, its mean cost.
        most_questions: The worst seed's.
        chosen_seed: The seed that did best on the validation episodes, which no study uses.
        steps: The questions that a training run took, on average.
        seconds: The processor time that it took.
    """

    task: str
    bank: str | None
    threshold: str | None
    delta: float | None
    ability: float | None
    agent: str
    seeds: int
    iqm: float | None
    iqm_low: float | None
    iqm_high: float | None
    improvement: float | None
    improvement_low: float | None
    improvement_high: float | None
    fewest_questions: float | None
    most_questions: float | None
    chosen_seed: int | None
    steps: int
    seconds: float
    problem: str = ""


def across_seeds(groups: Sequence[Sequence[Trained]]) -> list[SeedSummary]:
    """Summarise each group, and then each algorithm over all its problems.

    A group is one algorithm's training seeds on one problem.
    """
    compared = [g for g in groups if g[0].row.ability is None and g[0].row.over_plugin is not None]
    by_agent = grouped(_each_policy_once(compared), lambda group: group[0].row.agent)
    overall = [_summary(tasks) for tasks in by_agent if len(tasks) > 1]
    return [*(_summary(_each_policy_once([group])) for group in groups), *overall]


def chosen(group: Sequence[Trained]) -> Summary:
    """Return the row of the seed that did best on the validation episodes."""
    return min(group, key=lambda trained: trained.policy["validation_questions"]).row


def _each_policy_once(groups: Sequence[Sequence[Trained]]) -> list[list[Trained]]:
    """Keep each policy's first run. Playing it on other episodes does not make another seed."""
    firsts: dict[int, Trained] = {}
    kept = [
        [run for run in group if firsts.setdefault(id(run.policy), run) is run] for group in groups
    ]
    return [group for group in kept if group]


def _typical_ratio(ratios: Sequence[Floats]) -> Estimate:
    """Estimate the interquartile mean of ratios, none of which can be negative."""
    estimate = interquartile_mean(ratios)
    return estimate._replace(low=0.0) if estimate.low < 0 else estimate


def _summary(groups: Sequence[Sequence[Trained]]) -> SeedSummary:
    first, is_one = groups[0][0].row, len(groups) == 1
    ratios = [np.array([row.over_plugin for row, _ in group]) for group in groups]
    has_plugin = first.over_plugin is not None
    policies = [policy for group in groups for _, policy in group]
    means = [mean_spent(row) for row, _ in groups[0]]
    own: dict[str, Any] = {
        **{key: getattr(first, key) for key in ("bank", "threshold", "delta", "ability")},
        "fewest_questions": min(means),
        "most_questions": max(means),
        "chosen_seed": chosen(groups[0]).training_seed,
    }
    return SeedSummary(
        task=first.task if is_one else ALL_TASKS,
        problem=first.problem if is_one else ALL_TASKS,
        agent=first.agent,
        seeds=len(policies),
        **(own if is_one else dict.fromkeys(own)),
        **as_fields("iqm", _typical_ratio(ratios) if has_plugin else None),
        **as_fields("improvement", probability_of_improvement(ratios) if has_plugin else None),
        steps=round(np.mean([policy["steps"] for policy in policies])),
        seconds=float(np.mean([policy["seconds"] for policy in policies])),
    )
