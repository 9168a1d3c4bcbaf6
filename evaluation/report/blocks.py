"""A study's tables with their headings and notes, for the terminal and for notebooks."""

from collections.abc import Sequence

from qenv.evaluation.findings import Findings
from qenv.evaluation.grouping import grouped, setting_of
from qenv.evaluation.report import formatting, planning, tables
from qenv.evaluation.report.notes import notes
from qenv.evaluation.report.verdicts import verdict
from qenv.evaluation.summary import Summary
from qenv.support.display import Block


def blocks_of(findings: Findings, rankings: bool) -> list[Block]:
    """Rank each setting's runs. Runs under several caps or rules share one table.

    ``rankings`` also ranks each of those caps and rules.
    """
    rows = findings.rows

    def verdict_on(own: Sequence[Summary]) -> list[str]:
        ids = set(map(id, own))
        return verdict(findings, [k for k in findings.shown if id(rows[k]) in ids])

    plans = [plan for plan in planning.plans(rows) if not rankings or planning.varies_cap(plan)]
    planned = {id(row) for plan in plans for row in plan}
    ranked = grouped((row for row in rows if rankings or id(row) not in planned), setting_of)
    blocks = []
    for own in ranked:
        headings = [formatting.problem_name(own[0]), formatting.setting(own[0], rows)]
        blocks.append(Block(headings, tables.ranking(own), notes(own), verdict_on(own)))
    for plan in plans:
        headings = [formatting.problem_name(plan[0]), planning.heading(plan)]
        verdicts = []
        for own in grouped(plan, setting_of):
            verdicts.append(f"Under {own[0].threshold}, with a cap of {own[0].max_questions:,}:")
            verdicts += [f"  {line}" for line in verdict_on(own)]
        blocks.append(Block(headings, planning.table(plan), planning.notes(plan), verdicts))
    return blocks
