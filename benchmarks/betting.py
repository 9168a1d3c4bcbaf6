"""The betting rule's lengths beside the mixture's: python benchmarks/betting.py FOLDER

FOLDER holds the real data that docs/reference/real-data.md credits. It is not ours to distribute.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from markdown_table import as_markdown
from real_banks import SEED, real_problems

import qenv
from qenv.evaluation import Results, compare
from qenv.evaluation.report import formatting
from qenv.evaluation.statistics import paired_ratio

EPISODES = 100_000
FEWER = {"Paper": 4_000, "Placement": 40_000}
RULES = ("mixture", "betting")


def over(results: Results, run: int, baseline: int) -> str:
    return formatting.ratio(
        *paired_ratio(*(results.episodes(k)["questions"] for k in (run, baseline)))
    )


def rules_row(label: str, problem: qenv.Problem, **options: object) -> dict[str, str]:
    rules = (*RULES, "sprt") if problem.zone and len(problem.cuts) == 1 else RULES
    problems = [problem.replace(threshold=rule) for rule in rules]
    results = compare(problems, ["plugin"], seed=SEED, jobs=os.cpu_count(), **options)
    return {
        "problem": label,
        "÷ `mixture`": over(results, 1, 0),
        "÷ `sprt`": over(results, 1, 2) if len(rules) > 2 else "",
    }


def rules_table(folder: Path) -> Iterator[dict[str, str]]:
    for name in ("Mastery", "Bank", "Quick", "Placement", "TwoLevel", "Paper"):
        yield rules_row(name, qenv.task(name), episodes=FEWER.get(name, EPISODES))
    for name, problem in real_problems(folder).items():
        yield rules_row(name, problem, episodes=EPISODES)
    responses = qenv.read_responses(folder / "credential_responses.csv", problem.bank)
    yield rules_row("the same, replayed", problem, responses=responses)


if __name__ == "__main__":
    print(as_markdown(list(rules_table(Path(sys.argv[1])))))
