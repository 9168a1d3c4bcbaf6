"""How long may a test be? One problem's runs under several caps or stopping rules, together."""

from collections.abc import Sequence

from qenv.evaluation.grouping import agent_of, grouped
from qenv.evaluation.report import formatting, tables
from qenv.evaluation.report.notes import caveats
from qenv.evaluation.summary import Summary
from qenv.rules import RULES


def plans(rows: Sequence[Summary]) -> list[list[Summary]]:
    """Find each set of runs that meet the same candidates under more than one cap or rule."""
    groups = grouped(rows, lambda r: (r.problem, r.delta, r.ability, r.seed, r.episodes))
    return [group for group in groups if len({(r.threshold, r.max_questions) for r in group}) > 1]


def series(rows: Sequence[Summary]) -> list[list[Summary]]:
    """Group runs by agent and rule, each group from the lowest cap to the highest."""
    return [
        sorted(runs, key=lambda row: row.max_questions)
        for own in grouped(rows, lambda row: (agent_of(row), row.training_seed))
        for runs in grouped(own, lambda row: row.threshold)
    ]


def varies_cap(rows: Sequence[Summary]) -> bool:
    return any(runs[0].max_questions < runs[-1].max_questions for runs in series(rows))


def heading(rows: Sequence[Summary]) -> str:
    row = rows[0]
    ability = "" if row.ability is None else f", ability {row.ability:g}"
    return f"δ = {row.delta:g}{ability}, {formatting.who(row)}"


def table(rows: Sequence[Summary]) -> tables.Table:
    has_guesses = any(row.undecided_rate for row in rows)
    return [_cells(row, has_guesses) for runs in series(rows) for row in runs]


def _cells(row: Summary, has_guesses: bool) -> dict[str, str]:
    cells = {
        "agent": formatting.agent_name(row),
        "rule": row.threshold,
        "cap": f"{row.max_questions:,}",
        **formatting.length_cells(row),
        "longest": f"{row.longest_questions:,}",
        "undecided, %": formatting.rate(row, "undecided_rate"),
        "errors, %": formatting.rate(row, "error_rate"),
    }
    if has_guesses:
        cells[tables.WITH_GUESSES] = formatting.rate(row, "error_rate_with_guesses")
    return cells


def notes(rows: Sequence[Summary]) -> list[str]:
    rules = dict.fromkeys(row.threshold for row in rows)
    return [
        "Intervals are 95%.",
        *(f"The {rule} rule: {RULES[rule].promise}." for rule in rules),
        *caveats(rows),
    ]
