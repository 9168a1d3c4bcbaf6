"""The GRM and the GPCM: what a fit leaves out, refuses, warns of and keeps with its bank."""

import pickle

import numpy as np
import pytest
from simulated_answers import simulated
from simulated_scores import responses_from, simulated_scores

import qenv
from qenv.bank.marking import Marking, marking_of
from qenv.bank.partial_credit import PartialCreditBank
from qenv.calibration import em, fit, fitting
from qenv.calibration.fitting import FittedBank
from qenv.errors import notes_of

both_models = pytest.mark.parametrize("model", ["GRM", "GPCM"])


@both_models
@pytest.mark.parametrize("constant_items", [0, 1])
def test_items_with_two_scores_give_the_2pl(model, constant_items):
    answers = simulated("2PL", 400, 8)[1].astype(int)
    scores = np.column_stack([answers, np.full((400, constant_items), 2)])
    ours = fit(responses_from(scores, scores.max(axis=0)), model, tell=lambda doubt: None)
    theirs = fit(answers, "2PL")
    assert (type(ours.bank), ours.bank.model) == (FittedBank, "2PL")
    assert np.array_equal([ours.bank.a, ours.bank.b], [theirs.bank.a, theirs.bank.b])
    np.testing.assert_equal(ours.errors, theirs.errors)


@pytest.mark.parametrize("model", ["1PL", "2PL", "3PL"])
def test_a_model_of_right_and_wrong_refuses_partial_credit(model):
    truth, scores = simulated_scores("GRM", 50, 4)
    remedies = "--model GRM or --model GPCM, .* --partial-credit full"
    with pytest.raises(qenv.InputError, match=rf"have partial credit: 2, 3\. .* {remedies}"):
        qenv.calibrate(responses_from(scores, truth.max_scores), model)


def test_a_file_is_read_with_its_partial_credit(monkeypatch):
    truth, scores = simulated_scores("GRM", 300, 6)

    def read(source, *, partial_credit):
        assert (source, partial_credit) == ("survey.csv", "keep")
        return responses_from(scores, truth.max_scores)

    monkeypatch.setattr(fitting, "read_responses", read)
    assert (qenv.calibrate("survey.csv", "grm").max_scores == truth.max_scores).all()


@both_models
def test_bad_items_are_named_and_the_fit_is_that_of_the_others(model):
    truth, scores = simulated_scores(model, 600, 15)
    tops, told = truth.max_scores, []
    scores[:, [0, 2]] = tops[[0, 2]] - scores[:, [0, 2]]
    scores[:, [4, 5, 7]] = 1, 4, -1
    stray = np.where(np.arange(15) == 5, 4, -1)
    ours = fit(responses_from(np.vstack([scores, stray]), tops), model, tell=told.append)
    assert told == [
        "calibration left out these items: 1 no answers (8); 2 on which everyone has the same "
        "score (5, 6); 1 perhaps mis-keyed, since abler examinees do worse (1); 1 perhaps "
        "reverse-worded or mis-keyed, since abler examinees score lower (3)",
        "calibration left out 1 examinee who met only items that were left out: 601",
    ]
    kept = ~np.isin(truth.ids, ours.bank.left_out)
    theirs = fit(responses_from(scores[:, kept], tops[kept]), model)
    assert ours.log_likelihood == theirs.log_likelihood
    np.testing.assert_array_equal(ours.bank.steps, theirs.bank.steps)
    np.testing.assert_equal(ours.errors, theirs.errors)


@both_models
def test_items_that_are_answered_at_random_are_named(model):
    truth, scores = simulated_scores(model, 2_000, 12, tops=(4,))
    scores[:, :2] = np.random.default_rng(1).integers(5, size=(2_000, 2))
    with pytest.warns(qenv.InputWarning) as caught:
        qenv.calibrate(responses_from(scores, truth.max_scores), model)
    said = " ".join(str(warning.message) for warning in caught)
    for named in (["(1)", "(1, 2)"], ["(2)", "(1, 2)"]):
        assert any(f"{cause} {ids}" in said for ids in named for cause in ("no better", "slope"))


def test_too_few_good_items_are_refused():
    truth, scores = simulated_scores("GRM", 500, 3, tops=(4,))
    scores[:, 1] = 4 - scores[:, 1]
    with pytest.raises(qenv.InputError, match=r"more than one score, .* are 2, .* better \(2\)"):
        qenv.calibrate(responses_from(scores, truth.max_scores), "GRM")


def test_thin_data_unlinked_groups_and_an_unfinished_fit_are_warned_of(monkeypatch):
    (truth, scores), told = simulated_scores("GPCM", 240, 12), []
    scores[:120, :6] = scores[120:, 6:] = -1
    monkeypatch.setattr(em, "MOST_ROUNDS", 2)
    bank = fit(responses_from(scores, truth.max_scores), "GPCM", tell=told.append).bank
    groups, thin, unfinished = told
    assert "2 groups that no examinee links" in groups
    assert thin.startswith("too few examinees for a GPCM: the usual item has 120 answers")
    assert thin.endswith("use more examinees")
    assert "did not converge in 2 rounds" in unfinished
    assert (bank.too_few, bank.groups.tolist()) == ((120, 250), [0] * 6 + [1] * 6)


def test_the_bank_keeps_its_marking_and_its_notes_through_a_pickle():
    truth, scores = simulated_scores("GRM", 300, 5, tops=(2,))
    scores[:, 4] = 1
    marking = Marking(np.arange(1.0, 6), shares=np.tile([0, 0.25, 1], (5, 1)))
    with pytest.warns(qenv.InputWarning, match="same score"):
        fitted = qenv.calibrate(responses_from(scores, truth.max_scores, marking), "GRM")
    bank = pickle.loads(pickle.dumps(fitted))
    assert isinstance(bank, FittedBank)
    assert isinstance(bank, PartialCreditBank)
    np.testing.assert_array_equal(bank.steps, fitted.steps)
    assert marking_of(bank).is_like(Marking(marking.points[:4], 5, 1.25, marking.shares[:4]))
    assert "same score (5)" in notes_of(bank)[0]
    assert notes_of(bank)[-1] == "The bank is a GRM, fitted to 300 examinees."
