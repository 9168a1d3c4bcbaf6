"""One run's figures, and the keys by which runs are shown together."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from qenv.evaluation.findings.records import Facts, Manifest, RunRecord
from qenv.evaluation.findings.statistics import Estimate, mean, paired_ratio, proportion
from qenv.fingerprint import Fingerprint
from qenv.simulation import Played, spent_in
from qenv.support.arrays import Array

_NEAR = 1 / 32  # of the ability range: a quarter of a standard deviation
T = TypeVar("T")


@dataclass(frozen=True)
class Summary:
    """The settings and figures of one run, which is one agent's episodes on one problem.

    A field that ends in ``_low`` or ``_high`` is an end of the 95% interval of the field that it is
    named after. Undecided episodes count in every figure, at their full length. A figure that does
    not apply is None. With costs, the bound and the figures against ``plugin`` are costs.

    Attributes:
        problem: A label that no other problem in the study has. It has the name, cuts and zone,
            and where those are alike the path, the scale or whatever else differs.
        task: The problem's name.
        bank: The name of the bank's file, if any.
        cuts: The abilities that part the grades.
        zone: Within this distance of a cut, either neighbouring grade is right.
        threshold: The stopping rule.
        delta: The most that the chance of a wrong grade may be.
        ability: The candidates' ability, if it was fixed.
        min_questions: The minimum length, if any.
        max_questions: The cap.
        max_exposure: The limit on exposure, if any.
        agent: The agent's label.
        told_ability: True for the oracle.
        top_k: The agent asked a random one of so many best items.
        first_level: The plug-in's first question, if it was given.
        training_seed: The seed from which the study trained the agent, if it did.
        seed: The seed of the candidates and their answers.
        episodes: The number of tests.
        mean_questions: The mean length of a test. Its interval is Student's.
        median_questions: The length that half of the tests stayed within.
        p90_questions: The same for 90% of them.
        p99_questions: The same for 99%.
        longest_questions: The longest test.
        mean_cost: The mean cost of a test, if the problem has costs.
        cost_unit: The name of the column of costs, or "cost".
        lower_bound: The least mean of any test with error δ that decides every candidate. It is
            for the problem's simulated population, even in a replay.
        error_rate: The share of all tests that were decided, and wrongly. Rates have Clopper and
            Pearson's exact interval.
        strict_error_rate: The same, if inside a zone only the true grade counts as right.
        error_rate_with_guesses: The share of all tests that ended on a wrong grade, if each
            undecided one gets the grade of its estimate. δ does not limit it.
        undecided_rate: The share that reached the cap or emptied the bank.
        minus_plugin: The mean difference from ``plugin`` on the same candidates.
        over_plugin: The mean over ``plugin``'s. Its interval is by the delta method.
        agreement: In a replay, the share whose grade is the one from all their answers.
        mark_agreement: With cuts in percent, the share whose grade is the one from their own mark.
        near_examinees: In a replay, the number of examinees just outside a zone.
        near_error_rate: The error rate among them.
        folds: The number of folds, if examinees were replayed on parameters fitted without them.
        exposure: On a bank, the share of candidates who met each item, by its id.
        content_due: With a limit on content, the share of the questions that each area is due.
        content_reached: The share that each area got.
        in_random_order: True if the exposure control fell back on asking items in random order.
    """

    task: str
    bank: str | None
    cuts: tuple[float, ...]
    zone: float
    threshold: str
    delta: float
    ability: float | None
    max_questions: int
    agent: str
    told_ability: bool
    top_k: int | None
    first_level: float | str | None
    training_seed: int | None
    seed: int
    episodes: int
    mean_questions: float
    mean_questions_low: float | None
    mean_questions_high: float | None
    median_questions: int
    p90_questions: int
    p99_questions: int
    lower_bound: float
    error_rate: float
    error_rate_low: float
    error_rate_high: float
    strict_error_rate: float
    undecided_rate: float
    undecided_rate_low: float
    undecided_rate_high: float
    minus_plugin: float | None
    minus_plugin_low: float | None
    minus_plugin_high: float | None
    over_plugin: float | None
    over_plugin_low: float | None
    over_plugin_high: float | None
    agreement: float | None
    agreement_low: float | None
    agreement_high: float | None
    exposure: dict[str, float] | None
    problem: str = ""
    longest_questions: int = 0
    folds: int = 0
    near_examinees: int | None = None
    near_error_rate: float | None = None
    near_error_rate_low: float | None = None
    near_error_rate_high: float | None = None
    min_questions: int | None = None
    max_exposure: float | None = None
    content_due: dict[str, float] | None = None
    content_reached: dict[str, float] | None = None
    in_random_order: bool = False
    mark_agreement: float | None = None
    mark_agreement_low: float | None = None
    mark_agreement_high: float | None = None
    cost_unit: str | None = None
    mean_cost: float | None = None
    mean_cost_low: float | None = None
    mean_cost_high: float | None = None
    error_rate_with_guesses: float | None = None  # None only in a row that 0.3.0 or earlier pickled
    error_rate_with_guesses_low: float | None = None
    error_rate_with_guesses_high: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain data, as ``qenv compare --json`` prints them."""
        return dataclasses.asdict(self)


def measure_of(row: Summary) -> str:
    """Name the field by which a run is ranked: its mean cost, or with no costs its mean length."""
    return "mean_questions" if row.cost_unit is None else "mean_cost"


def mean_spent(row: Summary) -> float:
    return float(getattr(row, measure_of(row)))


def unit_in(problem: Mapping[str, Any]) -> str | None:
    """Return the unit of the costs in a problem's fingerprint, if it has any."""
    return str(problem["cost"]).rpartition(":")[0] if "cost" in problem else None


def summarise(
    problem_label: str, record: RunRecord, manifest: Manifest, played: Played, plugin: Array | None
) -> Summary:
    """Compute a run's figures. ``plugin`` is what that agent spent on the same candidates."""
    problem, facts, outcomes = record.problem, manifest.facts_for(record), played.outcomes
    questions, decided = outcomes["questions"], outcomes["decided"]
    agrees = outcomes["grade"] == outcomes["true_grade"]
    difference = ratio = with_marks = None
    if record.pass_marks:
        earned = np.searchsorted(record.pass_marks, manifest.marks_for(record), side="right")
        with_marks = proportion(outcomes["grade"] == earned)
    if plugin is not None:
        own, plugin = spent_in(outcomes)[: len(plugin)], plugin[: len(questions)]
        difference, ratio = mean(own - plugin), paired_ratio(own, plugin)
    median, p90, p99 = np.quantile(questions, [0.5, 0.9, 0.99], method="inverted_cdf").tolist()
    exposure = dict(zip(facts.items, (played.exposure / len(outcomes)).tolist(), strict=True))
    return Summary(
        task=problem["name"],
        bank=record.bank,
        cuts=tuple(problem["cuts"]),
        zone=problem["zone"],
        threshold=problem["threshold"],
        delta=problem["delta"],
        ability=problem["ability"],
        max_questions=problem["max_questions"],
        agent=record.agent,
        told_ability=record.told_ability,
        top_k=record.top_k,
        first_level=record.first_level,
        training_seed=record.training_seed,
        seed=record.seed,
        episodes=len(outcomes),
        **as_fields("mean_questions", mean(questions)),
        cost_unit=unit_in(problem),
        **as_fields("mean_cost", mean(outcomes["cost"]) if "cost" in problem else None),
        median_questions=median,
        p90_questions=p90,
        p99_questions=p99,
        longest_questions=int(questions.max()),
        lower_bound=facts.lower_bound,
        **as_fields("error_rate", proportion(decided & ~outcomes["correct"])),
        **as_fields("error_rate_with_guesses", proportion(~outcomes["correct"])),
        strict_error_rate=float((decided & ~agrees).mean()),
        **as_fields("undecided_rate", proportion(~decided)),
        **as_fields("minus_plugin", difference),
        **as_fields("over_plugin", ratio),
        **as_fields("agreement", proportion(agrees) if record.responses else None),
        **as_fields("mark_agreement", with_marks),
        exposure=exposure or None,
        problem=problem_label,
        folds=record.folds,
        min_questions=problem.get("min_questions"),
        max_exposure=problem.get("max_exposure"),
        in_random_order=played.in_random_order,
        content_due=facts.shares or None,
        content_reached=_shares_reached(facts, played) or None,
        **(_near_errors(problem, outcomes) if record.responses else {}),
    )


def _shares_reached(facts: Facts, played: Played) -> dict[str, float]:
    """Return each content area's share of all the answers."""
    areas, total = np.array(facts.areas), max(played.exposure.sum(), 1)
    return {area: float(played.exposure[areas == area].sum() / total) for area in facts.shares}


def _near_errors(problem: Fingerprint, outcomes: Array) -> dict[str, Any]:
    """Estimate the error rate just outside a zone. Other examinees are easy, and dilute it."""
    zone, (low, high) = problem["zone"], problem["ability_range"]
    beyond = np.abs(outcomes["ability"][:, None] - problem["cuts"]).min(axis=1) - zone
    near = outcomes[(beyond >= 0) & (beyond < max(zone, _NEAR * (high - low)))]
    errors = proportion(near["decided"] & ~near["correct"]) if len(near) else None
    return {"near_examinees": len(near), **as_fields("near_error_rate", errors)}


def as_fields(name: str, estimate: Estimate | None) -> dict[str, Any]:
    """Flatten an estimate into the fields ``name``, ``name_low`` and ``name_high``."""
    values = [None if math.isnan(value) else value for value in estimate or [math.nan] * 3]
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def from_fields(row: object, name: str) -> tuple[Any, Any, Any]:
    """Return the value, the low end and the high end that ``as_fields`` stored under a name."""
    return getattr(row, name), getattr(row, f"{name}_low"), getattr(row, f"{name}_high")


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """Group the items that share a key, in the order of first appearance."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def agent_of(row: Summary) -> Hashable:
    """Return the key of an agent with its options, which has one line and colour in figures."""
    return row.agent, row.top_k, row.first_level


def section_of(row: Summary) -> Hashable:
    """Return the key of a report's section: one problem under one stopping rule."""
    return row.problem, row.threshold


def setting_of(row: Summary) -> Hashable:
    """Return the key that runs share if they belong in one ranking."""
    return section_of(row), row.delta, row.ability, row.max_questions, row.seed, row.episodes
