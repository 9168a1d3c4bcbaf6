"""Calibration's cost, and its agreement with mirt: python benchmarks/calibration.py FOLDER

FOLDER holds the answers of docs/reference/real-data.md. Needs the ``peers`` extra, and Linux.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from markdown_table import as_markdown
from scaling import measure

import qenv
from qenv.calibration import fit


def simulated(examinees: int, items: int, part: int = 0) -> np.ndarray:
    rng = np.random.default_rng(0)
    bank = qenv.Bank(a=rng.lognormal(0.1, 0.25, items), b=rng.normal(0, 0.8, items))
    rng = np.random.default_rng([1, part])
    chances = bank(np.arange(items), rng.normal(size=(examinees, 1)))
    return (rng.random(chances.shape) < chances).astype(np.int8)


def against_mirt(answers: np.ndarray) -> str:
    import mirt

    ours = qenv.calibrate(answers)
    options = {"n_quadpts": 61, "tol": 1e-6, "compute_standard_errors": False}
    theirs = mirt.fit_mirt(answers.astype(int), "2PL", **options).model.parameters
    a, b = np.abs([ours.a - theirs["discrimination"], ours.b - theirs["difficulty"]]).max(axis=1)
    return f"{a:.3f} in a, {b:.3f} in b"


def seconds_for(function, *arguments) -> float:
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def long_test(items: int) -> str:
    """Each model's processor time on 200 examinees, as in a benchmark of language models."""
    responses = qenv.read_responses(simulated(200, items))
    seconds = [seconds_for(fit, responses, model) for model in ("1PL", "2PL", "3PL")]
    return "{:.1f} s, {:.1f} s, {:.1f} s".format(*seconds)


def partial_credit(folder: Path) -> dict[str, str]:
    """Fit real scores, and compare the processor time with mirt's on the anxiety questionnaire."""
    import mirt

    table = pd.read_csv(folder / "promis_anxiety_responses.csv").filter(like="EDANX")
    anxiety = qenv.read_responses(table, partial_credit="keep")
    timss = qenv.read_responses(folder / "timss2007_russia_math.csv", partial_credit="keep")
    likelihoods = [fit(anxiety, model).log_likelihood for model in ("GRM", "GPCM")]
    scores = anxiety.matrix().astype(int)
    mirt.fit_mirt(scores[:, :3], "GRM")  # so that neither time includes imports
    ours, theirs = seconds_for(fit, anxiety, "GRM"), seconds_for(mirt.fit_mirt, scores, "GRM")
    return {
        "PROMIS anxiety's log-likelihood: GRM, GPCM": "{:,.1f}, {:,.1f}".format(*likelihoods),
        "TIMSS's, under the GPCM": f"{fit(timss, 'GPCM').log_likelihood:,.1f}",
        "the anxiety GRM with standard errors: qenv, and mirt 1.2 at its defaults": (
            f"{ours:.2f} s, {theirs:.2f} s: {theirs / ours:.0f} times as fast"
        ),
    }


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", qenv.InputWarning)
    start = time.perf_counter()
    credential = fit(folder / "credential_responses.csv", "2PL")
    seconds = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as scratch:
        path, header = Path(scratch) / "answers.csv", ",".join(f"q{k}" for k in range(200))
        with path.open("w") as file:  # a part at a time, since a child inherits our peak memory
            file.write(header + "\n")
            for part in range(20):
                np.savetxt(file, simulated(5_000, 200, part), "%d", ",")
        large = measure("-m", "qenv", "calibrate", path, "--out", Path(scratch) / "bank.csv")
    figures = {
        "reading and fitting the credential exam": f"{seconds:.1f} s",
        "its log-likelihood": f"{credential.log_likelihood:,.0f}",
        "PISA's": f"{fit(folder / 'pisa2012_us_math.csv', '2PL').log_likelihood:,.0f}",
        "`qenv calibrate`, 100,000 examinees by 200 items": "{:.0f} s, {:.0f} MB".format(*large),
        "200 examinees by 1,000 items: 1PL, 2PL, 3PL": long_test(1_000),
        "200 examinees by 10,000 items: 1PL, 2PL, 3PL": long_test(10_000),
        "the largest difference from mirt 1.2 at 61 points, 20,000 by 30": against_mirt(
            simulated(20_000, 30)
        ),
        **partial_credit(folder),
    }
    print(as_markdown([{"what": what, "measured": value} for what, value in figures.items()]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
