"""``qenv inspect``, and the options that settle a reading, in commands and in studies."""

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, ROOT, quietly, random_bank, scores_of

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


@pytest.mark.parametrize(
    "content",
    [
        (BANKS / "bank_with_constant_asymptotes.csv").read_text(),
        "a,b,c,d\n1,0.5,0,1\n1,-1,0,1\n1,2,0,1\n",
        "item,a,b,c,d,anchor,pilot\nK1,1.2,0.31,0,1,1,0\nK2,0.9,-1,0,1,0,1\n",
        "id,a,b,g,anchor\nK1,1.2,0.31,0,1\nK2,0.9,-1,0,0\n",
    ],
)
def test_inspect_agrees_with_bank_where_asymptotes_are_0_and_1(cli, tmp_path, content):
    (path := tmp_path / "bank.csv").write_text(content)
    result, bank = cli("inspect", path), qenv.read_bank(path)
    assert result.out.startswith(f"a bank of {len(bank)} items")
    assert float(table(result)[0][2]) == pytest.approx(bank.b[0], abs=1e-3)


@pytest.mark.parametrize(
    "content",
    ["name,a,b,c,d\nAl,1,0,0,1\nBo,0,1,0,1\n", "item,b,m1,m2\nK1,0.31,1,0\nK2,-1.2,1,1\n"],
)
def test_inspect_still_finds_answers_under_a_banks_headings(cli, tmp_path, content):
    (path := tmp_path / "answers.csv").write_text(content)
    assert cli("inspect", path).out.startswith("2 examinees")


@pytest.mark.parametrize(
    ("content", "start"),
    [
        ("id,p1,p2\nK1,1.2,-0.4\nK2,0.8,1.3\n", "As a bank"),
        ("who,what,ok\nA,K1,1\nA,K2,0\n", "As answers"),
        ("name,Q1,Q2,Q3\nAl,A,B,C\nBo,B,B,D\n", "hold the options chosen, as letters"),
        ("name,Why?,Who?\nAl,it rains,Ann\nBo,no idea,Tom\n", "no column holds marks"),
        ("A,A [Score],B,B [Score]\nx,-- / 0,y,-- / 0\n", "every question is out of 0"),
    ],
)
def test_inspect_gives_the_likelier_cause_first(cli, tmp_path, monkeypatch, content, start):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.csv").write_text(content)
    assert start in cli("inspect", "f.csv").err[:90]


def test_inspect_shows_the_table_the_roles_and_the_values(cli):
    out = cli("inspect", ANSWERS / "one_other_column_blocks_file.csv").out
    roles = dict(line.split(maxsplit=1) for line in out.partition("\n\n")[0].splitlines()[1:])
    assert list(roles) == ["table", "examinee", "item", "answer", "option", "key", "total", "other"]
    assert roles["table"] == "utf-8 text, parted by commas, with the headings in row 1"
    assert (roles["total"], roles["key"][:15]) == ("column 'Earned Points'", "columns PriKey1")


def test_an_option_may_be_repeated(cli, odd_files):
    result = cli(
        *("inspect", odd_files[1], "--attempts", "first", "--items", "K1", "--items", "K0,K2"),
        *("--columns", "examinee=who", "--columns", "item=what,answer=ok"),
    )
    assert "on 3 items" in result.out, result.err


@pytest.mark.slow
def test_every_option_works_in_every_command_and_in_a_study(cli, tmp_path, monkeypatch):
    """Two classes' workbooks, with options chosen, a code, other columns and a key in a file."""
    scores = scores_of(random_bank(21, guessing=0), 120)
    frame = pd.DataFrame(np.where(scores, 2, 3), columns=[f"Q{k}" for k in range(21)])
    frame.iloc[5, 5] = 9
    frame = frame.assign(Score=scores.sum(axis=1), room=scores[:, 0] + 1)
    for name, part in (("a", frame[:50]), ("b", frame[50:])):
        with pd.ExcelWriter(tmp_path / f"{name}.xlsx") as book:
            part[:3].to_excel(book, sheet_name="Trial")
            part.to_excel(book, sheet_name="Final")
    (tmp_path / "key.txt").write_text("2" * 21)
    options = {"key": "key.txt", "items": "Q*", "drop": "Q20", "missing": "9", "sheet": "Final"}
    flags = [part for name, value in options.items() for part in (f"--{name}", value)]
    study = tmp_path / "study.toml"
    study.write_text(
        'responses = ["a.xlsx", "b.xlsx"]\nagents = ["fixed"]\ncuts = [0]\nzone = 0.5\n'
        + "".join(f'{name} = "{value}"\n' for name, value in options.items())
    )
    with quietly():
        studied = run_study(study)
    monkeypatch.chdir(tmp_path)
    assert "120 examinees" in cli("inspect", "a.xlsx", "b.xlsx", *flags).out
    assert "Wrote 20 items" in cli("calibrate", "*.xlsx", "--out", "bank.csv", *flags).out
    compared = cli(
        *("compare", "--responses", "a.xlsx", "--responses", "b.xlsx", "--agents", "fixed"),
        *("--cuts=0", "--zone", 0.5, "--out", "out", "--json", *flags),
    )
    assert compared.json()[0]["mean_questions"] == studied.rows[0].mean_questions
    assert "20 items scored by the key in key.txt" in (tmp_path / "out/report.html").read_text()
    scores = np.ma.masked_where(frame.iloc[:, :20] == 9, scores[:, :20])
    marks = pd.read_csv("out/examinees.csv").mark
    np.testing.assert_allclose(marks, 100 * scores.mean(axis=1), atol=0.01)
    assert "would overwrite" in cli("calibrate", "*.xlsx", "--out", "key.txt", *flags).err
