"""A gradebook with half marks, from the file through calibration to the replay and the report."""

import numpy as np
import pandas as pd
import pytest
from helpers import quietly

import qenv
from qenv.evaluation import load_results

PROBLEM = ("--cuts=60%", "--zone", 0.5, "--threshold", "betting", "--agents", "lookahead")


@pytest.fixture
def marks(tmp_path, monkeypatch):
    """Ten items marked 0, 0.5 or 1, five marked 0 to 3, and one on which everyone earns 1."""
    rng = np.random.default_rng(0)
    abilities = rng.normal(size=(400, 1))
    columns = {}
    for item in range(15):
        steps, worth = ([-0.7, 0.3], 0.5) if item < 10 else ([-1, 0, 1], 1)
        performance = abilities + rng.logistic(scale=0.6, size=(400, 1)) + rng.normal(0, 0.3)
        columns[f"Q{item + 1}"] = worth * (performance > steps).sum(axis=1)
    table = pd.DataFrame(columns | {"Q16": 1}, index=[f"s{k}" for k in range(400)])
    monkeypatch.chdir(tmp_path)
    table.to_csv("marks.csv", index_label="student")
    return table


@pytest.mark.parametrize("model", ["GRM", "GPCM"])
def test_a_fitted_bank_is_read_back_with_its_scores_and_points(cli, marks, model):
    result = cli(
        "calibrate", "marks.csv", "--partial-credit", "keep", "--model", model, "--out", "bank.csv"
    )
    assert result.code == 0, result.err
    with quietly():
        fitted, read = qenv.calibrate("marks.csv", model), qenv.read_bank("bank.csv")
        cuts = [
            qenv.task("Bank", bank=bank, cuts=["60%"], zone=0.5).cuts[0] for bank in (fitted, read)
        ]
    assert read.max_scores.tolist() == [2] * 10 + [3] * 5
    assert read.is_graded.all() == (model == "GRM")
    assert cuts[1] == pytest.approx(cuts[0], abs=1e-3)

    # At the cut, the expected mark is 60% of the 26 points, counting the item that was left out.
    chances = qenv.Problem(read, cuts=[0], zone=0.5).model.chances(np.arange(15), cuts[1])
    expected = (chances @ np.arange(4)) @ ([0.5] * 10 + [1] * 5) + 1
    assert expected == pytest.approx(0.6 * 26, abs=0.01)


@pytest.mark.slow
def test_a_replay_on_held_out_folds_reports_each_examinees_own_mark(cli, marks):
    options = ("--partial-credit", "keep", "--model", "GRM", "--out", "report")
    result = cli("compare", "--responses", "marks.csv", *options, *PROBLEM)
    assert result.code == 0, result.err
    examinees = pd.read_csv("report/examinees.csv", index_col="examinee")
    assert examinees["mark"][marks.index].tolist() == pytest.approx(
        100 * marks.sum(axis=1) / 26, abs=0.01
    )
    [row] = load_results("report").rows
    assert row.mean_questions < 12
    assert row.mark_agreement > 0.88
