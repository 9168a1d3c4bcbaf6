"""Calibrating thousands of items: the work is linear in them, and nothing is lost by it."""

import numpy as np
import plain
import pytest
from helpers import quietly
from scipy.special import logsumexp
from scipy.stats import norm
from simulated_answers import simulated

from qenv.calibration import em, fit, quadrature


def test_the_work_for_each_item_does_not_grow_with_the_test(monkeypatch):
    cells, log_chances = [], em.log_chances

    def counting(parameters, nodes):
        cells.append(len(parameters) * len(nodes))
        return log_chances(parameters, nodes)

    monkeypatch.setattr(em, "log_chances", counting)
    monkeypatch.setattr(em, "MOST_ROUNDS", 1)
    work = []
    for items in (1_100, 4_400):
        cells.clear()
        with quietly():
            fit(simulated("1PL", 60, items)[1], "1PL")
        work.append(max(cells) / items)
    assert work[1] == pytest.approx(work[0], rel=0.02)


def test_a_long_test_waits_for_nearly_all_items_and_for_any_that_moves_far():
    def is_settled(items, stragglers, move):
        moves = np.where(np.arange(items) < stragglers, move, 1e-4)
        return em._change(moves, items) <= em._TOLERANCE

    assert is_settled(5_000, 20, 0.002)
    assert not is_settled(5_000, 100, 0.002)
    assert not is_settled(5_000, 1, 0.01)
    assert not is_settled(1_000, 1, 0.002)


@pytest.mark.parametrize("model", ["1PL", "2PL", "3PL"])
def test_the_spline_gives_the_fit_that_the_whole_grid_gives(model, monkeypatch):
    _, answers = simulated(model, 300, 150, met=0.8)
    with quietly():
        exact = fit(answers, model)
        monkeypatch.setattr(quadrature, "LONG_TEST", 100)
        splined = fit(answers, model)
    assert splined.log_likelihood != exact.log_likelihood
    assert splined.log_likelihood == pytest.approx(exact.log_likelihood, abs=0.1)
    for name, errors in exact.errors.items():
        ours, theirs = getattr(splined.bank, name), getattr(exact.bank, name)
        assert (np.abs(ours - theirs) / errors).max() < 0.02
        np.testing.assert_allclose(splined.errors[name], errors, rtol=0.01)


@pytest.mark.parametrize("model", ["1PL", "2PL"])
@pytest.mark.slow
def test_known_parameters_come_back_from_thousands_of_items(model):
    rng = np.random.default_rng(0)
    a, b = rng.lognormal(0.3, 0.3 * (model == "2PL"), 2_000), rng.normal(0, 0.9, 2_000)
    abilities = norm.ppf((np.arange(200) + 0.5) / 200)  # so that the scale's unit has no error
    answers = rng.random((200, 2_000)) < plain.logistic(a)(b, abilities[:, None])
    with quietly():
        result = fit(answers.astype(int), model)
    bank, kept = result.bank, np.array(result.bank.ids, int) - 1
    assert result.converged
    assert len(bank) > 1_995
    assert bank.a.mean() == pytest.approx(a.mean(), rel=0.02)
    assert np.median(np.abs(bank.b - b[kept])) < 0.12

    grid = np.linspace(-6, 6, 1_201)
    right = plain.logistic(bank.a)(bank.b, grid[:, None]).T
    joint = answers[:, kept] @ np.log(right) + ~answers[:, kept] @ np.log1p(-right)
    expected = logsumexp(joint + norm.logpdf(grid), axis=1, b=0.01).sum()
    assert result.log_likelihood == pytest.approx(expected, abs=0.05)
