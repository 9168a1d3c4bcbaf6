"""Which columns are items: by their headings, by their neighbours, and by the user's word."""

import numpy as np
import pandas as pd
import pytest
from answer_files import (
    CASES,
    NAMED_LAYOUTS,
    read,
    said,
    saved,
    table_of,
    warnings_of,
    written,
)
from helpers import DATA, needs_data

import qenv
from qenv.responses import marks_of

ANSWERS = np.random.default_rng(0).integers(0, 2, (60, 6))
ITEMS = ("Q1", "Q2", "Q3", "Q4", "Q5", "Q6")
BANK = qenv.Bank(b=np.zeros(6), ids=ITEMS)
FLAGS, SMALL = np.resize([0, 1, 1], 60), np.resize([1, 2, 3], 60)


def with_column(name, cells, items=None):
    table = table_of(ANSWERS, items)
    table.insert(0, name, cells)
    return table


@pytest.mark.parametrize("layout", NAMED_LAYOUTS)
@pytest.mark.parametrize("bank", [None, BANK])
@pytest.mark.parametrize(
    "choice",
    [
        {"items": "q[1-3],Q5"},
        {"drop": ["Q4", "*6"]},
        {"items": ["Q*"], "drop": "Q4,Q6"},
    ],
)
def test_items_are_chosen_and_leave_the_marks(tmp_path, layout, bank, choice):
    responses = read(written(tmp_path, table_of(ANSWERS), layout), bank, **choice)
    kept = ANSWERS[:, [0, 1, 2, 4]]
    matrix = responses.matrix()
    assert matrix[:, (matrix >= 0).any(axis=0)].tolist() == kept.tolist()
    np.testing.assert_allclose(marks_of(responses), 100 * kept.mean(axis=1))
    assert "left out Q4, Q6, as asked" in said(responses)


@pytest.mark.parametrize("layout", NAMED_LAYOUTS)
@pytest.mark.parametrize("bank", [None, BANK])
@pytest.mark.parametrize(
    ("option", "patterns"), [("items", "Z*"), ("items", "Q*,Z*"), ("drop", "Z*")]
)
def test_a_pattern_that_matches_nothing_is_refused(tmp_path, layout, bank, option, patterns):
    with pytest.raises(qenv.InputError, match=rf"--{option} 'Z\*' matches no column.*Q1, Q2"):
        read(written(tmp_path, table_of(ANSWERS), layout), bank, **{option: patterns})


@pytest.mark.parametrize("bank", [None, BANK])
def test_columns_with_no_heading_go_by_number(bank):
    assert read(np.c_[FLAGS, ANSWERS], bank, drop="1").matrix().tolist() == ANSWERS.tolist()


def test_a_wildcard_takes_neither_the_name_nor_the_total(tmp_path):
    path = saved(tmp_path, "student,s1,s2,score\nAl,1,0,1\nBo,0,0,0\n")
    assert read(path, items="s*").items == ("s1", "s2")
    assert read(path, items="s1,score").items == ("s1", "score")


@pytest.mark.parametrize("partial_credit", [None, "keep"])
@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("female", FLAGS),
        ("Retake", np.where(FLAGS, "yes", "no")),
        ("class", SMALL),
        ("W_FSTUWT", SMALL * 0.73),
        ("Remarks", [""] * 60),
        ("Spare", [""] * 60),
    ],
)
def test_a_fact_about_the_examinee_is_left_out_aloud(name, cells, partial_credit):
    responses = read(with_column(name, cells), partial_credit=partial_credit, blanks="wrong")
    assert (responses.items, responses.matrix().tolist()) == (ITEMS, ANSWERS.tolist())
    (warning,) = warnings_of(responses)
    assert name in warning
    assert "--items" in warning
    assert not warnings_of(read(with_column(name, cells), drop=name))


@pytest.mark.parametrize("items", [None, [f"item{c}" for c in "ABCDEF"]])
def test_an_unknown_column_of_answers_that_stands_apart_is_named(items):
    table = with_column("Bonus", FLAGS, items)
    responses = read(table)
    assert len(responses.items) == 7
    assert "took Bonus for 1 item" in warnings_of(responses)[0]
    assert "--drop" in warnings_of(responses)[0]
    assert not warnings_of(read(table, items="*"))


def test_a_total_shows_whether_a_column_counts():
    table = with_column("Bonus", FLAGS)
    counted = read(table.assign(Total=ANSWERS.sum(axis=1) + FLAGS))
    assert (len(counted.items), warnings_of(counted)) == (7, [])
    assert read(table.assign(Total=ANSWERS.sum(axis=1))).items == ITEMS


@pytest.mark.parametrize("items", [None, ["cat", "dog", "pig", "hen", "cow", "fox"]])
def test_one_column_of_other_numbers_does_not_block_the_file(items):
    responses = read(table := with_column("room", SMALL, items))
    assert responses.matrix().tolist() == ANSWERS.tolist()
    assert "room" in warnings_of(responses)[0]
    assert len(read(table, partial_credit="keep").items) == 7


def test_an_item_with_partial_credit_is_not_left_out():
    with pytest.raises(qenv.InputError, match=r"column 'Q7'.*--partial-credit keep"):
        read(with_column("Q7", SMALL))


def test_an_empty_item_is_named_but_a_late_one_is_not():
    assert "no one answered 1 item: Q7" in warnings_of(read(with_column("Q7", [""] * 60)))[0]
    late = read(with_column("Q7", [""] * 59 + [1]))
    assert (len(late.items), warnings_of(late)) == (7, [])


@pytest.mark.parametrize("layout", NAMED_LAYOUTS)
@pytest.mark.parametrize("row", [0, 7, 55])
@pytest.mark.parametrize(
    ("code", "typed"), [(99, " 99"), (12, " 12"), (-9, "=-9"), ("x?", "='x?'")]
)
def test_one_odd_cell_never_removes_an_item(tmp_path, layout, row, code, typed):
    table = table_of(ANSWERS)
    table.iloc[row, 2] = code
    with pytest.raises(qenv.InputError, match=r"(row|line) \d+, (column|item)") as refusal:
        read(written(tmp_path, table, layout))
    assert f"'{code}' is not an answer" in str(refusal.value)
    assert f"--missing{typed}" in str(refusal.value)


def test_many_codes_never_remove_an_item():
    with pytest.raises(qenv.InputError, match=r"row 2, column 'Q7': '99'.*--missing 99"):
        read(with_column("Q7", [99] * 45 + [0, 1, 1] * 5))


@pytest.mark.parametrize(
    "patterns",
    [
        ("{} - Given", "{} - Score"),
        ("{}", "{}_correct"),
        ("{}_resp", "{}"),
        ("{}", "Points - {}", "Feedback - {}"),
        ("#{} Student Response", "#{} Points Earned", "#{} Grade Mark"),
    ],
)
@pytest.mark.parametrize("options", [["True", "False"], [0, 1], [3, 4], ["A", "B"]])
@pytest.mark.parametrize("bank", [None, BANK])
def test_the_mark_is_read_and_not_the_option(patterns, options, bank):
    columns = {}
    for item, marks in zip(ITEMS, ANSWERS.T, strict=True):
        cells = (np.resize(options, 60), marks, np.where(marks, "C", "X"))
        columns |= {p.format(item): own for p, own in zip(patterns, cells, strict=False)}
    responses = read(pd.DataFrame(columns), bank)
    assert (responses.matrix().tolist(), warnings_of(responses)) == (ANSWERS.tolist(), [])
    assert read(pd.DataFrame(columns), drop="Q1").matrix().tolist() == ANSWERS[:, 1:].tolist()


def test_subtotals_are_not_the_marks_of_the_first_items():
    table = table_of(ANSWERS).assign(Score1=np.arange(60) + 20, Score2=np.arange(60) + 30)
    assert read(table).items == ITEMS


@pytest.mark.parametrize("words", [("Score", "Feedback"), ("Punktzahl", "Kommentar")])
def test_marks_that_state_their_full_marks(tmp_path, words):
    header = ",".join(f"{q},{q} [{words[0]}],{q} [{words[1]}]" for q in ("You", "Why?", "How?"))
    path = saved(
        tmp_path,
        f"Total score,{header}\n2.00 / 3,Al,-- / 0,,1,2.00 / 2,,No,0.00 / 1,\n"
        "1.00 / 3,Bo,-- / 0,,0,0.00 / 2,,Yes,1.00 / 1,\n0.00 / 3,Cy,-- / 0,,,-- / 2,,No,0 / 1,\n",
    )
    for responses in (read(path), read(path, items=f"*[{words[0]}]")):
        assert responses.matrix().tolist() == [[1, 0], [0, 1], [-1, 0]]
        np.testing.assert_allclose(marks_of(responses), [200 / 3, 100 / 3, 0])


@pytest.mark.parametrize(
    ("name", "options", "shape", "right", "warning"),
    [
        ("chosen_option_read_as_mark.csv", {}, (30, 6), 64, None),
        ("other_columns_read_as_items.csv", {}, (40, 6), 142, "boy"),
        ("one_other_column_blocks_file.csv", {}, (24, 5), 62, "order the questions differently"),
        ("headings_correct_and_incorrect.csv", {"examinee": "Player"}, (5, 4), 10, "Incorrect"),
        (
            "headings_correct_and_incorrect.csv",
            {"examinee": "Player", "item": "Question", "answer": "Correct"},
            (5, 4),
            10,
            None,
        ),
    ],
)
def test_the_cases(name, options, shape, right, warning):
    responses = read(CASES / name, columns=options)
    assert (responses.matrix().shape, responses.matrix().sum()) == (shape, right)
    assert [warning in own for own in warnings_of(responses)] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("long_log_read_as_wide.csv", "is known to hold the item.*--columns item=NAME"),
        ("missing_code_drops_items.csv", "row 13, column 'Q_7': '99'.*--missing 99"),
        ("headings_correct_and_incorrect.csv", "hold the examinee; give --columns examinee=NAME"),
    ],
)
def test_the_cases_that_are_refused(name, message):
    with pytest.raises(qenv.InputError, match=message):
        read(CASES / name)


@needs_data
def test_one_questionnaire_of_two():
    path = DATA / "promis_anxiety_responses.csv"
    responses = read(path, items="EDANX*", partial_credit="keep")
    own = pd.read_csv(path).filter(like="EDANX")
    assert responses.items == tuple(own)
    np.testing.assert_allclose(marks_of(responses), 100 * own.sum(axis=1) / (5 * own.count(axis=1)))


def test_a_footnote_is_no_item_in_silence(tmp_path):
    path = saved(tmp_path, "item,Al,Bo\nK1,1,0\nK2,0,1\nExported on Monday\n")
    assert "no one answered 1 item: Exported on Monday" in warnings_of(read(path))[0]


def test_headings_alone_are_refused_as_that(tmp_path):
    with pytest.raises(qenv.InputError, match="no answers stand below it"):
        read(saved(tmp_path, "name,Q1,Q2\n"))
