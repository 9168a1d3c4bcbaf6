"""What each limit costs: python benchmarks/limits.py FOLDER

FOLDER holds the NAEP bank that docs/reference/real-data.md credits.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from markdown_table import as_markdown
from real_banks import SEED, real_problems

import qenv
from qenv.evaluation import Results, compare
from qenv.evaluation.findings.statistics import paired_ratio
from qenv.evaluation.report import formatting

EPISODES, AGENTS = 100_000, ("plugin", "lookahead", "general")
LIMITS = {"min_questions": 10, "content": "subtest", "max_exposure": 0.4}
RUN = {"episodes": EPISODES, "seed": SEED, "jobs": os.cpu_count()}


def over(results: Results, unlimited: Results, run: int = 0) -> str:
    """Format a run's mean length over its length with no limit, on the same candidates."""
    if results is unlimited:
        return "1"
    lengths = (own.episodes(run)["questions"] for own in (results, unlimited))
    return formatting.ratio(*paired_ratio(*lengths))


def on_naep(folder: Path) -> Iterator[dict[str, str]]:
    problem = real_problems(folder)["naep_math_g8_2015.csv"].replace(threshold="betting")
    each = {f"`--{key.replace('_', '-')} {value}`": {key: value} for key, value in LIMITS.items()}
    unlimited = compare(problem, AGENTS, **RUN)
    for name, limits in ({"none": {}} | each | {"all three": LIMITS}).items():
        results = compare(problem.replace(**limits), AGENTS, **RUN) if limits else unlimited
        yield {
            "limit": name,
            **{f"`{agent}`": over(results, unlimited, k) for k, agent in enumerate(AGENTS)},
            "most undecided, %": f"{100 * max(row.undecided_rate for row in results.rows):.2f}",
            "top exposure": f"{max(max(row.exposure.values()) for row in results.rows):.3f}",
        }


def beside_top_k() -> Iterator[dict[str, str]]:
    unlimited = compare("Mastery", ["cut"], **RUN)
    controls = {
        "none": unlimited,
        "`--top-k 80`": compare("Mastery", ["cut"], top_k=80, **RUN),
        "`--max-exposure 0.25`": compare(qenv.task("Mastery", max_exposure=0.25), ["cut"], **RUN),
    }
    for name, results in controls.items():
        (row,) = results.rows
        yield {
            "control": name,
            "questions ÷ no control": over(results, unlimited),
            "undecided, %": formatting.rate(row, "undecided_rate"),
            "top exposure": f"{max(row.exposure.values()):.3f}",
        }


if __name__ == "__main__":
    print(as_markdown(list(on_naep(Path(sys.argv[1])))), end="\n\n", flush=True)
    print(as_markdown(list(beside_top_k())))
