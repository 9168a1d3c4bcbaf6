"""A learning benchmark in words and cells."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from qenv.evaluation.findings.statistics import mean
from qenv.evaluation.findings.summary import from_fields, grouped
from qenv.evaluation.learning.learner_suites import SUITES
from qenv.evaluation.learning.scores import (
    IDLE,
    LearnerOnTask,
    LearnerScore,
    chance_between,
    skill_of,
)
from qenv.evaluation.learning.suites import RULE, SAMPLED
from qenv.evaluation.report.standings import FEW_SEEDS
from qenv.evaluation.report.tables import Table
from qenv.support.checks import counted
from qenv.support.display import Block
from qenv.support.text import printable

Results = Sequence[LearnerScore]
_BASELINES = {"lookahead": "lookahead (yardstick)", RULE: "rule (no learning)", "random": "random"}


def blocks(results: Results, baselines: Results) -> list[Block]:
    """Return what the terminal and a notebook show."""
    if not results[0].skills:
        return [Block(["Learning benchmark"], score_table(results, baselines), notes(results))]
    return [
        Block(["Learning benchmark: efficiency on each skill"], score_table(results, baselines)),
        Block(["On each task"], task_table(results, baselines), notes(results)),
    ]


def seeds_of(results: Results) -> int:
    return len(next(iter(results[0].tasks.values())).scores)


def rankings(results: Results) -> list[list[LearnerScore]]:
    """Return the learners at each budget, the best first. The largest budget comes first."""
    ordered = sorted(results, key=lambda own: (-own.steps, -own.score))
    return grouped(ordered, lambda own: own.steps)


def name_of(own: LearnerScore) -> str:
    """Name a learner or a baseline. A star marks a learner with a run that took almost no steps."""
    is_idle = any(idle for task in own.tasks.values() for idle in task.idle)
    return printable(own.learner) + " *" * is_idle if own.steps else _BASELINES[own.learner]


def score_table(results: Results, baselines: Results) -> Table:
    """Tabulate the learners and then the baselines: by skill, or on the first suite by task."""
    table = []
    for own in _in_order(results, baselines):
        row = {"learner": name_of(own), "steps": f"{own.steps:,}" if own.steps else ""}
        row["score"] = cell(*from_fields(own, "score"))
        if own.skills:
            row |= {skill: cell(*skill_of(own, skill)) for skill in own.skills}
        else:
            if own.worst_task and len(own.tasks) > 1:
                row["mean"] = cell(*from_fields(own, "mean"))
                row["worst task"] = f"{own.worst_task}, {own.tasks[own.worst_task].score:z.2f}"
            row |= {name: cell(*from_fields(task, "score")) for name, task in own.tasks.items()}
        table.append(row)
    return table


def task_table(results: Results, baselines: Results) -> Table:
    """Tabulate each task in a row, with a column for each learner and baseline."""
    rows = _in_order(results, baselines)
    headings = [f"{name_of(own)}, {own.steps:,}" if own.steps else name_of(own) for own in rows]
    return [
        {"task": name}
        | {
            heading: cell(*from_fields(own.tasks[name], "score"))
            for heading, own in zip(headings, rows, strict=True)
        }
        for name in results[0].tasks
    ]


def chance_table(ranking: list[LearnerScore]) -> Table:
    """Return the chance that each learner beats each one below it, at one budget."""
    return [
        {
            "learner": printable(first.learner),
            "against": printable(second.learner),
            "chance of beating it": cell(*chance_between(first, second)),
        }
        for first, second in combinations(ranking, 2)
    ]


def run_table(results: Results) -> Table:
    """Tabulate how each learner's runs on each task went, and what they took."""
    return [
        {"learner": printable(own.learner), "budget": f"{own.steps:,}", "task": name}
        | _run_cells(task)
        for own in results
        for name, task in own.tasks.items()
    ]


def notes(results: Results) -> list[str]:
    suite, seeds = SUITES[results[0].suite], seeds_of(results)
    said = [f"Suite {suite.name}, {counted(seeds, 'seed')} a task."]
    if suite.skills:
        said += [
            "Efficiency is the mean cost of the reference over that of the policy, on "
            f"{suite.episodes:,} episodes, so 1 is a tie. The reference is the better of lookahead "
            "and general, which are told the questions. Undecided tests count at the cap.",
            "A cell is the mean of the runs, and the score is the mean of the skills.",
            "The rule repeats a level while that pays, and otherwise asks at random.",
            *_ways_of_playing(results),
        ]
    else:
        said += [
            f"A policy's score is its log mean cost on {suite.episodes:,} episodes, with random at "
            "0 and plugin at 1. It is played greedily. Undecided tests count at the cap.",
            "A cell is the interquartile mean of the runs, which can hide a bad task. So the mean "
            "and the worst task are given too.",
            "lookahead is told the response model, and the rule only reads the observation as the "
            "manual explains it. Neither learns, and their intervals are over episodes.",
        ]
    said.append(
        f"Brackets give a 95% interval. {FEW_SEEDS}"
        if seeds > 1
        else "One seed gives a learner no interval."
    )
    for own in results:
        if idle := sum(sum(task.idle) for task in own.tasks.values()):
            said.append(
                f"* {printable(own.learner)} took under {IDLE:.0%} of its {own.steps:,} steps in "
                f"{idle} of {counted(seeds * len(own.tasks), 'run')}, so it learned little."
            )
    if left_out := [name for name in suite.tasks if name not in results[0].tasks]:
        said.append(f"The score leaves out {', '.join(left_out)}, so it is not the whole suite's.")
    return said


def cell(value: float, low: float | None, high: float | None) -> str:
    has_interval = low is not None and high is not None and low <= high  # and neither is NaN
    return f"{value:z.2f} [{low:z.2f}, {high:z.2f}]" if has_interval else f"{value:z.2f}"


def _in_order(results: Results, baselines: Results) -> list[LearnerScore]:
    """Rank the learners, and add the baselines. On the skills, the yardstick is the scale's 1."""
    shown = [own for own in baselines if not (own.skills and own.learner == "lookahead")]
    return [*(own for ranking in rankings(results) for own in ranking), *shown]


def _ways_of_playing(results: Results) -> list[str]:
    counts = []
    for own in results:
        ways = [way for task in own.tasks.values() for way in task.played]
        counts.append(f"{printable(own.learner)} {ways.count(SAMPLED)} of {len(ways)}")
    return [
        "A policy that can sample was tried both ways on other episodes, and played the better. "
        f"Sampled, and not greedy: {'; '.join(counts)}."
    ]


def _run_cells(task: LearnerOnTask) -> dict[str, str]:
    def percent(rates: Sequence[float | None]) -> str:
        if None in rates or not rates:
            return "not recorded"
        value, low, high = mean([100 * (rate or 0) for rate in rates])
        return cell(value, max(low, 0), min(high, 100))

    ways = sorted(Counter(task.played).items())
    idle = f" ({sum(task.idle)} took almost none)" if any(task.idle) else ""
    return {
        "played": ", ".join(f"{count} {way}" for way, count in ways),
        "undecided, %": percent(task.undecided_rates),
        "errors, %": percent(task.error_rates),
        "steps taken": f"{min(task.steps_used):,} to {max(task.steps_used):,}{idle}",
        "seconds of training": f"{min(task.seconds):,.1f} to {max(task.seconds):,.1f}",
    }
