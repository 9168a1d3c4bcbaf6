"""A cut in percent counts every item of the file, by its points."""

import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import DATA, FIXTURES, needs_data, quietly

import qenv
from qenv.bank.marking import Marking, with_marking
from qenv.evaluation import compare, load_results, run_study
from qenv.problem import origin_of
from qenv.responses import marks_of

CASES = FIXTURES / "cases" / "answers"
EASY, WEIGHTS = CASES / "pass_mark_easy_items.csv", CASES / "pass_mark_weights.csv"
POINTS = {EASY: np.ones(24), WEIGHTS: np.repeat([1, 6], [12, 4])}
OPTIONS = "--cuts=70%", "--zone=0.3", "--threshold=betting", "--agents=cut"
each_file = pytest.mark.parametrize("path", POINTS, ids=lambda path: path.stem)


def true_marks(path):
    return 100 * pd.read_csv(path, index_col=0).sum(axis=1).to_numpy() / POINTS[path].sum()


def fitted(path):
    with quietly():
        return qenv.calibrate(path)


def cut_of(bank):
    with quietly():
        return qenv.task("Bank", bank=bank, cuts=["70%"], zone=0.3).cuts[0]


@pytest.mark.parametrize(("path", "passes"), [(EASY, 18), (WEIGHTS, 6)])
@pytest.mark.slow
def test_the_whole_test_passes_as_many_as_the_marks_do(path, passes, cli, tmp_path):
    (row,) = cli("compare", "--responses", path, *OPTIONS, "--out", tmp_path, "--json").json()
    written, marks = pd.read_csv(tmp_path / "examinees.csv"), true_marks(path)
    np.testing.assert_allclose(written["mark"], marks, atol=1e-6)
    assert written.whole_test_grade.sum() == (marks >= 70).sum() == passes
    assert row["mark_agreement"] == (written.grade == (marks >= 70)).mean()
    assert row["mark_agreement_low"] < row["mark_agreement"] <= row["mark_agreement_high"]
    assert load_results(tmp_path).rows[0].mark_agreement == row["mark_agreement"]
    assert ">mark agreement<" in (tmp_path / "report.html").read_text("utf-8")


@each_file
def test_the_cut_is_the_ability_that_expects_the_mark(path):
    bank, table = fitted(path), pd.read_csv(path, index_col=0)
    chances = (table > 0).mean()
    chances[list(bank.ids)] = plain.items(bank)(np.arange(len(bank)), cut_of(bank))
    assert chances @ POINTS[path] / POINTS[path].sum() == pytest.approx(0.7, abs=1e-4)


@each_file
def test_a_calibrated_file_keeps_the_points_and_the_items_left_out(path, cli, tmp_path):
    cli("calibrate", path, "--out", bank := tmp_path / "bank.csv")
    with pytest.warns(qenv.InputWarning, match="too few examinees"):
        read = qenv.read_bank(bank)
    assert cut_of(read) == pytest.approx(cut_of(fitted(path)), abs=2e-4)
    assert cut_of(qenv.read_bank(read, scale=1)) == cut_of(read)
    assert "points" not in read.layout


@each_file
def test_with_a_plain_bank_the_answers_supply_the_points_and_the_other_items(path, cli, tmp_path):
    bank, items = fitted(path), tmp_path / "items.csv"
    pd.DataFrame({"id": bank.ids, "a": bank.a, "b": bank.b}).to_csv(items, index=False)
    (tmp_path / "s.toml").write_text(
        f'banks = ["items.csv"]\nresponses = "{path}"\ncuts = ["70%"]\nzone = 0.3\n'
        'thresholds = ["betting"]\nagents = ["cut"]\n'
    )
    with quietly():
        bare = qenv.read_bank(items)
        responses = qenv.read_responses(path, bare)
        problem = qenv.task("Bank", bank=bare, cuts=["70%"], zone=0.3, threshold="betting")
        (row,) = compare(problem, ["cut"], responses=responses).rows
        assert run_study(tmp_path / "s.toml").rows == (row,)
    np.testing.assert_allclose(marks_of(responses), true_marks(path))
    assert row.cuts == (cut_of(bank),) != problem.cuts
    result = cli("compare", "--bank", items, "--responses", path, *OPTIONS, "--json")
    assert result.json()[0]["mark_agreement"] == row.mark_agreement
    assert result.err.count("is an expected score") == 1


@pytest.mark.parametrize(
    "text",
    [
        "name,x /1,y /3,z /6\nAl,1,0,6\nBo,0,3,\n",
        "name,x （1 pt）,y （3 pts）,z (6 pts)\nAl,1,0,6\nBo,0,3,\n",
        "name,x,y,z\nPoints Possible,1,3,6\nAl,1,0,6\nBo,0,3,\n",
        "name,x,y,z,total\nAl,1,0,6,7\nBo,0,3,,3\n",
        "name,item,score,max_score\nAl,x,1,1\nAl,y,0,3\nAl,z,6,6\nBo,x,0,1\nBo,y,3,3\n",
        "item,max points,Al,Bo\nx,1,1,0\ny,3,0,1\nz,6,1,\n",
    ],
)
def test_points_are_read_from_every_layout_that_states_them(text, tmp_path):
    (path := tmp_path / "answers.csv").write_text(text, "utf-8")
    with quietly():
        assert marks_of(qenv.read_responses(path)).tolist() == [70, 75]
        if "max_score" not in text:  # where an absent row is not a blank
            assert marks_of(qenv.read_responses(path, blanks="wrong")).tolist() == [70, 30]


def test_other_items_that_cannot_be_read_are_said_to_be_left_out_of_the_marks(caplog, tmp_path):
    (path := tmp_path / "answers.csv").write_text("name,x,y,essay\nAl,1,0,3\nBo,1,1,2\nCy,0,0,3\n")
    with quietly(), caplog.at_level("INFO", "qenv"):
        responses = qenv.read_responses(path, qenv.Bank(b=[0, 1], ids="xy"))
    assert marks_of(responses).tolist() == [50, 100, 0]
    assert "Marks count only the bank's items" in caplog.text


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"points": [1, "many", 2]}, "counts each item as 1"),
        ({"left_out_points": [2, 2, 2]}, "counts each item as 1"),
        ({"a": [1, -1, 1]}, "does not count the items that were left out"),
    ],
)
def test_what_a_banks_mark_cannot_count_is_said(columns, said, caplog):
    with quietly(), caplog.at_level("INFO", "qenv"):
        cut = cut_of(qenv.read_bank({"a": [1, 1, 1], "b": [0, 0, 0]} | columns))
    assert cut == pytest.approx(np.log(0.7 / 0.3), abs=1e-4)
    assert said in caplog.text


def test_a_cut_that_is_no_mark_has_no_mark_agreement(cli):
    result = cli("compare", "--responses", WEIGHTS, "--cuts=0", "--agents=cut", "--json")
    assert result.json()[0]["mark_agreement"] is None


def test_a_mark_without_its_percent_sign_is_pointed_out(cli):
    result = cli("compare", "--responses", WEIGHTS, "--cuts=70")
    assert (result.code, "write 70%" in result.err) == (2, True)


def test_an_exam_that_0_2_0_began_goes_on_with_the_cut_that_it_had(tmp_path):
    table = {"a": [2] * 40, "b": np.linspace(-2, 2, 40)}
    then, now = (
        qenv.task("Bank", bank=own, cuts=["70%"], zone=0.6)
        for own in (table, table | {"points": [1] * 30 + [5] * 10})
    )
    exam = qenv.Exam(then, "cut")
    exam.ask()
    exam.record(True)
    exam.save(tmp_path / "exam.json")
    with pytest.warns(qenv.InputWarning, match="ignored points"):
        resumed = qenv.Exam.load(tmp_path / "exam.json", now, "cut")
    assert resumed.problem.cuts == then.cuts != now.cuts
    assert resumed.history == exam.history


@needs_data
@pytest.mark.slow
def test_real_marks(cli, tmp_path):
    options = "--cuts=70%", "--threshold=betting", "--agents=plugin", "--json", "--responses"
    (row,) = cli("compare", *options, DATA / "credential_responses.csv").json()
    assert 0.92 < row["mark_agreement"] < 0.95 < row["agreement"]
    cli("compare", *options, DATA / "swebench_verified.jsonl", "--out", tmp_path)
    written = pd.read_csv(tmp_path / "examinees.csv")
    assert (written["mark"] >= 70).sum() == 33
    assert abs(written.whole_test_grade.sum() - 33) <= 2


EVEN, HARDER = (qenv.Bank(a=2, b=np.full(60, b)) for b in (0.0, 0.5))
each_replace = pytest.mark.parametrize("replace", [dataclasses.replace, qenv.Problem.replace])


def cut_for(share, difficulty=0.0):
    return pytest.approx(difficulty + np.log(share / (1 - share)) / 2, abs=1e-4)


def marked():
    return qenv.task("Bank", bank=EVEN, cuts=["70%"])


@each_replace
def test_a_copy_keeps_its_marks_and_what_was_assumed(replace):
    for problem in (marked(), pickle.loads(pickle.dumps(marked())), copy.deepcopy(marked())):
        changed = replace(replace(problem, delta=0.1), ability_range=(-20, 20))
        assert (origin_of(changed).marks, origin_of(changed).assumed) == (("70%",), ("zone",))
        assert changed.cuts == problem.cuts == (cut_for(0.7),)
    wider = replace(marked(), zone=0.4)
    assert (origin_of(wider).marks, origin_of(wider).assumed) == (("70%",), ())


@each_replace
def test_marks_go_when_the_cuts_no_longer_stand_for_them(replace, caplog):
    assert origin_of(replace(marked(), cuts=[0.2])).marks == ()
    renamed = qenv.Bank(a=EVEN.a, b=EVEN.b, ids=range(60))
    assert origin_of(replace(marked(), model=renamed)).marks == ("70%",)
    assert "no longer" not in caplog.text
    for bank in (HARDER, with_marking(EVEN, Marking(np.ones(60), other_points=9))):
        moved = replace(marked(), model=bank)
        assert (origin_of(moved).marks, moved.cuts) == ((), (cut_for(0.7),))
    assert caplog.text.count("no longer stand for 70%") == 2


@each_replace
def test_a_copy_takes_marks_as_task_does(replace, caplog):
    changed = replace(marked(), model=HARDER, cuts=[-0.5, "80%"])
    assert (origin_of(changed).marks, changed.cuts) == ((-0.5, "80%"), (-0.5, cut_for(0.8, 0.5)))
    assert caplog.text.count("is an expected score of 80.0%") == 1
    assert "no longer" not in caplog.text
    assert qenv.Problem(HARDER, cuts=[-0.5, "80%"]).cuts == changed.cuts
    with pytest.raises(qenv.InputError, match="so it needs a bank"):
        replace(qenv.task("Quick"), cuts=["70%"])


@pytest.mark.slow
def test_a_replay_of_a_copy_is_compared_with_the_marks():
    with quietly():
        problem = qenv.task("Bank", bank=fitted(WEIGHTS), cuts=["70%"], zone=0.3)
        ours, theirs = (
            compare(own, ["cut"], responses=qenv.read_responses(WEIGHTS, own.bank)).rows[0]
            for own in (dataclasses.replace(problem, delta=0.1), problem.replace(delta=0.1))
        )
    assert ours.mark_agreement == theirs.mark_agreement > 0.5


def test_the_marks_of_a_problem_that_0_3_0_pickled_follow_the_same_rules():
    problem, *_ = pickle.loads((FIXTURES / "objects-0.3.0.pickle").read_bytes())
    assert (
        origin_of(dataclasses.replace(problem, delta=0.1)).marks == origin_of(problem).marks != ()
    )
    assert origin_of(dataclasses.replace(problem, cuts=[0.123])).marks == ()
