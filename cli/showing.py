"""Showing the results of a comparison or a study."""

from collections.abc import Sequence
from pathlib import Path

from qenv.cli.output import say, say_json, say_table, tell
from qenv.evaluation import Results, Summary
from qenv.evaluation.findings import Findings
from qenv.evaluation.grouping import grouped, setting_of
from qenv.evaluation.report import formatting, planning, tables
from qenv.evaluation.report.notes import notes
from qenv.evaluation.report.verdicts import verdict
from qenv.evaluation.running.folder import REPORT

Block = tuple[list[str], tables.Table, list[str]]  # headings, a table and its notes


def show(results: Results, out: Path | None, json: bool, rankings: bool) -> None:
    """Print results as tables or as JSON.

    Runs under several caps or rules share one table. ``rankings`` also ranks each cap and rule.
    """
    for line in results.skipped:
        tell(f"Not run: {line}")
    blocks = _blocks(results._findings, rankings)  # noqa: SLF001
    if json:
        say_json([row.as_dict() for row in results.rows])
        for note in dict.fromkeys(note for _, _, below in blocks for note in below[1:]):
            tell(note)
    else:
        limited = grouped((row for row in results.rows if row.content_due), setting_of)
        for own in limited:
            headings = [formatting.problem_name(own[0]), formatting.setting(own[0], results.rows)]
            blocks.append((headings if len(limited) > 1 else [], tables.content(own), []))
        if seeds := tables.seed_table(results.seeds):
            blocks.append(([], seeds, []))
        for index, (headings, table, below) in enumerate(blocks):
            for line in ["", *headings] if index else headings:
                say(line)
            say_table(table)
            for note in below:
                say(note)
    if out is not None:
        tell(f"Wrote {out / REPORT} and the CSV files beside it.")


def _blocks(findings: Findings, rankings: bool) -> list[Block]:
    rows = findings.rows

    def verdict_on(own: Sequence[Summary]) -> str:
        ids = set(map(id, own))
        return verdict(findings, [k for k in findings.shown if id(rows[k]) in ids])

    plans = [plan for plan in planning.plans(rows) if not rankings or planning.varies_cap(plan)]
    planned = {id(row) for plan in plans for row in plan}
    ranked = grouped((row for row in rows if rankings or id(row) not in planned), setting_of)
    blocks = []
    for own in ranked:
        headings = [formatting.problem_name(own[0]), formatting.setting(own[0], rows)]
        blocks.append((headings, tables.ranking(own), [*notes(own), verdict_on(own)]))
    for plan in plans:
        headings = [formatting.problem_name(plan[0]), planning.heading(plan)]
        verdicts = [
            f"Under {own[0].threshold}, with a cap of {own[0].max_questions:,}. {verdict_on(own)}"
            for own in grouped(plan, setting_of)
        ]
        blocks.append((headings, planning.table(plan), planning.notes(plan) + verdicts))
    return blocks
