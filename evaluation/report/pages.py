"""The reports: each is one self-contained HTML page.

Every value is escaped as a template is filled, so users' text stays text.
"""

import base64
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from qenv.errors import WARNED
from qenv.evaluation.findings import Findings
from qenv.evaluation.findings.summary import (
    Summary,
    agent_of,
    grouped,
    mean_spent,
    section_of,
    setting_of,
)
from qenv.evaluation.learning.scores import LearnerScore
from qenv.evaluation.report import (
    charts,
    formatting,
    learning_charts,
    learning_tables,
    tables,
    text,
)
from qenv.evaluation.report.charts import Entry, sample_episodes
from qenv.evaluation.report.style import encode, look, styled
from qenv.evaluation.report.text import doubts, notes, notes_on_details
from qenv.evaluation.running.store import REPORT
from qenv.support.storage import VERSIONS, write_atomically
from qenv.support.text import printable

_LISTED_ITEMS = 100
_FEWEST_TO_BIN = 100  # episodes


def write_page(findings: Findings, folder: Path, command: str | None, said: Sequence[str]) -> None:
    """Write report.html. ``said`` has the warnings that this run gave as it played."""
    with styled():
        plans = list(_plans(findings))
        parts = [_section(findings, entries) for entries in sections(findings)]
    shown = [plan["table"] for plan in plans] + [
        own[kind] for part in parts for own in part["rankings"] for kind in ("table", "details")
    ]
    html = rendered(
        "report.html",
        title=printable(findings.manifest.title),
        command=command and printable(command),
        said=list(map(printable, said)),
        study_seeds=sorted({row.seed for row in findings.rows}),
        plans=plans,
        sections=parts,
        seeds=tables.seed_table(findings.seeds),
        agents=tables.key_to_agents(findings.rows),
        columns=tables.key_to_columns(shown),
        skipped=list(map(printable, findings.manifest.skipped)),
        packages=findings.manifest.packages,
        version=VERSIONS["results"],
    )
    write_atomically(folder / REPORT, html)


def write_benchmark_page(
    results: Sequence[LearnerScore],
    baselines: Sequence[LearnerScore],
    folder: Path,
    command: str | None,
    said: Sequence[str],
    packages: Mapping[str, str],
) -> None:
    """Write a learning benchmark's report.html. ``said`` has the warnings that it gave."""
    rankings, has_skills = learning_tables.rankings(results), bool(results[0].skills)
    images = {}
    with styled():
        images["curves"] = embedded(learning_charts.curves(results, Figure()))
        if has_skills:
            images["profile"] = embedded(learning_charts.profile(results, baselines, Figure()))
        if len(rankings) > 1 or not has_skills:
            images["budgets"] = embedded(learning_charts.against_steps(results, Figure()))
    html = rendered(
        "benchmark.html",
        title="Learning benchmark",
        command=command and printable(command),
        warnings=list(map(printable, dict.fromkeys(said))),
        scores=learning_tables.score_table(results, baselines),
        tasks=has_skills and learning_tables.task_table(results, baselines),
        notes=learning_tables.notes(results),
        images=images,
        chances={own[0].steps: learning_tables.chance_table(own) for own in rankings},
        runs=learning_tables.run_table(results),
        packages=packages,
    )
    write_atomically(folder / REPORT, html)


def sections(findings: Findings) -> list[list[Entry]]:
    """Group the runs to show by problem and rule."""
    manifest, looks, entries = findings.manifest, dict[Any, Any](), []
    for k in findings.shown:
        row, facts = findings.rows[k], manifest.facts_for(manifest.runs[k])
        own = looks.setdefault(agent_of(row), look(len(looks)))
        entries.append(Entry(k, row, findings.played[k], facts.bound_curve, own))
    return grouped(entries, lambda entry: section_of(entry.row))


def _plans(findings: Findings) -> Iterator[dict[str, Any]]:
    entries = {id(entry.row): entry for section in sections(findings) for entry in section}
    for rows in tables.plans([entry.row for entry in entries.values()]):
        own = [entries[id(row)] for row in rows]
        yield {
            "title": formatting.problem_name(rows[0]),
            "heading": tables.plan_heading(rows),
            "table": tables.plan_table(rows),
            "notes": tables.plan_notes(rows),
            "image": embedded(charts.against_cap(own)) if tables.varies_cap(rows) else None,
        }


def _section(findings: Findings, entries: Sequence[Entry]) -> dict[str, Any]:
    settings = grouped(entries, lambda entry: setting_of(entry.row))
    settings.sort(key=lambda setting: setting[0].row.ability is not None)
    rankings = [_ranking([entry.row for entry in own], findings.rows) for own in settings]
    row, main = entries[0].row, [entry.row for entry in settings[0]]
    verdict = text.verdict(findings, [entry.run for entry in settings[0]])
    warnings, understood = text.warnings_and_notes(findings, [entry.run for entry in entries])
    for setting in settings[1:]:
        warnings += [f"{WARNED}{why}." for why in doubts([entry.row for entry in setting])]
    return {
        "title": f"{formatting.problem_name(row)} ({row.threshold} rule)",
        "verdict": [*verdict, *(f"But {why}." for why in doubts(main))],
        "warnings": warnings,
        "understood": understood,
        "rankings": rankings,
        "content": tables.content(main),
        "exposure": tables.most_exposed(main, _LISTED_ITEMS),
        "notes": notes(main),
        "figures": _gridded(list(_figures(findings, entries, settings[0])), settings[0]),
    }


def _ranking(rows: Sequence[Summary], among: Sequence[Summary]) -> dict[str, Any]:
    return {
        "setting": formatting.setting(rows[0], among),
        "table": tables.ranking(rows),
        "details": tables.details(rows),
        "notes_on_details": notes_on_details(rows),
    }


def _gridded(figures: list[tuple[str, Figure]], main: Sequence[Entry]) -> list[dict[str, Any]]:
    """Add the sample episodes, and lay the figures out in two columns.

    An odd one out spans both columns, as the sample episodes do, so that no hole is left.
    """
    if len(figures) % 2:
        figures[-1][1].set_figwidth(charts.WIDE)
    best = sorted(main, key=lambda entry: mean_spent(entry.row))
    rivals = [entry for entry in best[1:] if entry.row.agent == "plugin"] + best[1:]
    figures.append(("Sample episodes.", sample_episodes([best[0], *rivals[:1]])))
    return [
        {"caption": caption, "image": embedded(own), "is_wide": own.get_figwidth() == charts.WIDE}
        for caption, own in figures
    ]


def _figures(
    findings: Findings, entries: Sequence[Entry], main: Sequence[Entry]
) -> Iterator[tuple[str, Figure]]:
    """Yield a section's figures with their captions.

    ``main`` is the section's first setting. Each figure varies one thing from it, if it can.
    """
    row = main[0].row
    what = "Questions" if row.cost_unit is None else "Cost"
    # Of runs that differ only in their cap or seed, the first stands for all.
    entries = [
        own[0] for own in grouped(entries, lambda e: (agent_of(e.row), e.row.delta, e.row.ability))
    ]
    same_delta = [entry for entry in entries if entry.row.delta == row.delta]
    same_ability = [entry for entry in entries if entry.row.ability == row.ability]
    if len(main) > 1:
        yield "The ranking, with 95% intervals.", charts.ranking(main)
    abilities = {entry.row.ability for entry in same_delta}
    if len(abilities - {None}) > 1 or (None in abilities and row.episodes >= _FEWEST_TO_BIN):
        yield f"{what} against ability. Grey lines are cuts.", charts.against_ability(same_delta)
    if len({entry.row.delta for entry in same_ability}) > 1:
        yield f"{what} against δ.", charts.against_delta(same_ability)
        yield "Errors against δ, with exact intervals.", charts.errors_against_delta(same_ability)
    yield "How long the tests were.", charts.lengths(main)
    if row.exposure:
        yield "How many candidates met each item.", charts.exposure(main)
    policies = [
        policy
        for group in findings.seed_groups
        for other, policy in group
        if setting_of(other) == setting_of(row)
    ]
    if policies:
        yield "Learning curves, one for each training seed.", charts.learning_curves(policies)


def rendered(template: str, **values: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return pages.get_template(template).render(values)


def embedded(figure: Figure) -> str:
    """Return a figure as the data of an SVG image."""
    return base64.b64encode(encode(figure, "svg")).decode()
