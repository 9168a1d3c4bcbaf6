"""Reading recorded answers, and replaying them."""

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import DATA, bank_problem, needs_data, quietly, random_bank

import qenv
from qenv.evaluation import compare

BANK = qenv.Bank(b=[-1, 0, 1], ids=["q1", "q2", "q3"], left_out=["essay"])
EXPECTED = [[1, 0, -1], [0, 1, 1]]
WIDE = "person,q1,q2,q3\nAda,1,0,\nBo,0,1,1\n"
LONG = "examinee,item,answer\nAda,q2,0\nBo,q1,0\nAda,q1,1\nBo,q3,1\nBo,q2,1\nAda,q3,NA\n"


@pytest.fixture
def read(tmp_path):
    def from_content(content):
        (tmp_path / "answers.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return qenv.read_responses(tmp_path / "answers.csv", BANK)

    return from_content


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        LONG,
        "Q3;ID;q2 ;Q1;essay\nNA;Ada;FALSE;TRUE;4\n1,0;Bo;1,0;0,0;2\n",
        '"q1" "q2" "q3"\n"Ada" 1 0 NA\n"Bo" 0 1 1\n',
        ("Results, June\n\n" + WIDE).encode("utf-16"),
        LONG.replace("examinee,item,answer", "Student ID,Item ID,Score") + "Bo,essay,4\n",
    ],
)
def test_every_form_gives_the_same_answers(read, content):
    responses = read(content)
    assert (responses.examinees, responses.matrix().tolist()) == (("Ada", "Bo"), EXPECTED)
    assert responses.matrix(1, 2).tolist() == EXPECTED[1:]


def test_a_data_frame():
    frame = pd.DataFrame({"q3": [None, 1], "q1": [1, 0], "q2": [False, True]})
    assert qenv.read_responses(frame, BANK).matrix().tolist() == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("q1,q2,q3,q9\n1,0,,1\n0,1,1,1\n", "1 column not in the bank: q9"),
        (LONG + "Bo,q9,1\n", "1 items not in the bank: q9"),
        (WIDE + "Cy,,,\n", "1 examinees with no answers: Cy"),
        (WIDE + "Total,1,1,1\n", "holds totals"),
    ],
)
def test_what_is_left_out_is_named(read, content, message):
    with pytest.warns(qenv.InputWarning, match=message):
        assert read(content).matrix().tolist() == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("x,y\n1,0\n", r"row 1: no column \(x, y\) is an item"),
        ("q1,q2,q3\n", "no answers"),
        (WIDE + "Cy,1,9,0\n", "row 4, column 'q2': '9' is not an answer"),
        (WIDE + "Cy,1,1,0,1\n", "row 4, column 5"),
        ("q1,q1\n1,0\n", "two columns"),
        (LONG + "Bo,q1,1\n", "row 8, column 'item': the examinee answered this item in row 3"),
        (LONG + "Cy,q1,B\n", "row 8, column 'answer': 'B' is an option chosen"),
        (LONG + ",q1,1\n", "the examinee is missing"),
    ],
)
def test_refusals_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(qenv.InputError, match=message):
        read(content)


def test_the_limit(read, monkeypatch):
    with pytest.raises(qenv.InputError, match="more than 1,000,000 examinees"):
        read("q1,q2,q3\n" + "1,0,1\n" * 1_000_100)
    monkeypatch.setattr("qenv.readers.responses.layouts.long.MOST_EXAMINEES", 1)
    with pytest.raises(qenv.InputError, match="which is the limit"):
        read(LONG)


def test_replay_asks_only_answered_items_and_compares_with_the_whole_test():
    bank, rng = random_bank(60), np.random.default_rng(0)
    answers = (rng.random((40, 60)) < bank(np.arange(60), rng.normal(size=(40, 1)))).astype(float)
    answers[:, :10] = answers[0, 12:] = np.nan
    responses = qenv.read_responses(pd.DataFrame(answers, columns=bank.ids), bank)
    results = compare(bank_problem(bank), ["plugin", "random", "lookahead"], responses=responses)
    for k, row in enumerate(results.rows):
        episodes = results.episodes(k)
        assert (episodes["questions"][0], episodes["decided"][0]) == (2, False)
        assert not any(row.exposure[item] for item in bank.ids[:10])
        assert sum(row.exposure.values()) == pytest.approx(row.mean_questions)
        assert row.agreement == (episodes["grade"] == episodes["true_grade"]).mean()
    for given, estimate in zip(answers, episodes["ability"], strict=True):
        (items,) = np.nonzero(~np.isnan(given))
        curve = plain.log_likelihood(plain.items(bank), items, given[items])
        assert estimate == pytest.approx(plain.maximum(curve, -4, 4), abs=0.005)
    with pytest.raises(qenv.InputError, match="oracle"):
        compare(bank_problem(bank), ["oracle"], responses=responses)


@needs_data
def test_the_credential_exam():
    with quietly():
        problem = qenv.task("Bank", bank=DATA / "credential_bank.csv", cuts=[-0.5], zone=0.3)
    responses = qenv.read_responses(DATA / "credential_responses.csv", problem.bank)
    assert (responses.matrix() == pd.read_csv(DATA / "credential_responses.csv")).all(axis=None)
    (row,) = compare(problem, ["plugin"], responses=responses).rows
    assert row.episodes == 818
    assert row.mean_questions <= 67
    assert row.agreement >= 0.99


def test_under_betting_a_replay_plans_for_the_end_of_each_examinees_own_record():
    """With gaps, an examinee fares as on a bank that holds only the items that they met."""
    bank, rng = random_bank(80), np.random.default_rng(0)
    met = np.arange(80) % 3 == 0
    answers = rng.random((200, 80)) < bank(np.arange(80), rng.normal(size=(200, 1)))
    ids = np.array(bank.ids)[met]
    table = pd.DataFrame(answers[:, met], columns=ids)
    lengths = []
    for items in (bank, qenv.Bank(a=bank.a[met], b=bank.b[met], c=bank.c[met], ids=ids)):
        with quietly():
            responses = qenv.read_responses(table, items)
        problem = bank_problem(items, threshold="betting")
        lengths.append(compare(problem, ["cut"], responses=responses).episodes(0)["questions"])
    assert (lengths[0] == lengths[1]).mean() > 0.98
