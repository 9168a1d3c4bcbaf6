"""Write the leaderboard, or some parts of it: make leaderboard ARGS="Reading score"

A part is a task's page, ``skills``, ``learning`` (the first suite) or ``score``.
The other parts stay as they are. With --ship, each task's chosen policies also replace those that
come with qenv.
"""

import argparse
import json
import os
import re
import shutil
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from markdown_table import as_markdown
from matplotlib.figure import Figure

from qenv import TASKS, task
from qenv.agents import solve_exactly
from qenv.agents.learned import SHIPPED
from qenv.cli.output import progress_bar
from qenv.evaluation import Benchmark, Summary, benchmark, run_study, score
from qenv.evaluation.findings import Findings
from qenv.evaluation.findings.summary import grouped, mean_spent
from qenv.evaluation.report import charts, formatting, learning_charts, learning_tables, tables
from qenv.evaluation.report.pages import sections
from qenv.evaluation.report.standings import score_tables
from qenv.evaluation.report.style import encode, styled
from qenv.evaluation.report.tables import Table
from qenv.evaluation.running.folder import Folder
from qenv.evaluation.study_file import read_study
from qenv.skills import SKILL_TASKS
from qenv.training.learners import ALGORITHMS

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"
SCORED = ("lookahead", "general", "ppo", "dqn", "plugin", "kl", "fisher", "cut")
SCORED += ("staircase", "fixed", "random")
FIXED_TASKS = [name for name in TASKS if name not in SKILL_TASKS]
HEADINGS = {"skills": "Five skills", "learning": "The first suite", "score": "Finished policies"}
SKILLS = """\
[`qenv benchmark --suite skills`](guides/benchmark.md) trains each algorithm for 100,000 steps on
fifteen tasks, with five seeds each. A cell is the mean *efficiency*, where 1 ties with an agent
that is told the questions. See [each task](leaderboard/skills.md), and whether each skill tests
what it names.
"""
SKILLS_PAGE = """\
# Leaderboard: five skills

From [`qenv benchmark --suite skills`](../guides/benchmark.md#the-suite-of-skills), with 100,000
steps. A cell is the mean efficiency over five seeds, with its approximate
[95% interval](../theory/statistics.md#training-seeds).

![Each learner's efficiency on each skill](../images/skills-profile.png)
"""
ABLATIONS = """\
## Does each skill test what it names?

Each row has two learners that differ in just one respect, on the same five instances. Each pair and
its task were chosen on the tuning instances. [ablations.py](../../benchmarks/ablations.py) defines
them.
"""
CURVES = """\
## Learning curves

A thin line is one run, and a thick line is their mean. They are of the training episodes, so they
include exploration. On Unseen they are from the training banks.

![The learning curve of each run](../images/skills-curves.png)
"""
LEARNING = """\
[The first suite](guides/benchmark.md#the-first-suite) has five tasks that hide nothing, so a rule
that takes no steps does as well as the learners. `random` is 0 and `plugin` is 1. The score is the
interquartile mean. See [each task](leaderboard/learning.md).
"""
LEARNING_PAGE = """\
# Leaderboard: the first suite

From [`qenv benchmark`](../guides/benchmark.md#the-first-suite). A cell is the interquartile mean
over five seeds, with `random` at 0 and `plugin` at 1, and its approximate
[95% interval](../theory/statistics.md#training-seeds).
"""
OVERALL = ("score", "mean", "worst task")  # these columns stand on the summary page
CHANCES = """\
## The chance that one beats another

Pick a task at random, and one run of each learner on it, with {:,} steps. This is the chance that
the first scores higher, with its 95% interval.
"""
SCORE = """\
From [`qenv score --suite 2`](guides/score.md), where `random` is 0 and `plugin` is 1. Compare only
agents that played the same tasks. See [each task](leaderboard/scores.md).
"""
SCORE_PAGE = """\
# Leaderboard: finished policies

The scores on each task, from [`qenv score --suite 2`](../guides/score.md). `random` is 0 and
`plugin` is 1, and intervals are 95%. The agents of a group played the same tasks. `ppo`, `dqn` and
`general` are the policies that come with qenv.
"""
SEEDS = """\
[Statistics](../theory/statistics.md#training-seeds) explains these figures. The chosen seed is
shipped.
"""


def write_page(name: str, *parts: str) -> None:
    (DOCS / "leaderboard" / f"{name}.md").write_text("\n".join(parts), "utf-8")


def by_task(rows: Table) -> str:
    """Write a table without its overall scores, which stand on the summary page."""
    return as_markdown([{k: v for k, v in row.items() if k not in OVERALL} for row in rows]) + "\n"


def trained(suite: int | str, out: Path, jobs: int) -> Benchmark:
    """Run a suite with every built-in learner, and print how long each took."""
    for name in ALGORITHMS:
        started = time.perf_counter()
        with progress_bar(name) as progress:
            benchmark(name, suite=suite, jobs=jobs, out=out, progress=progress)
        print(
            f"{name}, suite {suite}: {(time.perf_counter() - started) / 60:.1f} minutes", flush=True
        )
    return benchmark(ALGORITHMS, suite=suite, out=out)


def chances(results: Benchmark) -> str:
    best = learning_tables.rankings(results.scores)[0]
    return f"{CHANCES.format(best[0].steps)}\n{as_markdown(learning_tables.chance_table(best))}\n"


def without_steps(rows: Table) -> Table:
    return [
        {k.removesuffix(", 100,000"): v for k, v in row.items() if k != "steps"} for row in rows
    ]


def skills_section(out: Path, jobs: int) -> str:
    """Run the suite of skills, write its page, and return its section of the summary."""
    import ablations  # which needs torch

    results = trained("skills", out / "skills", jobs)
    both = results.scores, results.baselines
    with styled():
        profile, curves = (
            learning_charts.profile(*both, Figure()),
            learning_charts.curves(both[0], Figure()),
        )
        for name, figure in {"profile": profile, "curves": curves}.items():
            (DOCS / "images" / f"skills-{name}.png").write_bytes(encode(figure, "png"))
    tasks = as_markdown(without_steps(learning_tables.task_table(*both))) + "\n"
    rows = ablations.table(out / "skills", jobs)
    pairs = "\n\n".join([as_markdown(rows), *ablations.doubts(rows)]) + "\n"
    write_page("skills", SKILLS_PAGE, tasks, ABLATIONS, pairs, CURVES, chances(results))
    return f"{SKILLS}\n{as_markdown(without_steps(learning_tables.score_table(*both)))}"


def learning_section(out: Path, jobs: int) -> str:
    """Run the first suite, write its page, and return its section of the summary."""
    results = trained(1, out / "learning", jobs)
    rows = learning_tables.score_table(results.scores, results.baselines)
    write_page("learning", LEARNING_PAGE, by_task(rows), chances(results))
    overall = [{k: row[k] for k in ("learner", "steps", *OVERALL)} for row in rows]
    return f"{LEARNING}\n{as_markdown(overall)}"


def score_section() -> str:
    """Score the finished policies, write their page, and return their section of the summary."""
    with progress_bar("Scoring") as progress:
        rankings = score_tables(score(SCORED, suite=2, progress=progress))
    rows = [
        {"group": str(group)}
        | {key: cell.replace("skipped", "") for key, cell in row.items() if key != "tasks"}
        for group, (_, table) in enumerate(rankings, 1)
        for row in table
    ]
    write_page("scores", SCORE_PAGE, by_task(rows))
    return f"{SCORE}\n{as_markdown(by_group(rows))}"


def by_group(rows: Table) -> Table:
    """Give one row to each group of agents that played the same tasks."""
    table = []
    for own in grouped(rows, lambda row: row["group"]):
        tasks = {name: cell for name, cell in own[0].items() if name in TASKS}
        played = [name for name, cell in tasks.items() if cell]
        others = ", ".join(name for name in tasks if name not in played)
        most = f"all but {others}" if others else "all"
        table.append(
            {
                "tasks played": most if len(played) > len(tasks) / 2 else ", ".join(played),
                "scores": "; ".join(f"`{row['agent']}` {row['score']}" for row in own),
            }
        )
    return table


def with_section(page: str, part: str, text: str) -> str:
    """Put a part's section in the summary page, in place of any that it had."""
    title, *others = re.split(r"^## ", page, flags=re.MULTILINE)
    bodies = dict(own.split("\n", 1) for own in others) | {HEADINGS[part]: f"\n{text}\n\n"}
    order = dict.fromkeys([*HEADINGS.values(), *bodies])
    return title + "".join(f"## {name}\n{bodies[name]}" for name in order if name in bodies)


def study_of(name: str) -> str:
    """Return the study file that has only this task's part of leaderboard.toml."""
    lines = [f'title = "The qenv leaderboard: {name}"']
    for grid in read_study(HERE / "leaderboard.toml")[1]:
        if name in grid["tasks"]:
            own = grid | {"tasks": [name]}
            lines += ["[[grid]]", *(f"{key} = {json.dumps(value)}" for key, value in own.items())]
    return "\n".join(["version = 1", *lines, ""])


def task_page(name: str, results: Findings) -> Iterator[str]:
    main = [results.rows[k] for k in results.shown if results.rows[k].ability is None]
    yield f"# Leaderboard: {name}\n"
    yield f"See [the task](../tasks/{name}.md), and [the method](method.md).\n"
    for rows in grouped(main, lambda row: row.threshold):
        yield f"{formatting.setting(rows[0])}. {verdict(rows)}\n"
        yield as_markdown(tables.ranking(rows, full=True)) + "\n"
    if seeds := tables.seed_table(results.seeds):
        yield f"## Across training seeds\n\n{SEEDS}"
        yield (
            as_markdown([{k: v for k, v in row.items() if k != "rule, δ"} for row in seeds]) + "\n"
        )
    yield from against_ability(results)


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
        yield "## Questions against ability\n"
        yield f"![Questions against ability on {name}](../images/ability-{name}.png)\n"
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


def write_task(name: str, out: Path, jobs: int, ships: bool) -> None:
    study, folder = out / f"{name}.toml", out / name
    out.mkdir(parents=True, exist_ok=True)
    study.write_text(study_of(name), "utf-8")
    with progress_bar(name) as progress:
        run_study(study, folder, jobs=jobs, progress=progress)
    results = Folder(folder).findings()
    write_page(name, *task_page(name, results))
    if ships:
        ship(results, folder)


def main() -> None:
    parser, every = argparse.ArgumentParser(description=__doc__), [*FIXED_TASKS, *HEADINGS]
    parser.add_argument("parts", nargs="*", default=every, metavar="PART")
    parser.add_argument("--ship", action="store_true")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=HERE.parent / "results" / "leaderboard")
    options, summary = parser.parse_args(), DOCS / "leaderboard.md"
    if unknown := set(options.parts) - set(every):
        parser.error(f"unknown parts {sorted(unknown)}: choose from {', '.join(every)}")
    for part in sorted(set(options.parts), key=every.index):  # policies are shipped, then scored
        if part in TASKS:
            write_task(part, options.out, options.jobs, options.ship)
            continue
        section = skills_section if part == "skills" else learning_section
        text = score_section() if part == "score" else section(options.out, options.jobs)
        summary.write_text(with_section(summary.read_text("utf-8"), part, text), "utf-8")


if __name__ == "__main__":
    main()
