"""A bank's file says which marks each score stands for, and what each earns."""

import numpy as np
import pytest

import qenv
from qenv.bank.expected_scores import cut_at
from qenv.bank.marking import Marking, marking_of, with_marking
from qenv.bank.table import marking_columns
from qenv.readers.banks.points import marking_in

TOPS = np.array([1, 2])
MARKING = Marking(
    np.array([1.0, 4.0]),
    shares=np.array([[0, 1, 1], [0, 0.375, 1]]),
    marks=(((0, 0), (1, 1)), ((0, 0), (0.333333, 2), (4, 4))),
)


def test_the_columns_are_read_back():
    columns = marking_columns(MARKING)
    assert columns["marks"][1] == "[0: 0%] [0.333333 to 2: 37.5%] [4: 100%]"
    again = marking_in("bank", columns, TOPS)
    assert again.is_like(MARKING)
    assert again.marks == MARKING.marks


def test_by_default_a_score_earns_as_many_points():
    assert marking_in("bank", {}, TOPS).by_score().tolist() == [[0, 1, 1], [0, 1, 2]]
    assert marking_in("bank", {"points": ["1", "6"]}, TOPS).by_score()[1].tolist() == [0, 3, 6]


def test_a_column_of_the_users_own_is_only_a_label():
    marking = marking_of(qenv.read_bank({"a": [1, 1], "b": [0, 1], "marks": [2, 3]}))
    assert (marking.points.tolist(), marking.marks) == ([1, 1], None)


@pytest.mark.parametrize("cell", ["", "[1: 0%] [0: 100%]", "[0: 0%] [1: 150%]", "[0: 0%] 1"])
def test_a_damaged_cell_is_refused(cell):
    with pytest.raises(qenv.InputError, match=r"column 'marks'.*must list"):
        marking_in("bank", {"marks": ["[0: 0%] [1: 100%]", cell]}, np.array([1, 1]))


def test_marks_for_other_scores_are_said_to_be_ignored():
    with pytest.warns(qenv.InputWarning, match="lists 3 scores for an item that has 2"):
        assert marking_in("bank", marking_columns(MARKING), np.array([1, 1])).marks is None


def test_no_cut_lies_below_what_the_lowest_scores_earn():
    marking = Marking(np.ones(2), shares=np.array([[0.2, 1], [0.2, 1]]))
    bank = with_marking(qenv.Bank(b=[0, 0]), marking)
    assert cut_at(bank, "60%", (-4, 4)) == 0
    with pytest.raises(qenv.InputError, match=r"the lowest scores earn 20\.0%"):
        cut_at(bank, "15%", (-4, 4))
