"""Items with partial credit: their chances, against the definitions."""

import numpy as np
import plain
import pytest
from helpers import mixed_bank
from scipy.special import rel_entr

import qenv
from qenv.bank.expected_scores import cut_at
from qenv.bank.partial_credit import PartialCreditBank, bank_with_steps

BANK, ABILITIES = mixed_bank(12, scale=1.7), np.linspace(-3, 3, 7)


@pytest.mark.parametrize("item", range(len(BANK)))
def test_chances_divergence_and_expected_share(item):
    expected, top = plain.score_chances(BANK, item, ABILITIES), BANK.max_scores[item]
    together = BANK.chances(np.arange(len(BANK)), ABILITIES[:, None])[:, item]
    for chances in (together, BANK.chances(item, ABILITIES)):
        np.testing.assert_allclose(chances[:, : top + 1], expected.T, atol=1e-14, rtol=1e-7)
        assert not chances[:, top + 1 :].any()
    np.testing.assert_allclose(BANK(item, ABILITIES), np.arange(top + 1) @ expected / top)
    nats = rel_entr(expected, plain.score_chances(BANK, item, 0.3)[:, None]).sum(axis=0)
    np.testing.assert_allclose(BANK.divergence(item, ABILITIES, 0.3), nats, atol=1e-9)


@pytest.mark.parametrize("slopes", [(0.2, 3), (50, 300)])
def test_the_likelihood_ratio_rises_with_the_score_however_steep_the_item(slopes):
    bank = mixed_bank(60, slopes=slopes)
    logs = np.array(bank.log_chances(np.arange(60), np.linspace(-4, 4, 81)[:, None]))
    assert np.isfinite(logs).all()
    for item, top in enumerate(bank.max_scores):
        assert (np.diff(np.diff(logs[: top + 1, :, item]), axis=0) > -1e-9).all()


def test_a_pass_mark_is_a_share_of_the_highest_total_score():
    cut = cut_at(BANK, "60%", (-4, 4))
    chances = [plain.score_chances(BANK, item, cut) for item in range(len(BANK))]
    assert sum(np.arange(len(own)) @ own for own in chances) / 28 == pytest.approx(0.6, abs=1e-4)


def test_an_item_with_one_step_is_a_2pl():
    bank = bank_with_steps(steps=[[0.5, np.nan], [-1, np.nan]], is_graded=True, a=2)
    assert (type(bank), bank.b.tolist()) == (qenv.Bank, [0.5, -1])


@pytest.mark.parametrize(
    ("steps", "fault"),
    [([1, 0], "do not rise"), ([0, np.nan, 1], "missing step"), (range(16), "above 15")],
)
def test_steps_that_cannot_be_used_are_refused(steps, fault):
    with pytest.raises(qenv.InputError, match=fault):
        PartialCreditBank(steps=[steps], is_graded=True)
