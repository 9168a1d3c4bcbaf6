"""general beside lookahead on banks that it never saw: python benchmarks/general.py FOLDER

FOLDER holds the real banks that docs/banks.md credits.
"""

import logging
import sys
import warnings
from pathlib import Path

from markdown_table import as_markdown
from real_banks import real_problems

import qenv
from qenv.evaluation import compare
from qenv.evaluation.report import formatting
from qenv.evaluation.statistics import paired_ratio

EPISODES, SEED = 40_000, 2026


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", qenv.InputWarning)
    logging.disable()
    problems = {name: qenv.task(name) for name in ("Mastery", "Bank")} | real_problems(folder)
    table = []
    for name, problem in problems.items():
        table.append({"bank": name})
        for rule in ("mixture", "betting"):
            agents = ["general", "lookahead"]
            results = compare(problem.replace(threshold=rule), agents, episodes=EPISODES, seed=SEED)
            row, lengths = results.rows[0], (results.episodes(k)["questions"] for k in (0, 1))
            table[-1][f"`{rule}`"] = formatting.plus_minus(
                row.mean_questions, row.mean_questions_high
            )
            table[-1][f"÷ `lookahead`, `{rule}`"] = formatting.ratio(*paired_ratio(*lengths))
    print(as_markdown(table))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
