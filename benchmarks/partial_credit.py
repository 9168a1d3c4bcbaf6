"""What partial credit saves on real banks: python benchmarks/partial_credit.py FOLDER

FOLDER holds the banks that docs/reference/real-data.md credits. They are not ours to distribute.
"""

import os
import sys
import warnings
from pathlib import Path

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


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", qenv.InputWarning)
    table = []
    for name, (scale, cut) in BANKS.items():
        cells = {"bank, cut": f"{name}, {cut:g}"}
        for how in ("keep", "full"):
            bank = qenv.read_bank(folder / name, scale=scale, partial_credit=how)
            problem = qenv.task("Bank", bank=bank, cuts=[cut], zone=ZONE, threshold="betting")
            (row,) = compare(problem, ["lookahead"], **RUN).rows
            undecided = row.undecided_rate, row.undecided_rate_low, row.undecided_rate_high
            length = formatting.plus_minus(row.mean_questions, row.mean_questions_high)
            cells[f"`{how}`: questions"] = length
            cells[f"`{how}`: undecided, %"] = formatting.percent(*undecided)
        table.append(cells)
    print(as_markdown(table))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
