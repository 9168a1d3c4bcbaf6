"""Replays from answers alone: no examinee meets parameters that were fitted to their answers."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, bank_problem, needs_data, quietly, random_bank

import qenv
from qenv.calibration.folds import replay_for
from qenv.evaluation import compare, load_results, run_study


def gradebook(examinees=400, items=60, seed=0, guessing=0):
    rng = np.random.default_rng(seed)
    bank = random_bank(items, guessing=guessing)
    answers = rng.random((examinees, items)) < bank(
        np.arange(items), rng.normal(size=(examinees, 1))
    )
    names = pd.Index([f"p{k}" for k in range(examinees)], name="student")
    return pd.DataFrame(answers.astype(int), names).add_prefix("q")


def test_each_examinee_gets_the_episode_that_a_bank_fitted_to_the_other_folds_gives():
    table = gradebook().assign(everyone=1)
    with quietly():
        responses = qenv.read_responses(table)
        bank = qenv.calibrate(responses)
        results = compare(bank_problem(bank, zone=0.4), ["cut"], responses=responses, seed=3)
        fold_of = replay_for(bank, responses, 3).fold_of
        assert np.bincount(fold_of).tolist() == [80] * 5
        assert (fold_of != replay_for(bank, responses, 4).fold_of).any()
        for fold in (0, 4):
            others = qenv.calibrate(table[fold_of != fold])
            own = qenv.read_responses(table[fold_of == fold], others)
            expected = compare(bank_problem(others, zone=0.4), ["cut"], responses=own).episodes(0)
            for field in ("questions", "grade", "true_grade"):
                assert (results.episodes(0)[field][fold_of == fold] == expected[field]).all()
    (row,) = results.rows
    assert (row.folds, sum(row.exposure.values())) == (5, pytest.approx(row.mean_questions))


def test_other_examinees_are_replayed_on_the_bank_as_it_is():
    problem = bank_problem(qenv.calibrate(gradebook()), zone=0.4)
    (row,) = compare(problem, ["cut"], responses=qenv.read_responses(gradebook(seed=1))).rows
    assert row.folds == 0


@pytest.mark.slow
def test_from_a_workbook_to_each_examinees_grade_in_one_command(cli, tmp_path):
    table = gradebook().rename(index={"p0": "@cmd"})
    table.to_excel(path := tmp_path / "gradebook.xlsx")
    command = "compare", "--responses", path, "--cuts=70%", "--zone=0.4", "--threshold=betting"
    result = cli(*command, "--agents=lookahead,random", "--out", tmp_path / "out", "--jobs=2")
    assert result.out.startswith("gradebook.xlsx: cut ")
    assert "fitted without them (5 folds)" in result.out
    assert "expected score of 70.0%" in result.err
    written, stored = pd.read_csv(tmp_path / "out/examinees.csv"), load_results(tmp_path / "out")
    first = written[written.run == 0]
    assert list(first.examinee) == ["'@cmd", *table.index[1:]]
    for field in ("grade", "questions", "decided"):
        assert (first[field] == stored.episodes(0)[field]).all()
    assert (first.grade == (table.mean(axis=1) >= 0.7).to_numpy()).mean() > 0.85

    (tmp_path / "s.toml").write_text(
        'responses = "gradebook.xlsx"\ncuts = ["70%"]\nzone = 0.4\nthresholds = ["betting"]\n'
        'agents = ["lookahead", "random"]\n'
    )
    assert run_study(tmp_path / "s.toml").rows == stored.rows


def test_errors_near_the_zone_are_counted_and_a_model_that_does_not_fit_is_warned_of():
    table, truth = gradebook(1_500, 200), random_bank(200, guessing=0)
    answers = table.to_numpy().copy()
    # The most telling items, which every test asks first, are answered at random.
    telling = np.argsort(-truth.a / np.cosh(truth.a * truth.b / 2))[:25]
    answers[:, telling] = np.random.default_rng(0).random((1_500, 25)) < 0.5
    bank = qenv.Bank(a=truth.a, b=truth.b, ids=table.columns)
    fitting = compare(bank_problem(bank), ["cut"], responses=qenv.read_responses(table, bank))
    episodes = pd.DataFrame(fitting.episodes(0))
    near = episodes[episodes.ability.abs().between(0.3, 0.6)]
    assert fitting.rows[0].near_examinees == len(near)
    assert fitting.rows[0].near_error_rate == (near.decided & ~near.correct).mean() < 0.05
    with quietly():
        responses = qenv.read_responses(pd.DataFrame(answers, columns=table.columns), bank)
    with pytest.warns(qenv.InputWarning, match="model does not fit these examinees"):
        compare(bank_problem(bank), ["cut"], responses=responses)


@needs_data
@pytest.mark.slow
def test_booklets_with_most_cells_empty(cli):
    options = "--cuts=50%", "--zone=0.5", "--threshold=betting", "--agents=plugin", "--json"
    (row,) = cli("compare", "--responses", DATA / "pisa2012_us_math.csv", *options).json()
    assert (row["episodes"], row["folds"]) == (4_952, 5)
    assert row["mean_questions"] < 15
    assert row["agreement"] > 0.9
