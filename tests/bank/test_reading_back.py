"""A file that qenv wrote is read back with no guess, and with every doubt about its fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, bank_problem, mixed_bank, quietly, random_bank, scores_of
from hypothesis import given, settings
from hypothesis import strategies as st

import qenv
from qenv.bank import fit_of, with_provenance
from qenv.bank.partial_credit import bank_with_steps
from qenv.calibration.folds import replay_for
from qenv.errors import notes_of
from qenv.evaluation import compare

TOO_FEW = "too few examinees for a"
# Few and round values, so that columns often look like an index, shares or intercepts.
NUMBERS = st.sampled_from([-2, -0.25, -0.2, -0.1, 0, 0.1, 0.5, 1, 2, 3, 1e-9]) | st.floats(-9, 9)
WORDS = ["total", "id", "b", "item", "answers", "se_a", "converged", "NA", "1e5", "1", "0.5", "1.7"]
TEXTS = st.sampled_from(WORDS) | st.text('ab1 ,;|#=-"é', min_size=1, max_size=4).map(str.strip)


@st.composite
def banks(draw):
    size = draw(st.integers(1, 6))

    def column(values, **options):
        return draw(st.lists(values, min_size=size, max_size=size, **options))

    slopes = st.sampled_from([np.ones(size), np.arange(1.0, size + 1)])
    a = np.array(draw(slopes) if draw(st.booleans()) else column(st.floats(0.01, 9)))
    c = np.array(column(st.sampled_from([0, 0.1, 0.2, 0.25])))
    d = np.array(column(st.sampled_from([1, 1, 0.9, 0.8, 0.7])))
    b = draw(st.sampled_from([np.array(column(NUMBERS)), -c / a, -d / a, c + 0.3]))
    counts = np.array(column(st.sampled_from([0, 2, 3] if draw(st.booleans()) else [0])))
    headings = draw(st.lists(TEXTS.filter(bool), max_size=3, unique=True))
    return bank_with_steps(
        a=a,
        b=b,
        c=c,
        d=d,
        steps=np.where(np.arange(3) < counts[:, None], b[:, None] + [0, 0.5, 2], np.nan),
        is_graded=column(st.booleans()),
        scale=draw(st.sampled_from([1, 1.7, 1.702, 2])),
        ids=column(TEXTS.filter(bool), unique=True) if draw(st.booleans()) else None,
        labels={heading: column(TEXTS) for heading in headings},
    )


def read_back(bank, folder, **options):
    with quietly():
        bank.save(folder / "bank.csv")
        return qenv.read_bank(folder / "bank.csv", **options)


def warnings_of(owner):
    return [note for note in owner.notes if note.startswith("Warning")]


def fitted(model, examinees=60):
    truth = mixed_bank(6) if model in ("GRM", "GPCM") else random_bank(6, guessing=0)
    answers = pd.DataFrame(scores_of(truth, examinees), columns=list("uvwxyz"))
    with quietly():
        return qenv.calibrate(answers, model), answers


@pytest.mark.slow
@settings(max_examples=100, derandomize=True, deadline=None)
@given(bank=banks())
def test_any_saved_bank_reads_back_exactly_and_with_no_warning(tmp_path_factory, bank):
    read = read_back(bank, tmp_path_factory.getbasetemp())
    assert (type(read), read.ids, read.scale) == (type(bank), bank.ids, bank.scale)
    for name in ("a", "b", "c", "d", "steps", "is_graded"):
        np.testing.assert_array_equal(getattr(read, name, 0), getattr(bank, name, 0))
    labels = [cells for name, cells in (read.labels or {}).items() if name != "points"]
    assert labels == list((bank.labels or {}).values())
    assert (warnings_of(read), read.too_few) == ([], None)


def test_guessing_that_equals_an_intercept_is_kept(tmp_path):
    bank = qenv.Bank(b=[-0.1, -0.2, -0.25], c=[0.1, 0.2, 0.25])
    for read in (read_back(bank, tmp_path), qenv.read_bank(bank.to_frame())):
        assert (read.c.tolist(), warnings_of(read)) == ([0.1, 0.2, 0.25], [])


@pytest.mark.parametrize(
    ("model", "needed"), [("1PL", 100), ("2PL", 250), ("3PL", 1_000), ("GRM", 250), ("GPCM", 250)]
)
def test_too_few_examinees_and_standard_errors_last_through_every_save(tmp_path, model, needed):
    read = bank = fitted(model)[0]
    for _ in range(2):
        read = read_back(read, tmp_path)
        (warning,) = warnings_of(read)
        assert f"{TOO_FEW} {model}: the usual item has 60 answers" in warning
        assert read.too_few == bank.too_few == (60, needed)
        np.testing.assert_equal(read.standard_errors, bank.standard_errors)
        assert not [name for name in read.labels if name.startswith("label")]
    full = read_back(bank, tmp_path, partial_credit="full")
    assert full.too_few == read_back(full, tmp_path).too_few == (60, needed)


def test_a_bank_with_enough_answers_is_read_with_no_doubt_or_assumption(tmp_path):
    read = read_back(fitted("1PL", 100)[0], tmp_path)
    assert (read.too_few, warnings_of(read)) == (None, [])
    assert "assumed" not in " ".join(read.notes)
    assert "ignoring" not in read.layout


def test_a_bank_saved_by_0_3_0_has_its_warning():
    with pytest.warns(qenv.InputWarning, match=f"{TOO_FEW} GPCM"):
        assert qenv.read_bank(FIXTURES / "bank-0.3.0.csv").too_few == (120, 250)


@pytest.mark.slow
def test_the_commands_warn_of_too_few_examinees_in_the_verdict_and_report(cli, tmp_path):
    fitted("2PL")[1].to_csv(answers := tmp_path / "answers.csv", index=False)
    bank = tmp_path / "bank.csv"
    assert cli("calibrate", answers, "--out", bank).code == 0
    with quietly():
        problem = bank_problem(qenv.read_bank(bank))
        compare(problem, ["cut"], episodes=5, out=tmp_path / "results")
    report = (tmp_path / "results" / "report.html").read_text("utf-8")
    assert TOO_FEW in report
    assert "too few examinees to rely on" in report


def test_unlinked_groups_and_a_fit_that_did_not_converge_are_saved(tmp_path):
    bank = fitted("1PL", 100)[0]
    fit = replace(fit_of(bank), groups=np.array([0, 0, 0, 1, 1, 1]), converged=False)
    read = read_back(read_back(with_provenance(bank, fit=fit), tmp_path), tmp_path)
    unfinished, unlinked = warnings_of(read)
    assert "did not converge" in unfinished
    assert "2 groups that no examinee links" in unlinked


def test_a_replay_of_what_may_be_a_saved_banks_own_answers_says_so(tmp_path):
    bank, answers = fitted("1PL", 100)
    read = read_back(bank, tmp_path)
    for rows, is_said in ((100, True), (90, False)):
        replay = replay_for(read, qenv.read_responses(answers[:rows], read), 0)
        assert ("hides errors" in " ".join(notes_of(replay))) == is_said


@pytest.mark.parametrize("cell", ["many", "", "-1", "1e30"])
def test_an_edited_number_of_answers_is_not_used_in_silence(cell):
    columns = {"id": ["x", "y"], "a": [1, 2], "b": [-1, 1], "se_a": [1, 1], "se_b": [1, 1]}
    with pytest.warns(qenv.InputWarning, match="cannot tell whether the bank was fitted to enough"):
        assert qenv.read_bank(columns | {"answers": [50, cell]}).too_few is None


@pytest.mark.parametrize("name", [" x", ""])
def test_saving_warns_of_an_id_that_will_not_come_back(tmp_path, name):
    with pytest.warns(qenv.InputWarning, match="will not be read back"):
        qenv.Bank(b=[0, 1], ids=[name, "y"]).save(tmp_path / "bank.csv")
