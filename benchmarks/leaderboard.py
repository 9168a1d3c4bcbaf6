"""Run leaderboard.toml and write docs/leaderboard.md: make leaderboard

With --ship, each task's chosen policies also replace those that come with qenv.
"""

import argparse
import os
import shutil
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from markdown_table import as_markdown

from qenv import task
from qenv.agents import solve_exactly
from qenv.agents.learned import SHIPPED
from qenv.cli.output import progress_bar
from qenv.evaluation import Score, Summary, run_study, score, suite
from qenv.evaluation.findings import Findings
from qenv.evaluation.grouping import grouped
from qenv.evaluation.report import charts, formatting, tables
from qenv.evaluation.report.page import sections
from qenv.evaluation.report.standings import score_tables
from qenv.evaluation.report.style import encode, styled
from qenv.evaluation.running.folder import Folder
from qenv.evaluation.summary import from_fields, mean_spent, measure_of

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"
SCORED = ("lookahead", "general", "plugin", "kl", "fisher", "cut", "staircase", "fixed", "random")
INTRODUCTION = """\
# Leaderboard

[The score](agents.md#one-score) is log length, with `random` at 0 and `plugin` at 1. It is the mean
over the tasks played, so each set of tasks has its own ranking. `ppo` and `dqn` are the
interquartile mean of their training seeds. Intervals are 95%.
"""
METHOD = """\
**To add a result,** run `qenv score mine:agent`, and open a pull request with its output and the
code or weights that give it. Add the agent to `SCORED` in
[the script](../benchmarks/leaderboard.py), which plays it again.

## Method

`make leaderboard` trains every learned agent but `general`, runs
[the study](../benchmarks/leaderboard.toml) and the scores, and writes this page. It took
{minutes:.0f} minutes on two cores of an AMD EPYC, where the training below was timed.

All agents on a task meet the same candidates and draws, from a seed that training and tuning never
use. `− plugin` and `÷ plugin` are paired. Undecided tests count at their full length. A learned
agent's row is its shipped seed: the one that did best on separate validation episodes. Two agents
*tie* when the interval of their paired ratio, as printed, contains 1. On QuickMemory `plugin` has
the posterior, and [other learners](tasks/QuickMemory.md) have a memory.
"""
MARGINS = """\
Learned policies were trained on the task's abilities, none of them within the margin of a cut.
`lookahead` and `kl` use that distribution as their prior, and `fixed` picks its level from it.
`plugin` knows nothing of it. The grade is as safe inside a margin as outside, but a policy may be
slow there. The tables give questions over `plugin`'s at abilities inside the margins: above 1, the
agent loses. Right beside a cut the cap ends many tests, which pulls every ratio towards 1.
"""


def page(results: Findings, scores: Sequence[Score], minutes: float) -> Iterator[str]:
    main = [results.rows[k] for k in results.shown if results.rows[k].ability is None]
    tasks = grouped(main, lambda row: row.task)
    yield INTRODUCTION
    for heading, table in score_tables(scores):
        yield f"{heading}\n\n{as_markdown(table)}\n"
    yield "Mean questions on every task, or on Reading minutes:\n"
    yield as_markdown(list(map(overview, tasks))) + "\n"
    yield METHOD.format(minutes=minutes)
    for own in tasks:
        yield f"## {own[0].task}\n"
        for rows in grouped(own, lambda row: row.threshold):
            yield f"{formatting.setting(rows[0])}. {verdict(rows)}\n"
            yield as_markdown(tables.ranking(rows, full=True)) + "\n"
    yield "## Across training seeds\n"
    yield "[Studies](studies.md#statistics) explains these figures. The chosen seed is shipped.\n"
    seeds = tables.seed_table(results.seeds)
    yield as_markdown([{k: v for k, v in row.items() if k != "rule, δ"} for row in seeds]) + "\n"
    yield "## Questions against ability\n"
    yield MARGINS
    yield from against_ability(results)


def overview(rows: Sequence[Summary]) -> dict[str, str]:
    cells = {
        (row.agent, row.threshold): formatting.plus_minus(*from_fields(row, measure_of(row))[::2])
        for row in rows
    }
    task_name = rows[0].task
    return (
        {"task": f"[{task_name}](#{task_name.lower()})"}
        | {a: cells.get((a, "mixture"), "") for a in ("plugin", "lookahead", "ppo", "general")}
        | {f"{a}, betting": cells.get((a, "betting"), "") for a in ("plugin", "lookahead")}
    )


def entrants(results: Findings, out: Path) -> dict[str, object]:
    """The agents to score. A learner has all of its seeds for each task."""
    trained = defaultdict(lambda: defaultdict(dict))
    for run in results.manifest.runs:
        if run.policy and (name := run.problem["name"]) in suite.VERSIONS[1]:
            trained[run.agent][name][run.training_seed] = out / "policies" / run.policy
    return {name: name for name in SCORED} | {
        agent: {name: list(seeds.values()) for name, seeds in own.items()}
        for agent, own in trained.items()
    }


def verdict(rows: Sequence[Summary]) -> str:
    """Who beats, ties with and loses to the plug-in, in words."""
    sides: dict[str, list[str]] = {"Beat": [], "Tie with": [], "Lose to": []}
    for row in sorted(rows, key=mean_spent):
        if row.agent != "plugin" and not row.told_ability:
            low, high = round(row.over_plugin_low, 3), round(row.over_plugin_high, 3)
            side = "Beat" if high < 1 else "Lose to" if low > 1 else "Tie with"
            sides[side].append(f"`{row.agent}`")
    lines = [f"The lower bound is {formatting.questions(rows[0].lower_bound)}."]
    if any(row.agent == "optimal" for row in rows):
        lines.append(
            f"The exact optimum is {solve_exactly(task(rows[0].task)).mean_questions:.4f}."
        )
    lines += [f"\n- {side} `plugin`: {', '.join(names)}." for side, names in sides.items() if names]
    return " ".join(lines).replace(" \n", "\n").replace("\n-", "\n\n-", 1)


def against_ability(results: Findings) -> Iterator[str]:
    for entries in sections(results):
        name = entries[0].row.task
        problem, fixed = task(name), [e.row for e in entries if e.row.ability is not None]
        shown = [entry for entry in entries if entry.row.agent in ("plugin", "lookahead", "ppo")]
        if entries[0].row.threshold != "mixture" or not (fixed or name in ("Mastery", "Bank")):
            continue
        with styled():
            picture = encode(charts.against_ability(shown), "png")
        (DOCS / "images" / f"ability-{name}.png").write_bytes(picture)
        yield f"### {name}\n\n![Questions against ability on {name}](images/ability-{name}.png)\n"
        inside = [
            row
            for row in fixed
            if row.agent != "plugin"
            and min(abs(row.ability - cut) for cut in row.cuts) < problem.margin - 1e-9
        ]
        table = [
            {"ability": f"{rows[0].ability:g}"}
            | {
                r.agent: formatting.ratio(r.over_plugin, r.over_plugin_low, r.over_plugin_high, 2)
                for r in rows
            }
            for rows in grouped(inside, lambda row: row.ability)
        ]
        if table:
            yield as_markdown(table) + "\n"


def ship(results: Findings, out: Path) -> None:
    for k in results.shown:
        row, policy = results.rows[k], results.manifest.runs[k].policy
        if policy and row.ability is None:
            shutil.copytree(
                out / "policies" / policy, SHIPPED / f"{row.task}-{row.agent}", dirs_exist_ok=True
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ship", action="store_true")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=HERE.parent / "results" / "leaderboard")
    options = parser.parse_args()
    start = time.monotonic()
    with progress_bar("Leaderboard") as progress:
        run_study(HERE / "leaderboard.toml", options.out, jobs=options.jobs, progress=progress)
    results = Folder(options.out).findings()
    scores = score(entrants(results, options.out))
    minutes = (time.monotonic() - start) / 60
    (DOCS / "images").mkdir(exist_ok=True)
    (DOCS / "leaderboard.md").write_text("\n".join(page(results, scores, minutes)), "utf-8")
    if options.ship:
        ship(results, options.out)


if __name__ == "__main__":
    main()
