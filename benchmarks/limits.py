"""What each limit costs: python benchmarks/limits.py FOLDER

FOLDER holds the NAEP bank that docs/banks.md credits.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from markdown_table import as_markdown
from real_banks import SEED, real_problems

import qenv
from qenv.evaluation import Summary, compare
from qenv.evaluation.report import formatting

EPISODES = 100_000
LIMITS = {"min_questions": 10, "content": "subtest", "max_exposure": 0.4}
RUN = {"episodes": EPISODES, "seed": SEED, "jobs": os.cpu_count()}


def length(row: Summary) -> str:
    return formatting.plus_minus(row.mean_questions, row.mean_questions_high)


def on_naep(folder: Path) -> Iterator[dict[str, str]]:
    problem = real_problems(folder)["naep_math_g8_2015.csv"].replace(threshold="betting")
    each = {f"`--{key.replace('_', '-')} {value}`": {key: value} for key, value in LIMITS.items()}
    for name, limits in ({"none": {}} | each | {"all three": LIMITS}).items():
        rows = compare(problem.replace(**limits), ["plugin", "lookahead", "general"], **RUN).rows
        yield {
            "limit": name,
            **{f"`{row.agent}`": length(row) for row in rows},
            "most undecided, %": f"{100 * max(row.undecided_rate for row in rows):.2f}",
            "top exposure": f"{max(max(row.exposure.values()) for row in rows):.3f}",
        }


def beside_top_k() -> Iterator[dict[str, str]]:
    for name, limit, top_k in (
        ("none", None, None),
        ("`--top-k 80`", None, 80),
        ("`--max-exposure 0.25`", 0.25, None),
    ):
        (row,) = compare(qenv.task("Mastery", max_exposure=limit), ["cut"], top_k=top_k, **RUN).rows
        undecided = row.undecided_rate, row.undecided_rate_low, row.undecided_rate_high
        yield {
            "control": name,
            "questions": length(row),
            "undecided, %": formatting.percent(*undecided),
            "top exposure": f"{max(row.exposure.values()):.3f}",
        }


if __name__ == "__main__":
    print(as_markdown(list(on_naep(Path(sys.argv[1])))), end="\n\n", flush=True)
    print(as_markdown(list(beside_top_k())))
