"""A bank's table: its file reads back as the same bank, and a fitted one has its errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import (
    DATA,
    ROOT,
    bank_problem,
    mixed_bank,
    needs_data,
    quietly,
    random_bank,
    scores_of,
)

import qenv
from qenv.bank.headings import MARKING, ROLE_OF, SCALE_NAMES
from qenv.bank.marking import marking_of
from qenv.calibration import fit

GRADEBOOK = ROOT / "examples" / "gradebook.csv"
FORMULAS = ["=1+1", "-2", "@a", "+b", "Zoë, the second"]


@pytest.fixture
def saved(tmp_path):
    def again(bank):
        bank.save(tmp_path / "bank.csv")
        return qenv.read_bank(tmp_path / "bank.csv")

    return again


def assert_same_items(read, bank):
    assert (read.ids, read.scale) == (bank.ids, bank.scale)
    items, abilities = np.arange(len(bank)), np.linspace(-3, 3, 7)[:, None]
    np.testing.assert_array_equal(read.chances(items, abilities), bank.chances(items, abilities))
    assert marking_of(read).is_like(marking_of(bank))


@pytest.mark.parametrize(
    "bank",
    [
        random_bank(9),
        qenv.Bank(b=[-1.5, 1 / 3], c=[0, 0.2], d=[0.9, 1], scale=1.702),
        qenv.Bank(b=[-4.0], ids=["one"]),
        mixed_bank(12, scale=1.7),
        mixed_bank(6, tops=(3, 2)),
        qenv.TASKS["Reading"].bank,
        qenv.Bank(b=range(-2, 3), ids=FORMULAS, labels={"=area": FORMULAS}),
        qenv.Bank(b=[-1, 2], scale=1.749),
        qenv.Bank(b=[-1, 0.2, 1.5], labels={"standards": ["3;4", "2;5", "1;2"], "x": ["a|b"] * 3}),
        qenv.Bank(b=[-1, 2], ids=["# 1", "two"]),
        mixed_bank(3, ids=["Sum", "Mean", "Total"]),
    ],
    ids=[
        "3PL",
        "4PL",
        "one item",
        "mixed",
        "steps",
        "labels",
        "formulas",
        "D",
        ";",
        "#",
        "total",
    ],
)
def test_a_saved_bank_reads_back_the_same(bank, saved):
    read = saved(bank)
    assert_same_items(read, bank)
    assert (bank.labels or {}).items() <= (read.labels or {}).items()
    assert saved(read).to_frame().equals(bank.to_frame())


def test_no_cell_of_the_file_is_a_formula(tmp_path):
    qenv.Bank(b=range(5), ids=FORMULAS, labels={"=area": FORMULAS}).save(tmp_path / "bank.csv")
    table = pd.read_csv(tmp_path / "bank.csv")
    assert not [c for c in (*table, *table["id"], *table["'=area"]) if c.startswith(tuple("=+-@"))]


@pytest.mark.parametrize("bank", [random_bank(4), mixed_bank(4)], ids=["plain", "mixed"])
def test_labels_that_a_reader_could_take_for_parameters_are_renamed(bank, saved):
    numbered = ["b1", "a2", "par1", "cb1", "betaj1", "ak0", "tau1", "alphaj"]
    for name in (*ROLE_OF, *SCALE_NAMES, *MARKING, *numbered, "ID", "D", "Slope ", "2024", ""):
        vars(bank)["labels"] = {name: ("1.7", "2", "3", "0.5")}
        with pytest.warns(qenv.InputWarning, match="so that they are not misread"):
            read = saved(bank)
        assert_same_items(read, bank)
        assert read.labels[f"label {name}".strip()] == bank.labels[name]


def test_a_fitted_bank_has_its_errors_in_python_as_in_the_commands_file(cli, tmp_path, saved):
    assert cli("calibrate", GRADEBOOK, "--out", tmp_path / "command.csv").code == 0
    written, bank = pd.read_csv(tmp_path / "command.csv"), qenv.calibrate(GRADEBOOK)
    assert list(bank.standard_errors) == ["a", "b"]
    np.testing.assert_allclose(bank.standard_errors["b"], written["se_b"], rtol=1e-5)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(bank)).to_frame(), written, rtol=1e-5)
    assert_same_items(saved(bank), bank)
    assert list(pd.read_csv(tmp_path / "bank.csv")) == list(written)
    assert random_bank(3).standard_errors is None


def test_a_fitted_bank_with_partial_credit_keeps_its_marks(saved):
    marks = scores_of(mixed_bank(6), 400) / 2
    bank = fit(pd.DataFrame(marks, columns=[f"Q{k}" for k in range(6)]), "GPCM").bank
    assert_same_items(read := saved(bank), bank)
    assert marking_of(read).marks == marking_of(bank).marks
    frame = bank.to_frame()
    assert frame["se_b2"].isna().tolist() == (bank.max_scores == 1).tolist()
    assert frame["points"].tolist() == marking_of(bank).points.tolist()


def test_listed_marks_last_until_only_full_marks_count(saved):
    columns = {"model": ["GRM"] * 2, "a": [1.5, 2], "b1": [-1, 0], "b2": [1, 2]}
    columns["marks"] = ["[0: 0%] [2.5: 50%] [5: 100%]"] * 2
    bank = qenv.read_bank(columns)
    for own in (bank, saved(bank), qenv.read_bank(bank, scale=1.7)):
        assert marking_of(own).marks[0] == ((0, 0), (2.5, 2.5), (5, 5))
    assert marking_of(saved(qenv.read_bank(bank, partial_credit="full"))).marks is None


def test_an_exam_resumes_on_the_saved_bank(saved, tmp_path):
    bank = qenv.calibrate(GRADEBOOK)
    exam = qenv.Exam(bank_problem(bank), "cut")
    asked = exam.ask()
    exam.save(tmp_path / "exam.json")
    assert qenv.Exam.load(tmp_path / "exam.json", bank_problem(saved(bank)), "cut").ask() == asked


def test_saving_says_what_it_cannot_do(tmp_path):
    with quietly():
        bank = qenv.read_bank({"id": ["K1", "K2"], "a": [1.5, -1], "b": [-1, 2]})
    with pytest.warns(qenv.InputWarning, match="lacks the items that were left out.*K2"):
        bank.save(tmp_path / "bank.csv")
    with pytest.warns(qenv.InputWarning, match="spelt out"):
        qenv.Bank(b=[0], ids=["a\tb"]).save(tmp_path / "bank.csv")
    for path, cause in [
        (tmp_path / "bank.xlsx", "as CSV"),
        (tmp_path, "cannot write"),
        (3, "path"),
    ]:
        with pytest.raises(qenv.InputError, match=cause):
            bank.save(path)


@needs_data
@pytest.mark.parametrize("partial_credit", ["keep", "full"])
@pytest.mark.parametrize(
    "name", ["naep_math_g8_2015_all.csv", "testdesign_reading.csv", "promis_anxiety_bank.csv"]
)
def test_real_banks_read_back_the_same(name, partial_credit, saved):
    with quietly():
        bank = qenv.read_bank(DATA / name, partial_credit=partial_credit)
    assert_same_items(saved(bank), bank)
