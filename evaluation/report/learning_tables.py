"""A learning benchmark in words and cells."""

from collections.abc import Sequence
from itertools import combinations

from qenv.evaluation.findings.summary import from_fields, grouped
from qenv.evaluation.learning import suites
from qenv.evaluation.learning.scores import YARDSTICK, LearnerScore, chance_between, yardstick_on
from qenv.evaluation.report.standings import FEW_SEEDS
from qenv.evaluation.report.tables import Table
from qenv.support.checks import counted
from qenv.support.text import printable


def seeds_of(results: Sequence[LearnerScore]) -> int:
    return len(next(iter(results[0].tasks.values())).scores)


def rankings(results: Sequence[LearnerScore]) -> list[list[LearnerScore]]:
    """Return the learners at each budget, the best first. The largest budget comes first."""
    ordered = sorted(results, key=lambda own: (-own.steps, -own.score))
    return grouped(ordered, lambda own: own.steps)


def score_table(results: Sequence[LearnerScore]) -> Table:
    tasks, seeds = list(results[0].tasks), seeds_of(results)
    yardstick = {
        "learner": f"{YARDSTICK} (yardstick)",
        "steps": "",
        "score": _cell(*yardstick_on(tasks, seeds)),
    } | {name: _cell(*yardstick_on([name], 1)) for name in tasks}
    return [yardstick] + [
        {"learner": printable(own.learner), "steps": f"{own.steps:,}"}
        | {"score": _cell(*from_fields(own, "score"))}
        | {name: _cell(*from_fields(task, "score")) for name, task in own.tasks.items()}
        for ranking in rankings(results)
        for own in ranking
    ]


def chance_table(ranking: list[LearnerScore]) -> Table:
    """Return the chance that each learner beats each one below it, at one budget."""
    return [
        {
            "learner": printable(first.learner),
            "against": printable(second.learner),
            "chance of beating it": _cell(*chance_between(first, second)),
        }
        for first, second in combinations(ranking, 2)
    ]


def effort_table(results: Sequence[LearnerScore]) -> Table:
    """Return the steps that each learner really took, and its time."""
    table = []
    for own in results:
        used = [steps for task in own.tasks.values() for steps in task.steps_used]
        seconds = [time for task in own.tasks.values() for time in task.seconds]
        table.append(
            {
                "learner": printable(own.learner),
                "budget": f"{own.steps:,}",
                "steps taken": f"{min(used):,} to {max(used):,}",
                "seconds of training": f"{min(seconds):,.1f} to {max(seconds):,.1f}",
            }
        )
    return table


def notes(results: Sequence[LearnerScore]) -> list[str]:
    seeds, tasks = seeds_of(results), results[0].tasks
    said = [
        f"Learning benchmark {suites.LEARNING_VERSION}, {counted(seeds, 'seed')} a task. A "
        f"policy's score is its log mean cost on {suites.EPISODES:,} episodes, with random at 0 "
        "and plugin at 1. Undecided tests count at the cap.",
        "A cell is the interquartile mean of the runs. "
        + (
            "Brackets give a 95% interval, by a bootstrap of the seeds within each task. "
            + FEW_SEEDS
            if seeds > 1
            else "One seed gives a learner no interval."
        ),
        f"{YARDSTICK} does not learn: it knows the response model and sees the posterior. Its "
        "interval is over episodes.",
    ]
    if left_out := [name for name in suites.LEARNING if name not in tasks]:
        said.append(f"The score leaves out {', '.join(left_out)}, so it is not the whole suite's.")
    return said


def _cell(value: float, low: float | None, high: float | None) -> str:
    has_interval = low is not None and high is not None and low <= high  # and neither is NaN
    return f"{value:z.2f} [{low:z.2f}, {high:z.2f}]" if has_interval else f"{value:z.2f}"
