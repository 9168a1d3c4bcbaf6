"""Calibration: known parameters come back, and bad items and thin data are named."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import DATA, needs_data, quietly
from scipy.optimize import minimize
from scipy.stats import bernoulli
from simulated_answers import simulated

import qenv
from qenv.calibration import em, fit


@pytest.mark.parametrize(
    ("model", "examinees", "items", "met"),
    [
        ("2PL", 2_000, 10, 1),
        ("2PL", 600, 300, 1),
        ("2PL", 1_500, 40, 0.4),
        ("1PL", 500, 30, 1),
        ("3PL", 2_500, 30, 1),
    ],
)
@pytest.mark.slow
def test_known_parameters_come_back_within_their_standard_errors(model, examinees, items, met):
    scores, slopes = [], []
    for seed in range(4):
        truth, answers = simulated(model, examinees, items, seed, met)
        with quietly():
            result = fit(answers, model)
        assert result.bank.ids == truth.ids
        misses = [
            (getattr(result.bank, k) - getattr(truth, k)) / e for k, e in result.errors.items()
        ]
        scores += list(np.ravel(misses[model == "1PL" :]))
        slopes.append(result.bank.a.mean() / truth.a.mean())
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.25
    assert np.mean(slopes) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("model", ["1PL", "2PL"])
def test_the_fit_is_the_maximum_of_a_plainly_written_likelihood(model):
    _, answers = simulated(model, 20_000, 5)
    patterns, counts = np.unique(answers, axis=0, return_counts=True)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)

    def log_likelihood(a, b):
        right = plain.logistic(a)(b, nodes[:, None, None])
        chances = np.where(patterns == 1, right, 1 - right).prod(axis=2)
        return counts @ np.log(weights @ chances / weights.sum())

    result, slopes = fit(answers, model), 1 if model == "1PL" else 5
    best = minimize(lambda x: -log_likelihood(x[:-5], x[-5:]), [1] * slopes + [0] * 5)
    assert result.log_likelihood == pytest.approx(log_likelihood(result.bank.a, result.bank.b))
    assert result.log_likelihood == pytest.approx(-best.fun, abs=0.3)
    np.testing.assert_allclose(result.bank.b, best.x[-5:], atol=0.02)


@needs_data
@pytest.mark.parametrize(
    ("name", "expected"), [("credential_responses.csv", -70_166), ("pisa2012_us_math.csv", -58_098)]
)
@pytest.mark.slow
def test_real_answers_reach_the_reference_likelihood(name, expected):
    with quietly():
        responses = qenv.read_responses(DATA / name)
        result = fit(responses, "2PL")
        assert fit(responses, "3PL").rounds < 100
    # The reference counts every item. One that we leave out as flat adds that of a biased coin.
    flat = responses.matrix()[:, np.isin(responses.items, result.bank.left_out)]
    coins = bernoulli.logpmf(flat, flat.mean(axis=0)).sum()
    assert result.log_likelihood + coins == pytest.approx(expected, rel=5e-4)


def test_slopes_are_shrunk_as_far_as_the_data_allow():
    def spread(model, examinees):
        with quietly():
            return qenv.calibrate(simulated(model, examinees, 60)[1]).a.std()

    true_spread = simulated("2PL", 1, 60)[0].a.std()
    assert spread("1PL", 150) < 0.1  # each slope alone would be out by about 0.28
    assert spread("2PL", 150) < spread("2PL", 3_000) == pytest.approx(true_spread, rel=0.1)


def test_bad_items_are_named():
    table, rng = (
        pd.DataFrame(simulated("2PL", 2_000, 20)[1]).add_prefix("q"),
        np.random.default_rng(1),
    )
    table = table.assign(
        q3=1 - table.q3, easy=1, hard=0, unseen=np.nan, coin=rng.integers(2, size=2_000)
    )
    with pytest.warns(qenv.InputWarning) as caught:
        bank = qenv.calibrate(table)
    said = " ".join(str(warning.message) for warning in caught)
    for part in ("no answers (unseen)", "everyone (easy)", "no one (hard)", "do worse (q3)"):
        assert part in said
    assert "slope (coin)" in said or "no better (coin)" in said
    assert set(bank.left_out) - {"coin"} == {"q3", "easy", "hard", "unseen"}


def test_thin_data_and_an_unfinished_fit_are_warned_of(monkeypatch):
    with pytest.warns(qenv.InputWarning, match="too few examinees for a 2PL: .* has 120 answers"):
        qenv.calibrate(simulated("1PL", 120, 30)[1])
    monkeypatch.setattr(em, "MOST_ROUNDS", 2)
    with pytest.warns(qenv.InputWarning, match="did not converge in 2 rounds"):
        qenv.calibrate(simulated("2PL", 1_000, 10)[1])


def test_the_command_writes_a_bank_that_reads_back_and_matches_the_answers(cli, tmp_path):
    ids = ["=SUM(A1)", "-1", *(f"q{k}" for k in range(38))]
    table = pd.DataFrame(simulated("3PL", 1_200, 40)[1], columns=ids).rename_axis("student")
    table.to_csv(answers := tmp_path / "answers.csv")
    result = cli("calibrate", answers, "--out", tmp_path / "bank.csv", "--model", "3pl")
    assert "Read 1,200 examinees (0, 1, 2 and 1,197 more) on 40 items" in result.err
    written, bank = pd.read_csv(tmp_path / "bank.csv"), qenv.read_bank(tmp_path / "bank.csv")
    assert list(written) == ["id", "a", "b", "c", "se_a", "se_b", "se_c", "answers"]
    assert (written.id[0], bank.ids) == ("'=SUM(A1)", tuple(ids))
    with pytest.warns(qenv.InputWarning, match="headings are different"):
        fitted = qenv.calibrate(answers, "3PL")
    np.testing.assert_allclose([bank.a, bank.b, bank.c], [fitted.a, fitted.b, fitted.c], rtol=1e-5)
    assert (qenv.read_responses(answers, bank).matrix() == table.to_numpy()).all()
    assert "would overwrite the answers" in cli("calibrate", answers, "--out", answers).err


@pytest.mark.parametrize(
    ("text", "items", "warning"),
    [
        ("name,x,y,z\nAl,1,1,0\nBo,1,0,\n", "xyz", None),
        ("Quiz 3\n\nx;y;z;id\n1;1;0;7\n1;0;NA;8\n", "xyz", None),
        ('"x" "y" "z"\n"Al" 1 1 0\n"Bo" 1 0 NA\n', "xyz", None),
        ("1,2,3\n1,1,0\n1,0,\n", "123", None),
        ("Quiz 3\n1,1,0\n1,0,NA\n", "123", None),
        ("person,item,correct\nAl,x,1\nAl,y,1\nBo,y,0\nAl,z,0\nBo,x,1\n", "xyz", None),
        ("name,x,y,z,total,age\nAl,1,1,0,2,31\nBo,1,0,,1,44\n", "xyz", "answers alone: age"),
        ("name,x,y,z\nPoints Possible,1,1,1\nAl,1,1,0\nBo,1,0,\n", "xyz", "left out row 2"),
    ],
)
def test_answers_are_read_without_a_bank(text, items, warning, tmp_path):
    (tmp_path / "answers.csv").write_text(text)
    with pytest.warns(qenv.InputWarning, match=warning) if warning else nullcontext():
        responses = qenv.read_responses(tmp_path / "answers.csv")
    assert responses.items == tuple(items)
    assert responses.matrix().tolist() == [[1, 1, 0], [1, 0, -1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n1,2,0\n1,0,1\n0,2,1\n", "polytomous: the columns y hold"),
        ("x,y,z\n1,0.5,0\n1,0,1\n0,0,1\n", "polytomous: the columns y hold"),
        ("x,y,z\nA,B,C\nB,B,A\n", "options chosen, as letters, and there is no key"),
        ("Al,1,0,1\nBo,0,0,1\nCy,1,1,0\n", "no header"),
        ("x,x,y\n1,0,1\n0,0,1\n", "two columns"),
        ("x,y,z\n1,0,1\n1,1,0\n", "needs 3 items with both"),
        ("", "no header"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(text, message, tmp_path):
    (tmp_path / "answers.csv").write_text(text)
    with pytest.raises(qenv.InputError, match=message):
        qenv.calibrate(tmp_path / "answers.csv")


def test_agreement_with_mirt_at_61_points():
    """The reference is from mirt 1.2: ``fit_mirt(answers, "2PL", n_quadpts=61, tol=1e-6)``."""
    rng, slopes, difficulties = (
        np.random.RandomState(0),
        np.tile([0.8, 1.2, 1.7], 4),
        np.linspace(-1.5, 1.5, 12),
    )
    chances = plain.logistic(slopes)(difficulties, rng.normal(size=(20_000, 1)))
    answers = (rng.random_sample(chances.shape) < chances).astype(int)
    bank = qenv.calibrate(answers)
    a = [0.829, 1.178, 1.679, 0.765, 1.17, 1.663, 0.805, 1.19, 1.67, 0.753, 1.172, 1.739]
    b = [-1.467, -1.24, -0.969, -0.687, -0.406, -0.123, 0.157, 0.412, 0.69, 1.02, 1.294, 1.494]
    np.testing.assert_allclose([bank.a, bank.b], [a, b], atol=0.025)
