"""Length and worst-case error of each stopping rule on real banks.

    python benchmarks/real_banks.py FOLDER

FOLDER holds four banks of docs/reference/real-data.md. They are not ours to distribute.
"""

import os
import sys
from pathlib import Path

from markdown_table import as_markdown

import qenv
from qenv.evaluation import compare
from qenv.evaluation.findings.statistics import proportion
from qenv.evaluation.report import formatting
from qenv.rules import RULES

BANKS = {  # scale and cut
    "tcals.txt": (1.0, 0.0),
    "naep_math_g8_2015.csv": (1.7, 0.0),
    "testdesign_science.csv": (1.0, 0.0),
    "credential_bank.csv": (1.0, -0.5),
}
ZONE, EPISODES, SEED = 0.3, 10_000, 2026
DISTANCES = (-0.45, -ZONE, ZONE, 0.45)  # from the cut; errors are likeliest at the zone's edges


def real_problems(folder: Path) -> dict[str, qenv.Problem]:
    return {
        name: qenv.task("Bank", bank=folder / name, scale=scale, cuts=[cut], zone=ZONE)
        for name, (scale, cut) in BANKS.items()
    }


def main(folder: Path) -> None:
    table = []
    for name, start in real_problems(folder).items():
        for threshold in RULES:
            problem, (cut,) = start.replace(threshold=threshold), start.cuts
            problems = [problem, *(problem.replace(ability=cut + d) for d in DISTANCES)]
            options = {"episodes": EPISODES, "seed": SEED, "jobs": os.cpu_count()}
            results = compare(problems, ["plugin"], **options)
            drawn, *fixed = results.rows
            wrong = [~results.episodes(k)["correct"] for k in range(1, len(problems))]
            worst = max(fixed, key=lambda row: row.error_rate)
            errors = worst.error_rate, worst.error_rate_low, worst.error_rate_high
            table.append(
                {
                    "bank": name,
                    "rule": f"`{threshold}`",
                    "questions": formatting.plus_minus(
                        drawn.mean_questions, drawn.mean_questions_high
                    ),
                    "undecided, %": f"{100 * drawn.undecided_rate:.1f}",
                    "worst errors, %": formatting.percent(*errors),
                    "with guesses, %": formatting.percent(*max(map(proportion, wrong))),
                }
            )
    print(as_markdown(table))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
