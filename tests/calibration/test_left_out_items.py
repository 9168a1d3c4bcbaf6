"""An item that calibration leaves out counts in none of its figures."""

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import quietly
from simulated_answers import simulated

import qenv
from qenv.calibration import fit
from qenv.calibration.folds import replay_for


def table_of(answers):
    return pd.DataFrame(answers).add_prefix("q")


def test_mis_keyed_items_do_not_set_the_shared_slope():
    rng = np.random.default_rng(0)
    chances = plain.logistic(1.3)(np.linspace(-1.5, 1.5, 20), rng.normal(size=(3_000, 1)))
    table = table_of((rng.random(chances.shape) < chances).astype(int))
    with pytest.warns(qenv.InputWarning, match=r"do worse \(q4, q11\)"):
        bank = qenv.calibrate(table.assign(q4=1 - table.q4, q11=1 - table.q11), "1PL")
    assert bank.a == pytest.approx(1.3, abs=0.06)


@pytest.mark.parametrize("model", ["1PL", "2PL", "3PL"])
def test_the_fit_is_that_of_the_file_without_what_was_left_out(model):
    table = table_of(simulated(model, 1_000, 20)[1])
    spoiled = table.assign(q3=1 - table.q3, q8=1 - table.q8, easy=1)
    strays = pd.DataFrame({"q3": [0, 1, np.nan], "easy": 1, "own": [np.nan, np.nan, 1]})
    told = []
    with quietly():
        ours = fit(pd.concat([spoiled, strays], ignore_index=True), model, tell=told.append)
        theirs = fit(table.drop(columns=["q3", "q8"]), model)
    fitted, *marking = zip(*(row.rsplit(",", 2) for row in ours.as_csv().splitlines()), strict=True)
    assert list(fitted) == theirs.as_csv().splitlines()
    assert [column[0] for column in marking] == ["left_out_points", "left_out_earned"]
    assert ours.log_likelihood == theirs.log_likelihood
    assert ours.bank.left_out == ("q3", "q8", "easy", "own")
    assert ours.bank.layout == f"{model}, fitted to 1,000 examinees"
    assert told[1].startswith("calibration left out 3 examinees who met only items that were left")


def test_a_file_with_too_few_good_items_is_refused():
    table = table_of(simulated("2PL", 2_000, 3)[1])
    with pytest.raises(qenv.InputError, match=r"there are 2, .* do no better \(q1\)"):
        qenv.calibrate(table.assign(q1=1 - table.q1))


def test_a_fold_that_cannot_be_fitted_is_replayed_on_the_whole_bank_with_a_warning():
    table = table_of(simulated("1PL", 200, 2)[1]).assign(rare=1)
    table.loc[table.sum(axis=1).idxmin(), "rare"] = 0
    with quietly():
        responses = qenv.read_responses(table)
        bank = qenv.calibrate(responses, "1PL")
    with pytest.warns(qenv.InputWarning, match="fitted to all examinees, which hides errors"):
        folds = replay_for(bank, responses, 0).folds
    assert sum(np.array_equal(fold.bank.b, bank.b) for fold in folds) == 1
