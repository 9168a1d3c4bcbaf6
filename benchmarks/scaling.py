"""How cost grows with episode length, cores, episodes and file size: python benchmarks/scaling.py

Needs two idle cores, and Linux for the memory figures.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
from markdown_table import as_markdown

import qenv


def measure(*arguments: object, **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes of a fresh Python process."""
    start, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, usage.ru_maxrss / 1_000


def late_over_early() -> float:
    """Candidates on a cut and a tiny δ, so that no episode ends."""
    warnings.simplefilter("ignore", qenv.InputWarning)
    envs = gym.make_vec("qenv/Paper-v0", 256, ability=7, delta=1e-12, max_questions=10**5)
    envs.reset(seed=0)
    seconds, actions = [], np.full(256, 6)
    for _ in range(50_000):
        start = time.perf_counter()
        envs.step(actions)
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds[-1_000:]) / np.median(seconds[5:1_005]))


def reading(folder: Path, items: int, examinees: int) -> tuple[float, float]:
    """A bank, and answers to its first 50 items."""
    rng = np.random.default_rng(0)
    bank, answers = folder / "bank.csv", folder / "answers.csv"
    table = np.column_stack([rng.uniform(0.5, 2, items), rng.normal(size=items)])
    np.savetxt(bank, table, "%.4f", ",", header="a,b", comments="")
    block = "".join(",".join(map(str, row)) + "\n" for row in rng.integers(2, size=(1_000, 50)))
    with answers.open("w") as file:
        file.write(",".join(map(str, range(1, 51))) + "\n")
        file.writelines([block] * (examinees // 1_000))
    code = f"import qenv; qenv.read_responses({str(answers)!r}, qenv.read_bank({str(bank)!r}))"
    return measure("-W", "ignore", "-c", code)


def main() -> None:
    compare = ("-m", "qenv", "compare", "--task", "Placement", "--agents", "plugin", "--episodes")
    with tempfile.TemporaryDirectory() as scratch:
        cold, warm = (measure(*compare, 10, NUMBA_CACHE_DIR=scratch)[0] for _ in range(2))
        measure(*compare, 10)
        one, two = (measure(*compare, 2_000_000, "--jobs", jobs)[0] for jobs in (1, 2))
        _, megabytes = measure(*compare, 1_000_000, "--out", Path(scratch) / "out")
        reads = [reading(Path(scratch), 10_000 * k, 100_000 * k) for k in (1, 10)]
    help_seconds = min(measure("-m", "qenv", "--help")[0] for _ in range(5))
    figures = {
        "a step near question 50,000, over one near question 500": f"{late_over_early():.2f}",
        "two cores over one (2 million episodes)": f"{one / two:.2f} ({one:.0f} s and {two:.0f} s)",
        "peak memory, a million episodes with the report": f"{megabytes:.0f} MB",
        "`qenv --help`": f"{help_seconds:.2f} s",
        "compilation, once after installing": f"{cold - warm:.1f} s",
        "reading 10,000 items and 100,000 examinees": "{:.1f} s, {:.0f} MB".format(*reads[0]),
        "reading 100,000 items and a million examinees": "{:.1f} s, {:.0f} MB".format(*reads[1]),
    }
    print(as_markdown([{"what": what, "measured": value} for what, value in figures.items()]))


if __name__ == "__main__":
    main()
