"""Tables of results, as rows of text, for the terminal, the report and the leaderboard."""

from collections.abc import Sequence

from qenv.evaluation.report.formatting import (
    agent_name,
    length_cells,
    plus_minus,
    questions,
    rate,
    ratio,
)
from qenv.evaluation.seeds import SeedSummary
from qenv.evaluation.summary import Summary, from_fields, mean_spent
from qenv.support.text import printable

Table = list[dict[str, str]]
WITH_GUESSES = "errors with guesses, %"
_DETAILS = (
    *("− plugin", "÷ plugin", "median, 90%, 99%", "near the zone, %", "strict, %"),
    *("agreement", "mark agreement"),
)


def ranking(rows: Sequence[Summary], full: bool = False) -> Table:
    """Rank one setting's rows, the best first, by what a reader needs to choose an agent.

    ``full`` adds the columns of ``details``.
    """
    has_guesses = any(row.undecided_rate for row in rows)
    table = [_cells(row, has_guesses) for row in sorted(rows, key=mean_spent)]
    left_out = () if full else _detailed(rows)
    return [{name: cell for name, cell in row.items() if name not in left_out} for row in table]


def details(rows: Sequence[Summary]) -> Table:
    """Tabulate the figures that the ranking leaves out, in its order."""
    shown = {"agent", *_detailed(rows)}
    return [
        {name: cell for name, cell in row.items() if name in shown}
        for row in ranking(rows, full=True)
    ]


def _detailed(rows: Sequence[Summary]) -> tuple[str, ...]:
    """Name the columns that are details. Under a limit on exposure, the top exposure is none."""
    return _DETAILS if rows[0].max_exposure else (*_DETAILS, "top exposure")


def _cells(row: Summary, has_guesses: bool) -> dict[str, str]:
    cells = {
        "agent": agent_name(row),
        **length_cells(row),
        "× bound": f"{mean_spent(row) / row.lower_bound:.2f}" if row.lower_bound else "",
    }
    if row.minus_plugin is not None and row.over_plugin is not None:
        cells["− plugin"] = plus_minus(row.minus_plugin, row.minus_plugin_high, mean_spent(row))
        cells["÷ plugin"] = ratio(*from_fields(row, "over_plugin"))
    quantiles = row.median_questions, row.p90_questions, row.p99_questions
    cells["median, 90%, 99%"] = ", ".join(map(str, quantiles))
    cells["errors, %"] = rate(row, "error_rate")
    if row.near_examinees is not None:
        cells["near the zone, %"] = rate(row, "near_error_rate")
    if row.zone:
        cells["strict, %"] = f"{100 * row.strict_error_rate:.2f}"
    cells["undecided, %"] = f"{100 * row.undecided_rate:.2f}"
    if has_guesses:
        cells[WITH_GUESSES] = rate(row, "error_rate_with_guesses")
    if row.agreement is not None:
        cells["agreement"] = f"{row.agreement:.3f}"
    if row.mark_agreement is not None:
        cells["mark agreement"] = f"{row.mark_agreement:.3f}"
    if row.exposure:
        cells["top exposure"] = f"{max(row.exposure.values()):.2f}"
    return cells


def content(rows: Sequence[Summary]) -> Table:
    """Tabulate each area's share of the answers, beside the share that it is due."""
    return [
        {"area": printable(area), "due, %": f"{100 * due:.1f}"}
        | {agent_name(row): f"{100 * (row.content_reached or {})[area]:.1f}" for row in rows}
        for area, due in (rows[0].content_due or {}).items()
    ]


def most_exposed(rows: Sequence[Summary], count: int) -> Table:
    """Tabulate the items that these runs used most, with each run's share of candidates."""
    rates = {agent_name(row): row.exposure or {} for row in rows}
    top = {item: max(own[item] for own in rates.values()) for item in rows[0].exposure or {}}
    return [
        {"item": printable(item)} | {name: f"{own[item]:.3f}" for name, own in rates.items()}
        for item in sorted(filter(top.get, top), key=lambda item: -top[item])[:count]
    ]


def seed_table(rows: Sequence[SeedSummary]) -> Table:
    """Tabulate the figures across training seeds, leaving out runs at a fixed ability."""
    return [_seed_cells(row, rows) for row in rows if row.ability is None]


def _seed_cells(row: SeedSummary, among: Sequence[SeedSummary]) -> dict[str, str]:
    name = row.bank or row.task
    is_shared = any((r.bank or r.task) == name and r.problem != row.problem for r in among)
    ends = [questions(q) for q in (row.fewest_questions, row.most_questions) if q]
    return {
        "task": printable(row.problem if is_shared else name),
        "rule, δ": f"{row.threshold}, {row.delta:g}" if row.delta else "",
        "agent": row.agent,
        "seeds": str(row.seeds),
        "best to worst": " to ".join(ends),
        "IQM ÷ plugin": ratio(*from_fields(row, "iqm")),
        "P(beats plugin)": ratio(*from_fields(row, "improvement"), decimals=2),
        "chosen seed": "" if row.chosen_seed is None else str(row.chosen_seed),
        "cost of a seed": f"{row.steps / 1e6:.1f}M steps, {row.seconds:.0f} s",
    }
