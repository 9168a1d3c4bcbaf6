"""Recorded answers with partial credit: how marks become scores, and what they earn."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, FIXTURES, mixed_bank, needs_data, quietly, scores_of

import qenv
from qenv.bank.marking import with_marking
from qenv.bank.partial_credit import bank_with_steps
from qenv.bank.table import marking_columns
from qenv.errors import notes_of
from qenv.readers.banks.points import marking_in
from qenv.readers.responses import inspect_responses
from qenv.responses import digest_of, marking_of_answers, marks_of, max_scores_of
from qenv.responses.subsets import subset

CASES = FIXTURES / "cases" / "answers"
SCORES = np.tile([[2, 0, 1], [1, 1, 0], [0, 2, 1], [2, 2, 0], [1, 0, 1], [0, 1, 0]], (3, 1))
LAYOUTS = ("wide", "long", "item rows", "json", "frame", "array", "no header")
BOTH_OPTIONS = "--partial-credit keep.*--partial-credit full"


def bank_of(tops, ids="xyz"):
    steps = [[k if k < top else np.nan for k in range(max(tops))] for top in tops]
    return bank_with_steps(steps=steps, is_graded=True, ids=list(ids)[: len(tops)])


def said(responses):
    return " ".join(notes_of(responses))


@pytest.fixture
def read(tmp_path):
    def from_marks(marks, bank=None, layout="wide", full=None, **options):
        source = tmp_path / "answers.csv"
        if isinstance(marks, str):
            source.write_text(marks)
        else:
            source = written(source, np.asarray(marks), layout, full)
        with quietly():
            return qenv.read_responses(source, bank, **options)

    return from_marks


def written(path, marks, layout, full):
    names = pd.Index([f"p{k}" for k in range(len(marks))], name="name")
    table = pd.DataFrame(marks, names, list("xyz")[: marks.shape[1]])
    if layout in ("frame", "array"):
        return table if layout == "frame" else marks
    if layout == "json":
        lines = ({"subject_id": name, "responses": row.to_dict()} for name, row in table.iterrows())
        path.write_text("\n".join(map(json.dumps, lines)))
    elif layout == "long":
        long = table.reset_index().melt("name", var_name="item", value_name="score")
        (long.assign(max_score=np.repeat(full, len(marks))) if full else long).to_csv(
            path, index=False
        )
    elif layout == "item rows":
        (table.T.assign(max_score=full) if full else table.T).to_csv(path, index_label="item")
    elif layout == "no header":
        table.to_csv(path, header=False, index=False)
    else:
        table.to_csv(
            path, header=[f"{i} /{n}" for i, n in zip(table, full, strict=True)] if full else True
        )
    return path


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("marks", [SCORES, SCORES / [2, 2, 1], SCORES + 1], ids=["0", "half", "1"])
def test_marks_become_ordered_scores(read, layout, marks):
    responses = read(marks, layout=layout, partial_credit="keep")
    assert responses.matrix().tolist() == SCORES.tolist()
    assert max_scores_of(responses).tolist() == [2, 2, 1]
    assert marking_of_answers(responses).points.tolist() == marks.max(axis=0).tolist()
    np.testing.assert_allclose(marks_of(responses), 100 * marks.sum(1) / marks.max(0).sum())
    assert "marks became ordered scores" in said(responses)
    only_full = read(marks, layout=layout, partial_credit="full")
    assert (only_full.matrix() == (marks == marks.max(axis=0))).all()
    assert "Full marks by the highest mark given" in said(only_full)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("bank", [None, bank_of([1, 1, 1])])
@pytest.mark.parametrize("lowest", [1, 2])
def test_bare_numbers_are_refused_with_both_possibilities(read, layout, bank, lowest):
    with pytest.raises(qenv.InputError, match=f"{BOTH_OPTIONS}.*against a key"):
        read(SCORES[1:] + lowest, bank, layout)


@pytest.mark.parametrize("layout", ["wide", "long", "item rows"])
@pytest.mark.parametrize("bank", [None, bank_of([2, 2, 1])])
def test_stated_full_marks_need_no_option(read, layout, bank):
    marks = SCORES * [2.5, 2, 3]
    responses = read(marks, bank, layout, full=[5, 4, 3])
    assert responses.matrix().tolist() == SCORES.tolist()
    np.testing.assert_allclose(marks_of(responses), 100 * marks.sum(axis=1) / 12)


@pytest.mark.parametrize("choice", ["keep", "full"])
@pytest.mark.parametrize("name", ["pass_mark_weights.csv", "items_in_rows.csv", "points_row.csv"])
def test_right_and_wrong_answers_read_the_same_with_the_option(name, choice):
    with quietly():
        plain, kept = (qenv.read_responses(CASES / name, partial_credit=c) for c in (None, choice))
    assert (digest_of(kept), notes_of(kept)) == (digest_of(plain), notes_of(plain))


def test_examinees_with_high_marks_are_not_taken_for_other_columns(read):
    marks = [[0, 1, 0], [1, 0, 1], *[[2, 3, 2]] * 5]
    assert len(read(marks, layout="item rows", partial_credit="keep")) == 7


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_full_marks_are_right_on_a_bank_of_right_or_wrong_items(read, layout):
    responses = read(SCORES + 2, bank_of([1, 1, 1]), layout, partial_credit="full")
    assert responses.matrix().tolist() == (SCORES // [2, 2, 1]).tolist()


def test_shuffled_ids_are_not_an_item(read):
    marks = np.c_[np.random.default_rng(0).permutation(18), SCORES[:, :2]]
    assert read(marks, partial_credit="keep").items == ("y", "z")


def test_one_partial_mark():
    with quietly():
        full = qenv.read_responses(CASES / "one_partial_mark.csv", partial_credit="full")
    assert (full.matrix().shape, full.matrix().sum()) == ((25, 6), 114)
    assert "Full marks as stated: 1 in 6 items" in said(full)
    with pytest.warns(qenv.InputWarning, match="merged scores .* 0 to 0.5, 1 in 1 item .81"):
        kept = qenv.read_responses(CASES / "one_partial_mark.csv")
    assert marks_of(kept)[3] == marks_of(full)[3] == 75


def essays():
    rng = np.random.default_rng(0)
    rare = np.r_[2.5, 4, rng.integers(0, 4, 198)]
    return np.c_[rng.integers(0, 81, 200) / 2, rare, rng.integers(0, 2, 200)]


def test_many_marks_are_banded_and_rare_ones_merged(read):
    responses = read(marks := essays(), full=[40, 4, 1])
    scores = responses.matrix()
    assert np.abs(np.bincount(scores[:, 0]) - [40] * 5).max() <= 4
    assert (np.diff(scores[marks[:, 0].argsort(), 0]) >= 0).all()
    assert (max_scores_of(responses)[1], scores[1, 1]) == (3, 3)
    assert "5 bands" in said(responses)
    assert "merged scores" in said(responses)
    np.testing.assert_allclose(marks_of(responses), 100 * marks.sum(axis=1) / 45)
    earned = marking_of_answers(responses).by_score()[np.arange(3), scores]
    np.testing.assert_allclose(earned.mean(axis=0), marks.mean(axis=0))


def test_essays_alone_need_no_stated_full_marks(read):
    marks = np.random.default_rng(0).integers(20, 60, (100, 3))
    assert max_scores_of(read(marks, partial_credit="keep")).tolist() == [4, 4, 4]


@pytest.mark.parametrize("choice", ["keep", "full"])
@pytest.mark.parametrize(
    ("layout", "place"),
    [
        ("wide", "row 4, column 'y'"),
        ("long", "row 22, column 'score'"),
        ("item rows", "row 3, column 'p2'"),
        ("json", "line 3, item 'y'"),
        ("array", "row 3, column '2'"),
    ],
)
@pytest.mark.parametrize(("lowest", "code"), [(0, 99), (0, 9), (3, 9), (0, 22)])
def test_a_code_is_no_top_score(read, layout, place, lowest, code, choice):
    marks = SCORES + lowest
    marks[2, 1] = code
    with pytest.raises(qenv.InputError, match=f"{place}: '{code}' stands far above"):
        read(marks, layout=layout, partial_credit=choice)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("lowest", [0, 1])
def test_marks_are_matched_to_a_banks_scores(read, layout, lowest):
    responses = read(SCORES + lowest, bank_of([2, 3, 1]), layout)
    assert responses.matrix().tolist() == SCORES.tolist()
    assert max_scores_of(responses).tolist() == [2, 3, 1]
    assert f"{lowest}, {lowest + 1}, {lowest + 2} in 1 item (x)" in said(responses)


def test_full_marks_are_a_banks_highest_score(read):
    responses = read("name,x /1,y /2\nAl,1,2\nBo,0.33,0\nCy,correct,\n", bank_of([3, 4]))
    assert responses.matrix().tolist() == [[3, 4], [1, 0], [3, -1]]


def test_marks_that_may_count_from_0_or_1_are_pointed_out(read):
    responses = read([[1, 2], [3, 4]], bank_of([4, 4]))
    assert responses.matrix().tolist() == [[1, 2], [3, 4]]
    assert "Warning" in next(note for note in notes_of(responses) if "count from 0" in note)


@pytest.mark.parametrize(
    ("content", "tops", "choice", "message"),
    [
        ("x,y\n0,1\n2,3\n", [2, 2], None, "row 3, column 'y': '3' is not a score.*0, 1, 2"),
        ("x,y\n0,1\n2,0.5\n", [2, 2], None, "row 3, column 'y': '0.5'.*state the full marks"),
        ("x /4,y /4\n0,1\n2,4\n", [2, 2], None, "row 2, column 'y /4': '1'.*0, 2, 4"),
        ("x,y\n0,1\n2,2\n", [2, 1], None, "row 3, column 'y': '2'.*--partial-credit full"),
        ("x,y\n0,1\n2,1\n", [1, 1], "keep", "row 3, column 'x': '2'.*--partial-credit full"),
        ("x,y\n0,1\n2,-1\n", [2, 2], None, "row 3, column 'y': '-1' is not an answer.*or a mark"),
        ("x,y\n0,1\n2,1\n", [2, 2], "full", "the bank's items have partial credit"),
        ("x,y\n0,1\n2,1\n", [2, 2], "yes", "must be keep or full"),
    ],
)
def test_what_a_bank_cannot_score_is_refused(read, content, tops, choice, message):
    with pytest.raises(qenv.InputError, match=message):
        read(content, bank_of(tops), partial_credit=choice)


def fitted_to(responses, ids):
    """A bank marked as calibration marks it, after a round trip through its columns."""
    own = subset(responses, ids)
    tops = max_scores_of(own)
    marking = marking_in("bank", marking_columns(marking_of_answers(own)), tops)
    return with_marking(bank_of(tops.tolist(), ids), marking), own


@pytest.mark.parametrize("choice", ["keep", "full"])
@pytest.mark.parametrize("layout", ["long", "item rows", "json"])
@pytest.mark.parametrize("ids", ["xyz", "xz", "yz"])
def test_a_fitted_bank_reads_its_own_file_again(read, layout, ids, choice):
    first = read(essays(), layout=layout, partial_credit=choice)
    bank, own = fitted_to(first, ids)
    again = read(essays(), bank, layout)
    assert digest_of(again) == digest_of(own)
    assert marking_of_answers(again).is_like(marking_of_answers(own))
    np.testing.assert_allclose(marks_of(again), marks_of(first))


def test_a_fitted_bank_reads_other_examinees(read):
    bank, _ = fitted_to(read(essays(), layout="long", partial_credit="keep"), "xyz")
    responses = read([[39.9, 1.5, 1], [0.1, 0, 0]], bank)
    assert responses.matrix().tolist() == [[4, 1, 1], [0, 0, 0]]
    assert "does not list" in said(responses)
    assert read([[80, 2, 5]], bank, full=[80, 8, 5]).matrix().tolist() == [[4, 1, 1]]
    for marks in ([[41, 0, 0]], [[0, 0, 0.5]]):
        with pytest.raises(qenv.InputError, match=r"row 2.*is not a score"):
            read(marks, bank)


def test_other_items_with_partial_credit_count_only_if_marks_are_expected(read):
    content, bank = "name,x,y,z /4\nAl,1,0,3\nBo,1,1,1\n", bank_of([1, 1])
    assert marks_of(read(content, bank)).tolist() == [50, 100]
    np.testing.assert_allclose(marks_of(read(content, bank, partial_credit="keep")), [400 / 6, 50])


@pytest.mark.parametrize("layout", ["wide", "long", "item rows", "array"])
@pytest.mark.parametrize(("blanks", "score", "mark"), [("skip", -1, 100), ("wrong", 0, 50)])
def test_blanks(read, layout, blanks, score, mark):
    marks = np.r_[SCORES[:, :2] + 1, [[3, np.nan], [np.nan, np.nan]]]
    responses = read(marks, layout=layout, partial_credit="keep", blanks=blanks)
    assert (len(responses), responses.matrix()[-1].tolist()) == (19, [2, score])
    assert marks_of(responses)[-1] == mark


def test_first_attempts_and_full_marks_that_vary(read):
    rows = "user,item,score,max_score\nA,x,1,2\nA,x,2,2\nB,x,1,1\nB,y,EX,1\nA,y,0,2\n"
    assert read(rows, bank_of([2, 2]), attempts="first").matrix().tolist() == [[1, 0], [2, -1]]
    wide = read("name,x,y\nA,1,0\nB,2,2\nA,2,1\n", bank_of([2, 2]), attempts="first")
    assert wide.matrix().tolist() == [[1, 0], [2, 2]]


def test_an_array_has_no_header_and_keeps_its_mask():
    masked = np.ma.masked_equal([[0, 1, 2], [9, 1, 0]], 9)
    assert qenv.read_responses(masked, bank_of([2, 2, 2])).matrix().tolist() == [
        [0, 1, 2],
        [-1, 1, 0],
    ]


def test_a_warning_is_given_once_though_the_file_is_read_twice(read):
    responses = read("name,x,y\nMax points,2,2\nAl,1,0\nBo,2,2\n")
    assert said(responses).count("holds the points possible") == 1


def test_inspection_shows_the_scores():
    reading = inspect_responses(np.r_[[[2, 0, np.nan]], SCORES], partial_credit="keep")
    assert reading.rows[0] == {"examinee": "1", "1": "2", "2": "0", "3": ""}
    assert "partial credit on 2 items" in reading.summary


def test_scores_are_checked_against_the_difficulties():
    bank = mixed_bank(30, tops=(4,))
    scores = scores_of(bank, 300)
    assert "Warning" not in said(qenv.read_responses(scores, bank))
    # With no score of 0 to go by, only the higher scores show that the scale is reversed.
    reversed_scores = np.r_[np.maximum(4 - scores, 1), np.zeros((1, 30))]
    with pytest.warns(qenv.InputWarning, match="do not fall"):
        qenv.read_responses(reversed_scores, bank)


@needs_data
def test_real_marks():
    table = pd.read_csv(DATA / "timss2007_russia_math.csv").dropna(how="all")
    with pytest.warns(qenv.InputWarning, match="no one answered 1 item: M042273"):
        timss = qenv.read_responses(DATA / "timss2007_russia_math.csv", partial_credit="keep")
    assert (timss.matrix() == table.fillna(-1)).all(axis=None)
    items = pd.read_csv(DATA / "promis_anxiety_bank.csv")
    bank = bank_with_steps(
        steps=items.filter(like="cb"), is_graded=True, a=items.a, ids=items.item_id
    )
    path = DATA / "promis_anxiety_responses.csv"
    with quietly():
        matched, alone = (
            qenv.read_responses(path, bank),
            qenv.read_responses(path, partial_credit="keep"),
        )
    assert (matched.matrix() == pd.read_csv(path)[items.item_id].fillna(0) - 1).all(axis=None)
    assert digest_of(subset(alone, bank.ids)) == digest_of(matched)
    assert "do not fall" not in said(matched)
