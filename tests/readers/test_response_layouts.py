"""The layouts of recorded answers, the checks on a reading, and the options that settle it."""

import logging
import zipfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, FIXTURES, needs_data

import qenv
from qenv.readers.responses import inspect_responses
from qenv.readers.responses.options import RESPONSE_ROLES
from qenv.responses import digest_of

CASES = FIXTURES / "cases" / "answers"
BANK = qenv.Bank(b=[-1.5, 0.25, 2], ids=["K1", "K2", "K3"])
NUMBERED = qenv.Bank(b=[-1.5, 0.25, 2])
TWO = [[1, 1, 0], [1, 0, 0]]
LINE = '{"subject_id": "m1", "responses": {"K1": 1, "K2": null, "K3": false}}\n'
MOODLE = """\
Last name,First name,Email address,State,Started on,Grade/5.00,Q. 1 /2.00,Q. 2 /0.50,Q. 3 /2.50
Ng,Al,al@example.org,Finished,3 May 2024  1:05 PM,2.50,2.00,0.50,0.00
Oz,Bo,bo@example.org,Finished,3 May 2024  1:06 PM,2.00,2.00,0.00,0.00
"""
CANVAS = """\
Student,ID,SIS User ID,SIS Login ID,Section,K1 (71),K2 (72),K3 (73),Current Score,Final Grade
,,,,,Manual Posting,Manual Posting (scores hidden),,,
    Points Possible,,,,,2.00,1.00,5.00,(read only),(read only)
"Ng, Al",11,s1,al,A,2.00,1.00,0.00,37.50,F
"Oz, Bo",12,s2,bo,A,2.00,EX,N/A,100.00,A
"Student, Test",13,,f00,A,0.00,0.00,0.00,0.00,F
"""
CANVAS_QUIZ = """\
name,id,section,attempt,71: Two and two?,1.0,72: Is it odd?,2.0,n correct,n incorrect,score
Al,11,A,2,4,1.0,False,2.0,2,0,3.0
Bo,12,A,1,5,0.0,False,2.0,1,1,2.0
Al,11,A,1,4,1.0,True,0.0,1,1,1.0
"""


@pytest.fixture
def read(tmp_path):
    def from_text(content, bank=BANK, **options):
        (tmp_path / "answers.csv").write_text(content)
        return qenv.read_responses(tmp_path / "answers.csv", bank, **options)

    return from_text


@pytest.mark.parametrize("has_bank", [True, False])
@pytest.mark.parametrize(
    ("name", "bank", "expected", "warning"),
    [
        ("zero_based_wide.csv", NUMBERED, [[1, 0, 0], [1, 1, 0]], None),
        ("v_columns_wide.csv", NUMBERED, TWO, None),
        ("headerless_wide.txt", NUMBERED, [*TWO, [0, 0, 0]], None),
        ("long_choice.csv", BANK, TWO, "not response; --columns answer=NAME"),
        ("long_row_id.csv", BANK, TWO, "not id; --columns examinee=NAME"),
        ("long_accuracy.csv", BANK, TWO[:1], None),
        ("long_model.csv", BANK, TWO[:1], None),
        ("points_row.csv", BANK, TWO, "left out row 2"),
        ("pyirt_responses.jsonlines", BANK, TWO, None),
        ("quiz_grades.csv", CASES / "quiz_bank.csv", TWO, "left out row 4"),
    ],
)
def test_the_cases(name, bank, expected, warning, has_bank):
    bank = qenv.read_bank(bank) if isinstance(bank, Path) else bank
    with pytest.warns(qenv.InputWarning, match=warning) if warning else nullcontext():
        responses = qenv.read_responses(CASES / name, bank if has_bank else None)
    assert responses.matrix().tolist() == expected


def test_items_in_rows(read):
    path = CASES / "items_in_rows.csv"
    for responses in (
        qenv.read_responses(path, BANK),
        qenv.read_responses(path, columns={"item": "1"}),
        qenv.read_responses(pd.read_csv(path, index_col=0), BANK),
        read("item,model-a,model-b\nK1,1,1\nK2,1,0\nK3,0,0\n", None),
        read("item,model-a,model-b\n3,0,0\n1,1,1\n2,1,0\n", NUMBERED),
    ):
        assert (responses.examinees, responses.matrix().tolist()) == (("model-a", "model-b"), TWO)


@pytest.mark.parametrize("bank", [BANK, NUMBERED, None])
@pytest.mark.parametrize("form", [np.array, pd.DataFrame, list, lambda x: np.array(x, bool)])
def test_arrays_go_by_position(form, bank):
    assert qenv.read_responses(form(TWO), bank).matrix().tolist() == TWO


def test_a_row_of_group_names_is_not_the_header(read):
    responses = read(",Algebra,Algebra,Shape\nname,x,y,z\nAl,1,1,0\nBo,1,0,0\n", None)
    assert (responses.items, responses.matrix().tolist()) == (tuple("xyz"), TWO)


def test_positions(read):
    assert read(",0,1,2\n0,1,1,0\n1,1,0,0\n", NUMBERED).matrix().tolist() == TWO
    assert read("1,1,\n1,0,\n", NUMBERED).matrix().tolist() == [[1, 1, -1], [1, 0, -1]]
    with pytest.warns(qenv.InputWarning, match="not in the bank: note"):
        assert read("0,1,2,note\n1,1,0,a\n1,0,0,b\n", NUMBERED).matrix().tolist() == TWO
    gapped = qenv.Bank(b=[0, 1], ids=["1", "3"], left_out=["2"])
    assert read("1,1,0\n1,0,0\n", gapped).matrix().tolist() == [[1, 0], [1, 0]]
    masked = np.ma.masked_equal([[1, 9, 0]], 9)
    assert qenv.read_responses(masked, BANK).matrix().tolist() == [[1, -1, 0]]


@pytest.mark.parametrize("ids", [None, ["Q. 1", "Q. 2", "Q. 3"], ["q1", "q2", "q3"], "123"])
def test_a_moodle_quiz(read, ids):
    responses = read(MOODLE, ids and qenv.Bank(b=[0, 0, 0], ids=list(ids)))
    assert (responses.examinees[0], responses.matrix().tolist()) == ("al@example.org", TWO)


def test_a_moodle_quiz_with_blanks_and_attempts(read):
    content = MOODLE + "Ng,Al,al@example.org,Finished,3 May 2024  9:00 AM,2.50,-,0.00,2.50\n"
    with pytest.raises(qenv.InputError, match=r"al@example.org.*--attempts first"):
        read(content, None)
    with pytest.warns(qenv.InputWarning, match="--blanks wrong"):
        assert read(content, None, attempts="first").matrix().tolist() == [TWO[1], [-1, 0, 1]]
    responses = read(content, None, attempts="first", blanks="wrong")
    assert responses.matrix().tolist() == [TWO[1], [0, 0, 1]]


@pytest.mark.parametrize("bank", [BANK, None])
def test_a_canvas_gradebook(read, bank):
    with pytest.warns(qenv.InputWarning, match="points possible|test student") as caught:
        responses = read(CANVAS, bank, blanks="wrong")
    assert len(caught) == 2
    assert responses.examinees == ("11", "12")
    assert responses.matrix().tolist() == [[1, 1, 0], [1, -1, -1]]


@pytest.mark.parametrize("bank", [qenv.Bank(b=[0, 1], ids=["71", "72"]), None])
def test_a_canvas_quiz_lists_the_latest_attempt_first(read, bank):
    responses = read(CANVAS_QUIZ, bank, attempts="first")
    assert (responses.examinees, responses.items) == (("12", "11"), ("71", "72"))
    assert responses.matrix().tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize("bank", [BANK, None])
@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("name,K1 (2 pts),K2 [out of 20],K3 /1\nAl,2,20,0\nBo,2,0,0\n", None),
        ("name,K1,K2,K3\nAl,2,20,0\nBo,2,0,0\nMax points,2,20,3\n", "points possible"),
        ("name,K1,K2,K3,Total\nAl,2,20,0,22\nBo,2,0,0,2\n", None),
        (
            "user,item,score,max_score\nA,K1,2,2\nA,K2,1,1\nA,K3,0,4\nB,K1,2,2\nB,K2,0,1\nB,K3,0,4",
            None,
        ),
    ],
)
def test_full_marks_are_right(read, content, warning, bank):
    with pytest.warns(qenv.InputWarning, match=warning) if warning else nullcontext():
        assert read(content, bank).matrix().tolist() == TWO


@pytest.mark.parametrize(
    ("content", "bank", "message"),
    [
        (MOODLE.replace("2.00,0.50", "3.00,0.50"), None, "row 2, column 'Q. 1 /2.00'.*above"),
        ("name,K1 /2,K2 /2,K3 /2\nAl,1,0,2\n", BANK, "'1' is neither 0 nor the full 2"),
        ("name,K1,K2,K3\nAl,9,0,1\nBo,0,0,1\n", BANK, "Points Possible"),
        ("user,item,score,max_score\nA,K1,1,2\n", BANK, "--partial-credit full"),
        ("item,m1,m2\nK1,1,0.5\nK2,0,1\nK3,0,1\n", BANK, "--partial-credit full"),
        ("name,K1,K2,K3\nKEY,1,0,1\nAl,1,1,1\n", BANK, "answer key"),
        ("1,0\n0,1\n", BANK, "cannot be matched by position"),
        ("0,1,2,3\n1,0,1,1\n", NUMBERED, "cannot be matched by position"),
        ("x,y,z\n1,0,\n0,1,1\n", NUMBERED, "no column"),
        ("id,x,y\n1,1,0\n2,0,1\n3,1,1\n", NUMBERED, "no column"),
        ("id,item,correct\n1,K1,1\n2,K2,0\n3,K1,0\n", BANK, "row counter.*--columns examinee="),
        ("who,item,correct\nA,K1,1\nA,K2,0\n", None, "--columns examinee=NAME"),
        ("user,item,ok\nA,K1,1\nA,K2,0\n", None, "--columns answer=NAME"),
        ("user,item,ok\nA,K1,1\nA,K2,0\n", BANK, "--columns answer=NAME"),
        ("who,item,ok\nA,K1,1\nA,K2,0\n", BANK, "--columns answer=NAME"),
        ("who,what,ok\nA,K1,1\nA,K2,0\n", BANK, "row 1.*--columns item=NAME"),
        ("x,y,z\n1,0,1\n#DIV/0!,1,1\n0,0,1\n", None, "row 3, column 'x'"),
        ("name,K1,K2,K3\nAl,1,0,1\nBo,0,Inf,1\n", BANK, "'Inf' is not an answer"),
        (LINE * 2, BANK, "line 2.*--attempts first"),
        (LINE + "{", BANK, "line 2"),
        (LINE.replace("null", "0.5"), None, "line 1, item 'K2'.*--partial-credit keep"),
        (LINE.replace("null", "[1]"), None, "not an answer"),
        (LINE.replace("K2", "K1"), None, "'K1' is given twice"),
        (LINE.replace("subject_id", "model"), None, "--columns examinee=NAME"),
        ('{"a":' * 100_000, None, "line 1"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(read, content, bank, message):
    with pytest.raises(qenv.InputError, match=message):
        read(content, bank)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"person": "user"}}, f"no role 'person'; use {', '.join(RESPONSE_ROLES)}"),
        ({"columns": {"answer": "ok"}}, "answer=ok is none of the columns"),
        ({"columns": {"answer": "item", "item": "item"}}, "two roles"),
        ({"columns": "answer=ok"}, "must map"),
        ({"blanks": "zero"}, "skip or wrong"),
        ({"attempts": "last"}, "only or first"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(qenv.InputError, match=message):
        read("user,item,correct\nA,K1,1\n", **options)


def test_columns_settle_a_reading(read):
    chosen = qenv.read_responses(CASES / "long_choice.csv", BANK, columns={"answer": "response"})
    assert chosen.matrix()[0].tolist() == [0, 1, 1]
    columns = {"examinee": "who", "item": "what", "answer": "ok"}
    assert read("ok,what,who\n1,x,A\n0,y,A\n", None, columns=columns).matrix().tolist() == [[1, 0]]
    assert read("K1,K2,K3,nr\n1,0,1,7\n", columns={"examinee": "nr"}).examinees == ("7",)
    assert read(LINE.replace("subject_id", "m"), columns={"examinee": "m"}).examinees == ("m1",)


@pytest.mark.parametrize(
    "content",
    [
        "name,K1,K2,K3\nAl,1,,0\nBo,,,\n",
        "user,item,correct\nAl,K1,1\nAl,K2,\nAl,K3,0\nBo,K1,\n",
        "item,Al,Bo\nK1,1,\nK2,,\nK3,0,\n",
        LINE + '{"subject_id": "Bo", "responses": {"K1": null}}',
    ],
)
@pytest.mark.parametrize(("blanks", "expected"), [("skip", -1), ("wrong", 0)])
def test_blanks_never_make_an_absentee_fail(read, content, blanks, expected):
    with pytest.warns(qenv.InputWarning, match="no answers: Bo"):
        assert read(content, blanks=blanks).matrix().tolist() == [[1, expected, 0]]


def test_first_attempts(read):
    with pytest.raises(qenv.InputError, match="--attempts first"):
        qenv.read_responses(CASES / "long_retry.csv", BANK)
    with pytest.warns(qenv.InputWarning, match="never asked: K2"):
        responses = qenv.read_responses(CASES / "long_retry.csv", BANK, attempts="first")
    assert responses.matrix().tolist() == [[0, -1, 0]]
    dated = "user,item,correct,date\nA,x,1,2024-05-02\nA,y,1,2024-05-02\nA,x,0,2024-05-01\n"
    assert read(dated, None, attempts="first").matrix().tolist() == [[0, 1]]
    with pytest.warns(qenv.InputWarning, match="follows the file's order"):
        assert read(dated.replace("-", "/"), None, attempts="first").matrix().tolist() == [[1, 1]]
    assert read(LINE + LINE.replace(": 1", ": 0"), attempts="first").matrix()[:, 0] == [1]
    with pytest.warns(qenv.InputWarning, match="another person"):
        assert read("name,K1,K2,K3\nAl,1,1,0\nAl,1,0,0\n").matrix().tolist() == TWO


def test_answers_are_checked_against_the_difficulties():
    rng, bank = np.random.default_rng(0), qenv.Bank(b=np.linspace(-2, 2, 30))
    answers = rng.random((200, 30)) < bank(np.arange(30), rng.normal(size=(200, 1)))
    assert len(qenv.read_responses(answers, bank)) == 200
    assert len(qenv.read_responses(~answers[:10], bank)) == 10  # too few to tell
    for misread in (~answers, answers[:, rng.permutation(30)]):
        with pytest.warns(qenv.InputWarning, match="do not fall as the share right rises"):
            qenv.read_responses(misread, bank)


def test_the_reading_is_shown(caplog):
    with caplog.at_level(logging.INFO, "qenv"):
        qenv.read_responses(CASES / "long_model.csv", BANK)
    reading = inspect_responses(CASES / "long_model.csv", BANK)
    (line,) = caplog.messages
    assert line.startswith("Read 1 examinee (m1) on 3 items")
    assert "answer: column 'acc'" in line
    assert "a row for each answer" in reading.summary
    assert list(reading.roles.values()) == ["column 'model'", "column 'doc_id'", "column 'acc'"]
    assert reading.rows == [{"examinee": "m1", "K1": "1", "K2": "1", "K3": "0"}]


def test_the_layout_does_not_change_the_digest():
    names = ("items_in_rows.csv", "pyirt_responses.jsonlines", "v_columns_wide.csv")
    digests = {digest_of(qenv.read_responses(CASES / name, BANK)) for name in names}
    assert digests == {digest_of(qenv.read_responses(np.array(TWO), BANK))}


def test_json_lines_keep_to_the_limits(read, monkeypatch):
    monkeypatch.setattr("qenv.readers.responses.layouts.pyirt.MOST_EXAMINEES", 1)
    with pytest.raises(qenv.InputError, match="which is the limit"):
        read(LINE + LINE.replace("m1", "m2"))
    monkeypatch.setattr("qenv.readers.responses.opening.MOST_BYTES", 10)
    with pytest.raises(qenv.InputError, match="the limit is"):
        read(LINE)


def workbook(path, rows, stored=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    if stored is not None:
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, part in parts.items():
                for empty in (b"<v></v>", b"<v/>", b"<v />"):
                    part = part.replace(empty, b"<v>%d</v>" % stored)
                archive.writestr(name, part)
    return path


@pytest.mark.parametrize("bank", [BANK, None])
def test_formulas(tmp_path, bank):
    path, rows = tmp_path / "a.xlsx", [["name", "K1", "K2", "K3"], ["Al", 1, "=B2", 0]]
    assert qenv.read_responses(workbook(path, rows, 1), bank).matrix().tolist() == TWO[:1]
    for stored in (None, 0):
        with pytest.raises(qenv.InputError, match="cell C2 holds a formula with no stored value"):
            qenv.read_responses(workbook(path, rows, stored), bank)
    rows = [[*rows[0], "Total"], ["Al", 1, 1, 0, "=SUM(B2:D2)"], ["Mean", "=B2", "=C2", "=D2"]]
    with pytest.warns(qenv.InputWarning, match="left out row 3"):
        assert qenv.read_responses(workbook(path, rows), bank).matrix().tolist() == TWO[:1]


def test_a_formula_in_a_bank(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["id", "a", "b"], ["K1", 1, 0], ["K2", 1, "=C2+1"]])
    with pytest.raises(qenv.InputError, match="cell C3 holds a formula with no stored value"):
        qenv.read_bank(path)


@needs_data
@pytest.mark.parametrize("name", ["credential_responses.csv", "pisa2012_us_math.csv"])
def test_real_tables_need_no_bank(name):
    table = pd.read_csv(DATA / name).dropna(how="all")
    assert (qenv.read_responses(DATA / name).matrix() == table.fillna(-1)).all(axis=None)


@needs_data
def test_real_json_lines_need_no_bank():
    path = DATA / "swebench_verified.jsonl"
    table = pd.DataFrame(list(pd.read_json(path, lines=True).responses))
    assert (qenv.read_responses(path).matrix() == table.fillna(-1)).all(axis=None)


def test_a_name_that_two_columns_have_is_refused(read):
    content = "who,item,score,score\nA,K1,1,0\nA,K2,1,1\nA,K3,0,1\n"
    with pytest.raises(qenv.InputError, match="row 1: --columns answer=score names several"):
        read(content, columns={"examinee": "who", "answer": "score"})
    by_number = read(content, columns={"examinee": "who", "answer": "4"})
    assert by_number.matrix().tolist() == [[0, 1, 1]]


def test_a_name_of_punctuation_alone_is_not_a_column_with_no_heading(read):
    with pytest.raises(qenv.InputError, match="examinee=# is none of the columns"):
        read(",K1,K2,K3\nAl,1,0,1\n", columns={"examinee": "#"})
