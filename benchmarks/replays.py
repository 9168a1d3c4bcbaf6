"""What fitting a bank to the replayed answers hides: python benchmarks/replays.py FOLDER

FOLDER holds the answers of docs/reference/real-data.md. They are not ours to distribute.
"""

import logging
import sys
import warnings
from pathlib import Path

import numpy as np
from markdown_table import as_markdown

import qenv
from qenv.evaluation import compare
from qenv.evaluation.findings.statistics import mean
from qenv.evaluation.report import formatting

FILES = ("credential_responses.csv", "swebench_verified.jsonl", "pisa2012_us_math.csv")
CUTS, ZONE, SEED = np.linspace(-1, 1, 9).tolist(), 0.3, 2026


def replay(bank: qenv.Bank, responses: qenv.Responses) -> dict[str, str]:
    problems = [
        qenv.task("Bank", bank=bank, cuts=[u], zone=ZONE, threshold="betting") for u in CUTS
    ]
    results = compare(problems, ["plugin"], responses=responses, seed=SEED)
    episodes = np.stack([results.episodes(run) for run in range(len(CUTS))])

    def by_examinee(values: np.ndarray) -> str:
        """Each meets all nine cuts, so the examinee is the unit of the interval."""
        centre, _, high = mean(values.mean(axis=0))
        return formatting.plus_minus(centre, high, like=1)

    near = [(row.near_examinees, row.near_error_rate or 0) for row in results.rows]
    wrong, count = round(sum(n * rate for n, rate in near)), sum(n for n, _ in near)
    return {
        "questions": by_examinee(episodes["questions"]),
        "undecided, %": by_examinee(100 * ~episodes["decided"]),
        "errors, %": by_examinee(100 * (episodes["decided"] & ~episodes["correct"])),
        "with guesses, %": by_examinee(100 * ~episodes["correct"]),
        "wrong near the zone": f"{wrong:,} of {count:,}",
    }


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", qenv.InputWarning)
    logging.disable()
    table = []
    for name in FILES:
        responses = qenv.read_responses(folder / name)
        fitted = qenv.calibrate(responses)
        # The same parameters, in a bank that does not know where they came from.
        plain = qenv.Bank(a=fitted.a, b=fitted.b, ids=fitted.ids, left_out=fitted.left_out)
        for how, bank in (("the same answers", plain), ("the other folds", fitted)):
            table.append({"answers": name, "fitted to": how} | replay(bank, responses))
    print(as_markdown(table))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
