"""Held-out folds of a bank with partial credit."""

import numpy as np
import pytest
from helpers import quietly
from simulated_scores import responses_from, simulated_scores, steps_of

import qenv
from qenv.bank.marking import Marking, marking_of
from qenv.calibration.folds import replay_for


@pytest.mark.parametrize("model", ["GRM", "GPCM"])
@pytest.mark.slow
def test_each_fold_has_the_whole_banks_items_fitted_to_the_other_folds(model):
    truth, scores = simulated_scores(model, 200, 9)
    tops, best = truth.max_scores, scores.sum(axis=1).argmax()
    scores[:, 1] = np.minimum(scores[:, 1], 1)
    scores[:, 2] = 0  # and so one fold cannot fit the only item that has five scores
    scores[:, [5, 8]] = np.minimum(scores[:, [5, 8]], 3)
    scores[best, 1:3], tops = (2, 4), np.where(np.isin(np.arange(9), [5, 8]), 3, tops)
    shares = np.minimum(np.arange(5) / tops[:, None], 1) ** 2
    responses = responses_from(scores, tops, Marking(np.arange(1.0, 10), shares=shares))
    with quietly():
        whole = qenv.calibrate(responses, model)
        replay = replay_for(whole, responses, 0)
    for k in (replay.fold_of[best], replay.fold_of[best] - 1):
        with quietly():
            own = qenv.calibrate(responses_from(scores[replay.fold_of != k % 5], tops), model)
        fold = replay.folds[k]
        bank, usable, marking = fold.bank, fold.usable, marking_of(fold.bank)
        assert np.flatnonzero(~usable).tolist() == ([2] if k == replay.fold_of[best] else [])
        assert (bank.ids, list(bank.max_scores)) == (whole.ids, list(tops))
        assert (bank.is_graded == whole.is_graded).all()
        np.testing.assert_array_equal(bank.a[usable], own.a)
        np.testing.assert_array_equal(steps_of(bank)[usable, : own.steps.shape[1]], steps_of(own))
        np.testing.assert_array_equal(marking.shares, shares)
        np.testing.assert_array_equal(marking.points, np.arange(1, 10) * usable)
        assert (marking.total, marking.other_earned) == (45, 0)


def test_a_fold_that_can_fit_no_item_with_partial_credit_keeps_its_steps():
    truth, scores = simulated_scores("GRM", 300, 6, tops=(2, 1, 1, 1, 1, 1))
    best = scores.sum(axis=1).argmax()
    scores[:, 0] = np.where(np.arange(300) == best, 2, 1)
    responses = responses_from(scores, truth.max_scores)
    with quietly():
        whole = qenv.calibrate(responses, "GRM")
    replay = replay_for(whole, responses, 0)
    fold = replay.folds[replay.fold_of[best]]
    assert fold.usable.tolist() == [False] + [True] * 5
    np.testing.assert_array_equal(fold.bank.steps, whole.steps)
    assert (fold.bank.b != whole.b)[1:].all()
    assert marking_of(fold.bank).other_earned == 1


def test_a_bank_is_not_replayed_on_scores_that_its_items_lack():
    truth, scores = simulated_scores("GRM", 300, 4)
    responses = responses_from(scores, truth.max_scores)
    fitted = qenv.calibrate((scores == truth.max_scores).astype(int))
    for bank in (fitted, qenv.Bank(b=np.zeros(4))):
        with pytest.raises(qenv.InputError, match=r"higher scores than the bank .* items 2, 3\."):
            replay_for(bank, responses, 0)
    assert replay_for(truth, responses, 0).responses is responses
