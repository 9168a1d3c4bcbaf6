"""The betting rule's lengths beside the mixture's: python benchmarks/betting.py FOLDER

FOLDER holds the real data that docs/reference/real-data.md credits. It is not ours to distribute.
"""

import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from markdown_table import as_markdown
from real_banks import SEED, real_problems

import qenv
from qenv.evaluation import Results, compare
from qenv.evaluation.findings.statistics import paired_ratio
from qenv.evaluation.report import formatting

EPISODES, EDGE_EPISODES = 100_000, 40_000
FEWER = {"Paper": 4_000, "Placement": 40_000}
RULES = ("mixture", "betting")
LOOSER_DELTA = 0.065  # the mixture errs at most about 0.8 δ, so this brings it near 5%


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


def looser_mixture_row(label: str, problem: qenv.Problem) -> dict[str, str]:
    """Ask whether the mixture is as short as betting, once it is allowed to err as often."""
    rivals = problem.replace(threshold="betting"), problem.replace(delta=LOOSER_DELTA)
    run = partial(compare, agents=["plugin"], episodes=EDGE_EPISODES, seed=SEED)
    row = {"bank": label, "`betting` ÷ looser `mixture`": over(run(rivals), 0, 1)}
    for rival in rivals:
        edges = [rival.replace(ability=rival.cuts[0] + side * rival.zone) for side in (-1, 1)]
        worse = max(run(edges).rows, key=lambda edge: edge.error_rate)
        errors = worse.error_rate, worse.error_rate_low, worse.error_rate_high
        row[f"`{rival.threshold}`: errors, %"] = formatting.percent(*errors)
    return row


def main(folder: Path) -> None:
    print(as_markdown(list(rules_table(folder))), end="\n\n", flush=True)
    print(as_markdown([looser_mixture_row(*named) for named in real_problems(folder).items()]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
