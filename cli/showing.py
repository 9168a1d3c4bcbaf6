"""Showing the results of a comparison or a study."""

from pathlib import Path

from qenv.cli.output import say, say_json, say_table, tell
from qenv.evaluation import Results
from qenv.evaluation.findings.summary import grouped, setting_of
from qenv.evaluation.report import formatting, tables
from qenv.evaluation.report.tables import blocks_of
from qenv.evaluation.running.store import REPORT
from qenv.support.display import Block


def show(results: Results, out: Path | None, json: bool, rankings: bool) -> None:
    """Print results as tables or as JSON.

    Runs under several caps or rules share one table. ``rankings`` also ranks each cap and rule.
    """
    for line in results.skipped:
        tell(f"Not run: {line}")
    blocks = blocks_of(results._findings, rankings)  # noqa: SLF001
    if json:
        say_json([row.as_dict() for row in results.rows])
        for note in dict.fromkeys(note for block in blocks for note in block.notes[1:]):
            tell(note)
        for block in blocks:
            for line in [*block.headings, *block.verdict] if len(blocks) > 1 else block.verdict:
                tell(line)
    else:
        limited = grouped((row for row in results.rows if row.content_due), setting_of)
        for own in limited:
            names = [formatting.problem_name(own[0]), formatting.setting(own[0], results.rows)]
            blocks.append(Block(names if len(limited) > 1 else [], tables.content(own)))
        if seeds := tables.seed_table(results.seeds):
            blocks.append(Block([], seeds))
        for index, block in enumerate(blocks):
            for line in ["", *block.headings] if index else block.headings:
                say(line)
            say_table(block.table)
            for line in [*block.notes, "", *block.verdict] if block.verdict else block.notes:
                say(line)
    if out is not None:
        tell(f"Wrote {out / REPORT} and the CSV files beside it.")
