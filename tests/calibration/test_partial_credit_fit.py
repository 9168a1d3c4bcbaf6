"""The GRM and the GPCM: the fit is the maximum, and known parameters come back."""

from collections import defaultdict

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import DATA, needs_data, quietly
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import norm
from simulated_scores import responses_from, simulated_scores, steps_of

from qenv.bank.partial_credit import PartialCreditBank
from qenv.calibration import em, fit
from qenv.calibration.step_curves import STEP_MODELS

both_models = pytest.mark.parametrize("model", ["GRM", "GPCM"])


def log_likelihood(bank, scores, counts=1, points=61):
    """The marginal log-likelihood, straight from the definitions."""
    grid = np.linspace(-6, 6, points)
    joint = np.tile(norm.logpdf(grid), (len(scores), 1))
    for item, own in enumerate(scores.T):
        chances = np.maximum(plain.score_chances(bank, item, grid), 1e-300)
        joint[own >= 0] += np.log(chances)[own[own >= 0]]
    return np.sum(counts * logsumexp(joint, axis=1, b=grid[1] - grid[0]))


@both_models
@pytest.mark.parametrize("steps", [2, 5])
def test_the_gradients_are_the_slopes_of_the_plain_log_chances(model, steps):
    form, nodes = STEP_MODELS[model], np.linspace(-3, 3, 7)
    parameters = np.random.default_rng(0).uniform(-1, 1, (3, steps + 1))
    parameters[:, 0] = 0.6, 1.3, 2.1

    def logs(at):
        b = -form.intercepts(at) / at[:, :1]
        bank = PartialCreditBank(a=at[:, 0], steps=b, is_graded=model == "GRM")
        return np.log(np.stack([plain.score_chances(bank, k, nodes) for k in range(3)], axis=2))

    slopes = [(logs(parameters + h) - logs(parameters - h)) / 2e-5 for h in np.eye(steps + 1) / 1e5]
    expected = np.stack(slopes, axis=3)
    np.testing.assert_allclose(form.log_gradients(parameters, nodes), expected, atol=1e-5)


@both_models
@pytest.mark.slow
def test_the_fit_is_the_maximum_of_a_plainly_written_likelihood(model, monkeypatch):
    monkeypatch.setattr(em, "_learned", lambda loose, *slopes: loose)  # shrink no slopes
    truth, scores = simulated_scores(model, 20_000, 4, met=0.9, tops=(1, 2, 3))
    patterns, counts = np.unique(scores[(scores >= 0).any(axis=1)], axis=0, return_counts=True)
    has_step = ~np.isnan(steps_of(truth))

    def misfit(x):
        steps = np.full(has_step.shape, np.nan)
        steps[has_step] = x[4:]
        b, steps[truth.max_scores == 1] = steps[:, 0].copy(), np.nan
        bank = PartialCreditBank(a=x[:4], b=b, steps=steps, is_graded=model == "GRM")
        return -log_likelihood(bank, patterns, counts) / len(scores)

    best = minimize(misfit, np.r_[truth.a, steps_of(truth)[has_step]], tol=1e-6)
    result = fit(responses_from(scores, truth.max_scores), model)
    assert result.log_likelihood == pytest.approx(log_likelihood(result.bank, patterns, counts))
    assert result.log_likelihood == pytest.approx(-best.fun * len(scores), abs=0.05)
    np.testing.assert_allclose(result.bank.a, best.x[:4], atol=0.03)
    np.testing.assert_allclose(steps_of(result.bank)[has_step], best.x[4:], atol=0.02)


@both_models
@pytest.mark.slow
def test_known_parameters_come_back(model):
    truth, scores = simulated_scores(model, 12_000, 16, met=0.7, tops=(1, 2, 4, 7))
    result = fit(responses_from(scores, truth.max_scores), model)
    bank = result.bank
    assert (bank.max_scores == truth.max_scores).all()
    assert (bank.is_graded == truth.is_graded).all()
    assert (np.abs(bank.a - truth.a) < 3.5 * result.errors["a"]).all()
    assert np.sqrt(np.mean((bank.a - truth.a) ** 2)) < 0.07
    assert np.sqrt(np.nanmean((steps_of(bank) - steps_of(truth)) ** 2)) < 0.07


@both_models
@pytest.mark.parametrize(
    ("examinees", "items", "met", "tops", "repeats"),
    [(300, 8, 1, (2, 4), 10), (250, 30, 1, (4,), 10), (500, 30, 0.5, (1, 2, 4), 8)],
)
@pytest.mark.slow
def test_each_standard_error_covers_the_truth(model, examinees, items, met, tops, repeats):
    misses = defaultdict(list)  # in standard errors
    for seed in range(repeats):
        truth, scores = simulated_scores(model, examinees, items, seed, met, tops)
        result = fit(responses_from(scores, truth.max_scores), model, tell=lambda doubt: None)
        wrong = result.bank.a - truth.a, *(steps_of(result.bank) - steps_of(truth)).T
        for (name, errors), own in zip(result.errors.items(), wrong, strict=True):
            assert (np.isnan(errors) == np.isnan(own)).all()
            misses[name] += list((own / errors)[~np.isnan(own)])
    assert list(misses) == ["a", "b1", "b2", "b3", "b4"]
    for name, each in misses.items():
        assert np.mean(np.abs(each) < 1.96) > 0.88, f"se_{name} is too small"
        assert np.sqrt(np.mean(np.square(each))) > 0.7, f"se_{name} is too large"


@both_models
@pytest.mark.parametrize("items", [100, 260])  # the second has steps enough to need the spline
@pytest.mark.slow
def test_the_grid_is_fine_enough_for_a_long_questionnaire(model, items):
    truth, scores = simulated_scores(model, 100, items, tops=(4,))
    with quietly():
        result = fit(responses_from(scores, truth.max_scores), model)
    expected = log_likelihood(result.bank, scores, points=601)
    assert result.log_likelihood == pytest.approx(expected, abs=0.05)


@both_models
@pytest.mark.parametrize("becomes", [(1, 1, 2, 3, 4), (0, 1, 1, 3, 4), (0, 1, 2, 2, 2)])
def test_a_score_that_no_one_got_keeps_its_step_and_is_given_little_chance(model, becomes):
    truth, scores = simulated_scores(model, 600, 8, tops=(4,))
    scores[:, 0] = np.array(becomes)[scores[:, 0]]
    result = fit(responses_from(scores, truth.max_scores), model)
    assert result.converged
    assert (result.bank.max_scores == 4).all()
    assert np.isfinite(list(result.errors.values())).all()
    abilities = norm.ppf((np.arange(600) + 0.5) / 600)
    expected = plain.score_chances(result.bank, 0, abilities).sum(axis=1)
    counts = np.bincount(scores[:, 0], minlength=5)
    assert ((expected > 0) & (expected < 2))[counts == 0].all()
    np.testing.assert_allclose(expected, counts, atol=8)


@needs_data
@pytest.mark.parametrize(
    ("name", "columns", "model", "expected"),
    [
        ("promis_anxiety_responses.csv", "EDANX", "GRM", -17_002.7),
        ("promis_anxiety_responses.csv", "EDANX", "GPCM", -17_099.9),
        ("timss2007_russia_math.csv", "M", "GPCM", -75_475.8),
    ],
)
def test_real_answers_reach_the_likelihood_of_an_unpenalised_fit(name, columns, model, expected):
    table = pd.read_csv(DATA / name).filter(like=columns).dropna(axis=1, how="all")
    scores = (table - table.min().min()).fillna(-1).to_numpy(int)
    result = fit(responses_from(scores, scores.max(axis=0)), model)
    assert result.bank.left_out == ()
    assert result.log_likelihood == pytest.approx(expected, rel=3e-4)
