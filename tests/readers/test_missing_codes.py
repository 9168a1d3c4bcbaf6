"""Codes for a missing answer, and choosing a workbook's sheet."""

import re

import numpy as np
import pytest
from answer_files import CASES, NAMED_LAYOUTS, said, saved, table_of, workbook, written

import qenv

ANSWERS = np.tile([[1, 0, 1, 1], [0, 1, 0, 1], [1, 1, 0, 0]], (4, 1))
BANK = qenv.Bank(b=np.zeros(4), ids=["Q1", "Q2", "Q3", "Q4"])


def with_code(code, row=5, table=ANSWERS):
    cells, expected = table.astype(object), table.copy()
    cells[row, 2], expected[row, 2] = code, -1
    return table_of(cells), expected.tolist()


@pytest.mark.parametrize("layout", [*NAMED_LAYOUTS, "array", "no header"])
@pytest.mark.parametrize("bank", [None, BANK])
@pytest.mark.parametrize(("code", "row"), [(9, 0), (99, 5), (-9, 0), ("abs", 0), ("abs", 5)])
def test_a_code_is_a_blank(tmp_path, layout, bank, code, row):
    table, expected = with_code(code, row)
    responses = qenv.read_responses(written(tmp_path, table, layout), bank, missing=[code, 77])
    assert responses.matrix().tolist() == expected
    assert f"a cell of {code} or 77 is a blank" in said(responses)


@pytest.mark.parametrize("layout", NAMED_LAYOUTS)
def test_a_code_among_marks_is_a_blank(tmp_path, layout):
    table, expected = with_code(99, table=ANSWERS * 2 - np.eye(12, 4, dtype=int) * ANSWERS)
    source = written(tmp_path, table, layout)
    with pytest.raises(qenv.InputError, match=r"'99' stands far above.*--missing 99"):
        qenv.read_responses(source, partial_credit="full")
    responses = qenv.read_responses(source, partial_credit="full", missing="99.0")
    assert responses.matrix().tolist() == (np.array(expected) // 2).tolist()


def test_a_code_is_not_blanked_where_it_names_an_examinee_or_an_item(tmp_path):
    for content in ("id,8,9\n9,1,9\n7,0,1\n", "id,item,score\n9,8,1\n9,9,9\n7,8,0\n7,9,1\n"):
        responses = qenv.read_responses(saved(tmp_path, content), missing=9, blanks="wrong")
        assert (responses.examinees, responses.items) == (("9", "7"), ("8", "9"))
        assert responses.matrix().tolist() == [[1, 0], [0, 1]]


def test_the_case_of_three_codes():
    matrix = qenv.read_responses(CASES / "missing_code_drops_items.csv", missing="9,99").matrix()
    assert (matrix.shape, (matrix < 0).sum()) == ((30, 8), 3)


@pytest.mark.parametrize("missing", ["9,", [None], [[9]], object()])
def test_bad_codes_are_refused(missing):
    with pytest.raises(qenv.InputError, match="--missing takes names or numbers"):
        qenv.read_responses(ANSWERS, missing=missing)


def test_a_sheet_is_chosen(tmp_path):
    header = ["name", "Q1", "Q2"]
    path = workbook(tmp_path, Spring=[header, ["Al", 1, 0]], Autumn=[header, ["Bo", 0, 1]])
    with pytest.raises(
        qenv.InputError, match=re.escape("(Spring, Autumn); choose one with --sheet")
    ):
        qenv.read_responses(path)
    for sheet in ("Autumn", "autumn", 2):
        assert qenv.read_responses(path, sheet=sheet).examinees == ("Bo",)
    with pytest.raises(qenv.InputError, match=r"no visible sheet 'May'.*one of Spring, Autumn"):
        qenv.read_responses(path, sheet="May")
    with pytest.raises(qenv.InputError, match="--sheet chooses a sheet of an xlsx workbook"):
        qenv.read_responses(CASES / "ids_wide.csv", sheet="Spring")
