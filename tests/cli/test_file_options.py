"""``qenv inspect``, and the options that settle a reading, in commands and in studies."""

import pandas as pd
import pytest
from helpers import FIXTURES, ROOT, quietly

import qenv
from qenv.evaluation import run_study

BANKS, ANSWERS = FIXTURES / "cases" / "banks", FIXTURES / "cases" / "answers"


@pytest.fixture
def odd_files(tmp_path):
    """A bank and answers whose headings say nothing, with a blank and a second attempt."""
    bank, answers = tmp_path / "bank.csv", tmp_path / "answers.csv"
    bank.write_text("id,p1,p2\n" + "".join(f"K{k},3,{k / 50 - 0.2}\n" for k in range(20)))
    rows = [f"{who},K{k},{ok}" for who, ok in (("A", 1), ("B", "")) for k in range(20)]
    answers.write_text("\n".join(["who,what,ok", "B,K0,0", *rows, "A,K0,0"]))
    return bank, answers


def table(result):
    return [line.split() for line in result.out.partition("\n\n")[2].splitlines()[2:]]


def test_inspect_shows_a_banks_columns_and_rows(cli):
    result = cli("inspect", BANKS / "irtq_drm.csv")
    assert "  a          par.1\n" in result.out
    assert table(result) == [["K1", "1.2", "-1.5", "0.2", "1"], ["K2", "0.9", "0.25", "0.1", "1"]]
    assert result.err == ""


def test_inspect_shows_answers_in_the_banks_order(cli):
    result = cli("inspect", ANSWERS / "ids_wide.csv", "--bank", BANKS / "ids_second_bank.csv")
    assert table(result) == [["S1", "1", "0", "0"], ["S2", "1", "1", "0"]]


def test_a_frames_index_matches_the_answers():
    bank = qenv.read_bank(pd.read_csv(BANKS / "ids_index_bank.csv", index_col=0))
    responses = qenv.read_responses(ANSWERS / "ids_wide.csv", bank)
    assert responses.matrix().tolist() == [[1, 0, 0], [1, 1, 0]]


def test_with_no_bank_unnamed_rows_are_said_to_be_a_guess(cli):
    assert "--columns item=1" in cli("inspect", ANSWERS / "items_in_rows.csv").out
    result = cli("inspect", ANSWERS / "items_in_rows.csv", "--columns", "item=1")
    assert table(result) == [["model-a", "1", "1", "0"], ["model-b", "1", "0", "0"]]


@pytest.mark.parametrize(
    ("path", "causes", "other"),
    [
        (BANKS / "thresholds.csv", ["polytomous"], "examinee"),
        (ANSWERS / "long_retry.csv", ["--attempts first"], "difficulty"),
        (BANKS / "concerto.csv", ["As a bank", "--columns a=p1,b=p2", "As answers"], "Traceback"),
    ],
)
def test_inspect_refuses_for_the_true_cause(cli, path, causes, other):
    result = cli("inspect", path)
    assert result.code == 2
    assert all(cause in result.err for cause in causes)
    assert other not in result.err


def test_one_list_of_columns_serves_both_files(cli, odd_files, tmp_path):
    bank, answers = odd_files
    roles = {"a": "p1", "b": "p2", "examinee": "who", "item": "what", "answer": "ok"}
    result = cli(
        *("compare", "--bank", bank, "--responses", answers, "--cuts=0", "--zone", 0.3),
        *("--columns", ",".join(map("=".join, roles.items())), "--agents", "fixed"),
        *("--blanks", "wrong", "--attempts", "first", "--out", tmp_path / "out"),
    )
    assert result.code == 0, result.err
    people = pd.read_csv(tmp_path / "out" / "examinees.csv")
    assert people[["examinee", "grade", "decided"]].values.tolist() == [["B", 0, 1], ["A", 1, 1]]

    study = tmp_path / "study.toml"
    study.write_text(
        'banks = ["bank.csv"]\nresponses = "answers.csv"\ncuts = [0]\nzone = 0.3\n'
        'agents = ["fixed"]\nblanks = "wrong"\nattempts = "first"\n[columns]\n'
        + "".join(f'{role} = "{name}"\n' for role, name in roles.items())
    )
    assert run_study(study).episodes(0)["questions"].tolist() == people.questions.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "--columns", "b=x"], "for a file of a bank, and none is being read"),
        (["play", "--columns", "answer=x"], "for a file of answers, and none is being read"),
        (["compare", "--blanks", "wrong"], "go with --responses"),
        (["inspect", "x.csv", "--columns", "b"], "ROLE=NAME"),
        (["inspect", "x.csv", "--columns", "slope=x"], "role"),
    ],
)
def test_an_option_with_nothing_to_act_on_is_refused(cli, arguments, message):
    result = cli(*arguments)
    assert (result.code, message in result.err) == (2, True), result.err


def test_a_stated_scale_is_not_called_assumed(cli):
    result = cli("bound", "--bank", BANKS / "scale_column.csv", "--cuts=0", "--ability", 1)
    assert "scale 1.7." in result.err


def test_a_fitted_bank_takes_another_scale():
    with quietly():
        bank = qenv.calibrate(ROOT / "examples" / "gradebook.csv")
    assert qenv.read_bank(bank, scale=1.7).scale == 1.7
