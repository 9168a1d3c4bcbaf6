"""general beside lookahead on banks that it never saw: python benchmarks/general.py FOLDER

FOLDER holds the real banks that docs/reference/real-data.md credits.
"""

import argparse
import logging
import warnings
from pathlib import Path

from markdown_table import as_markdown
from partial_credit import BANKS
from real_banks import ZONE, real_problems

import qenv
from qenv.evaluation import compare
from qenv.evaluation.findings.statistics import paired_ratio
from qenv.evaluation.report import formatting
from qenv.simulation import spent_in

EPISODES, SEED = 40_000, 2026


def other_problems(folder: Path) -> dict[str, qenv.Problem]:
    """The banks with partial credit, and then those with minutes and passages."""
    problems = {
        name: qenv.task(
            "Bank", bank=folder / name, scale=scale, partial_credit="keep", cuts=[cut], zone=ZONE
        )
        for name, (scale, cut) in BANKS.items()
    }
    timed = problems["testdesign_reading.csv"].replace(cost="minutes", passages="passage:5")
    return problems | {"testdesign_reading.csv, minutes": timed, "Reading": qenv.task("Reading")}


def table_of(problems: dict[str, qenv.Problem]) -> str:
    table = []
    for name, problem in problems.items():
        table.append({"bank": name})
        for rule in ("mixture", "betting"):
            agents = ["general", "lookahead"]
            results = compare(problem.replace(threshold=rule), agents, episodes=EPISODES, seed=SEED)
            own, other = (spent_in(results.episodes(k)) for k in (0, 1))
            table[-1][f"under `{rule}`"] = formatting.ratio(*paired_ratio(own, other))
    return as_markdown(table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=["plain", "other"], help="one of the two tables")
    options = parser.parse_args()
    warnings.simplefilter("ignore", qenv.InputWarning)
    logging.disable()
    if options.only != "other":
        tasks = {name: qenv.task(name) for name in ("Mastery", "Bank")}
        print(table_of(tasks | real_problems(options.folder)), end="\n\n")
    if options.only != "plain":
        print(table_of(other_problems(options.folder)))


if __name__ == "__main__":
    main()
