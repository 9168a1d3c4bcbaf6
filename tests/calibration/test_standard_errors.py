"""Each standard error that calibration prints gives an interval that covers about 95%."""

from collections import defaultdict

import numpy as np
import pytest
from scipy.stats import norm
from simulated_answers import simulated

from qenv.calibration import fit
from qenv.calibration.standard_errors import squared_errors


@pytest.mark.parametrize(
    ("model", "examinees", "items", "met", "repeats"),
    [
        # A 1PL has one slope to a fit, so it takes more fits.
        ("1PL", 150, 6, 1, 60),
        ("1PL", 300, 10, 0.6, 60),
        ("1PL", 100, 80, 1, 60),
        ("1PL", 200, 60, 0.5, 60),
        ("2PL", 300, 5, 1, 30),
        ("2PL", 500, 10, 0.6, 15),
        ("2PL", 250, 80, 1, 10),
        ("2PL", 500, 60, 0.5, 8),
        ("3PL", 1_000, 10, 1, 12),
        ("3PL", 1_500, 12, 0.7, 10),
        ("3PL", 1_000, 60, 1, 4),
        ("3PL", 2_000, 60, 0.5, 4),
    ],
)
@pytest.mark.slow
def test_each_standard_error_covers_the_truth(model, examinees, items, met, repeats):
    misses = defaultdict(list)  # in standard errors
    for seed in range(repeats):
        truth, answers = simulated(model, examinees, items, seed, met)
        result = fit(answers[~np.isnan(answers).all(axis=1)], model, tell=lambda doubt: None)
        kept = np.isin(truth.ids, result.bank.ids)
        for name, errors in result.errors.items():
            misses[name] += list((getattr(result.bank, name) - getattr(truth, name)[kept]) / errors)
    assert "".join(misses) == ("abc" if model == "3PL" else "ab")
    for name, each in misses.items():
        assert np.mean(np.abs(each) < 1.96) > 0.88, f"se_{name} is too small"
        assert np.sqrt(np.mean(np.square(each))) > 0.7, f"se_{name} is too large"


def test_the_slopes_errors_are_those_of_the_hierarchical_model_summed_on_a_grid():
    unshrunk = np.array([0.9, 1.2, 1.3, 1.1, 1.7, 1.0])
    variances = np.array([0.04, 0.09, 0.02, 0.05, 0.2, 0.03])
    slopes = np.linspace(1.1, 1.2, 6)
    mean, sd = np.meshgrid(np.linspace(-6, 8, 1_401), np.linspace(0.01, 5, 500))
    mean, sd = mean.reshape(-1, 1), sd.reshape(-1, 1)
    weights = norm.pdf(unshrunk, mean, np.sqrt(variances + sd**2)).prod(axis=1)
    precisions = 1 / variances + 1 / sd**2
    centres = (unshrunk / variances + mean / sd**2) / precisions
    expected = np.average((centres - slopes) ** 2 + 1 / precisions, axis=0, weights=weights)
    np.testing.assert_allclose(squared_errors(slopes, unshrunk, variances), expected, rtol=0.03)
