"""What partial credit saves on real banks: python benchmarks/partial_credit.py FOLDER

FOLDER holds the banks that docs/reference/real-data.md credits. They are not ours to distribute.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
from markdown_table import as_markdown
from real_banks import SEED, ZONE

import qenv
from qenv.evaluation import compare
from qenv.evaluation.report import formatting

BANKS = {  # scale and cut
    "naep_math_g8_2015_all.csv": (1.7, 0.0),
    "testdesign_science.csv": (1.0, 0.0),
    "testdesign_reading.csv": (1.0, 0.0),
    "testdesign_fatigue.csv": (1.0, 0.5),
    "promis_anxiety_bank.csv": (1.0, 1.0),
}
RUN = {"episodes": 100_000, "seed": SEED, "jobs": os.cpu_count()}


def split_at(bank: qenv.Bank, cut: float) -> qenv.Bank:
    """Score each GRM item right or wrong at its step nearest the cut, which makes it a 2PL item."""
    nearest = np.nanargmin(np.abs(bank.steps - cut), axis=1)
    return qenv.Bank(a=bank.a, b=bank.steps[np.arange(len(bank)), nearest], scale=bank.scale)


def measured(how: str, bank: qenv.Bank, cut: float) -> dict[str, str]:
    problem = qenv.task("Bank", bank=bank, cuts=[cut], zone=ZONE, threshold="betting")
    (row,) = compare(problem, ["lookahead"], **RUN).rows
    undecided = row.undecided_rate, row.undecided_rate_low, row.undecided_rate_high
    return {
        f"{how}: questions": formatting.plus_minus(row.mean_questions, row.mean_questions_high),
        f"{how}: undecided, %": formatting.percent(*undecided),
    }


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", qenv.InputWarning)
    table, splits = [], []
    for name, (scale, cut) in BANKS.items():
        label = {"bank, cut": f"{name}, {cut:g}"}
        kept, full = (
            qenv.read_bank(folder / name, scale=scale, partial_credit=how)
            for how in ("keep", "full")
        )
        table.append(label | measured("`keep`", kept, cut) | measured("`full`", full, cut))
        if kept.is_graded.all():
            splits.append(label | measured("split", split_at(kept, cut), cut))
    print(as_markdown(table), as_markdown(splits), sep="\n\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
