"""The file that is written for a bank with partial credit."""

import io

import numpy as np
import pandas as pd
import pytest
from simulated_scores import responses_from, simulated_scores, steps_of

from qenv.bank import table as bank_table
from qenv.bank.partial_credit import PartialCreditBank
from qenv.calibration import fit


@pytest.mark.parametrize("model", ["GRM", "GPCM"])
def test_each_item_has_its_model_its_steps_and_their_errors(model):
    truth, scores = simulated_scores(model, 500, 6, met=0.8, tops=(1, 2, 3))
    result = fit(responses_from(scores, truth.max_scores), model)
    text = result.as_csv()
    assert text.startswith("id,model,a,b1,b2,b3,se_a,se_b1,se_b2,se_b3,answers,")
    assert text.splitlines()[1].split(",")[4:6] == ["", ""]
    table = pd.read_csv(io.StringIO(text))
    assert list(table.model) == ["2PL", model, model] * 2
    assert list(table.answers) == list((scores >= 0).sum(axis=0))
    expected = np.column_stack([result.bank.a, steps_of(result.bank), *result.errors.values()])
    np.testing.assert_allclose(table.loc[:, "a":"se_b3"], expected, rtol=1e-5)


def test_close_thresholds_still_rise_and_the_marking_is_written_as_it_is(monkeypatch):
    bank = PartialCreditBank(steps=[[-1.5, -1.499999]], is_graded=True)
    monkeypatch.setattr(
        bank_table, "marking_columns", lambda marking: {"marks": ["0 1 3"], "y": ["3"]}
    )
    written = bank_table.bank_as_csv(bank, rounded=True)
    assert (
        written
        == "id,model,a,b1,b2,c,d,scale,marks,y\n1,GRM,1.0,-1.5,-1.499999,0.0,1.0,1.0,0 1 3,3\n"
    )
