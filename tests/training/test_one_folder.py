"""Two training runs that are given one folder: neither may replace the other's policy."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import needs_torch

import qenv
from qenv.agents.learned import Network
from qenv.support.storage import holding
from qenv.training.recipe import recipe_for
from qenv.training.run import train_with

pytestmark = [pytest.mark.slow, needs_torch]

SMALL = {"steps": 2_000, "envs": 32, "validation_episodes": 4}
PAUSED_HALFWAY = f"""
import pathlib, sys, qenv
from qenv.training.recipe import recipe_for
from qenv.training.run import train_with

def pause(done, due):
    if done > due / 2:
        print("halfway", flush=True)
        sys.stdin.read()

problem = qenv.task("Tiny")
recipe = recipe_for(problem, "dqn", **{SMALL}, options=dict(learning_starts=1_500))
train_with(problem, recipe, 0, pathlib.Path(sys.argv[1]), pause)
"""


def run(name, algo, seed, out, progress=None):
    problem = qenv.task(name)
    options = {"settings": [{}]} if algo == "general" else {"learning_starts": 1_500}
    recipe = recipe_for(problem, algo, **SMALL, options=options)
    return train_with(problem, recipe, seed, out, progress)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(("name", "algo"), [("Tiny", "dqn"), ("AnyBank", "general")])
def test_a_second_run_is_refused_during_the_first_and_after_it(name, algo, tmp_path, caplog):
    rivals = []

    def start_rivals(done, due):  # before the first checkpoint, when the folder looks unused
        if not rivals:
            rivals.extend(pool.submit(run, name, algo, seed, tmp_path) for seed in (0, 1))
            for rival in rivals:
                with pytest.raises(qenv.InputError, match="is in use by another run"):
                    rival.result(timeout=20)

    with ThreadPoolExecutor() as pool:
        run(name, algo, 0, tmp_path, start_rivals)
    assert (len(rivals), Network.load(tmp_path).description["seed"]) == (2, 0)
    before = contents(tmp_path)
    with pytest.raises(qenv.InputError, match="it has seed = 0, not 1"):
        run(name, algo, 1, tmp_path)
    with holding(tmp_path), caplog.at_level("INFO", "qenv"):  # to read it takes no lock
        run(name, algo, 0, tmp_path)
    assert "nothing was trained" in caplog.text
    assert contents(tmp_path) == before


def test_a_killed_run_frees_its_folder_and_resumes(tmp_path, cli, caplog):
    command, seen = [sys.executable, "-c", PAUSED_HALFWAY, tmp_path], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline().strip() == b"halfway"
        second = cli("train", "--task=Tiny", "--seed=1", "--out", tmp_path)
        first.kill()
    assert (second.code, "is in use by another run" in second.err) == (2, True)
    with caplog.at_level("INFO", "qenv"):
        run("Tiny", "dqn", 0, tmp_path, lambda done, due: seen.append(done))
    assert 0 < seen[0] < Network.load(tmp_path).description["steps"]
    assert f"from step {seen[0]:,}" in caplog.text
