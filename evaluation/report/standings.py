"""Scores in words and cells."""

from collections.abc import Sequence

from qenv.evaluation.findings.summary import grouped
from qenv.evaluation.learning import suites
from qenv.evaluation.learning.scale import Standing, TaskScore
from qenv.evaluation.report.tables import Table
from qenv.support.display import Block
from qenv.support.text import printable

FEW_SEEDS = (
    "Intervals over training seeds are approximate. They cover less than 95% if some runs "
    "collapse, since a few seeds may all miss that."
)


def score_tables(scores: Sequence[Standing]) -> list[tuple[str, Table]]:
    """Return a heading and a ranking for each set of tasks played, the largest set first.

    Means over different tasks cannot be compared, so they are never in one table.
    """
    groups = sorted(
        grouped(scores, lambda own: (own.suite, _played(own))),
        key=lambda group: -len(_played(group[0])),
    )
    return [(f"Agents that played {', '.join(_played(g[0]))}:", _ranking(g)) for g in groups]


def score_blocks(scores: Sequence[Standing]) -> list[Block]:
    """Return the rankings, with the notes under the last."""
    blocks = [Block([heading], table) for heading, table in score_tables(scores)]
    return blocks and [*blocks[:-1], blocks[-1]._replace(notes=score_notes(scores))]


def _ranking(scores: Sequence[Standing]) -> Table:
    return [
        {"agent": printable(own.agent), "score": _cell(own), "tasks": str(len(_played(own)))}
        | {name: _cell(task) for name, task in own.tasks.items()}
        for own in sorted(scores, key=lambda own: -own.score)
    ]


def score_notes(scores: Sequence[Standing]) -> list[str]:
    notes = [
        f"Suite {version}, {suites.EPISODES:,} episodes a task: log mean "
        f"{'length' if version == 1 else 'length or cost'}, with random at 0 and plugin at 1. "
        "Intervals are 95%."
        for version in sorted({own.suite for own in scores})
    ]
    notes.append(
        "Undecided tests count at the cap. A score is the mean over the tasks that were played."
    )
    if len(set(map(_played, scores))) > 1:
        notes.append("Agents are ranked only against those that played the same tasks.")
    seeds = {task.seeds for own in scores for task in own.tasks.values()}
    if max(seeds, default=0) > 1:
        notes.append(FEW_SEEDS)
        if 1 in seeds:
            notes.append("The interval of a single model allows only for the episodes.")
    for own in scores:
        for name, task in own.tasks.items():
            if task.skipped:
                notes.append(f"{own.agent} skipped {name}: {task.skipped}")
            elif task.seeds > 1:
                notes.append(f"{own.agent} on {name}: the IQM of {task.seeds} training seeds.")
    return notes


def _played(score: Standing) -> tuple[str, ...]:
    return tuple(name for name, task in score.tasks.items() if not task.skipped)


def _cell(own: Standing | TaskScore) -> str:
    if own.score is None or own.score_low is None or own.score_high is None:
        return "skipped"
    return f"{own.score:z.2f} ± {max(own.score_high - own.score, own.score - own.score_low):.2f}"
