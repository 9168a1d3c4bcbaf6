"""The intervals: their values against SciPy, and their coverage by simulation."""

import numpy as np
import pytest
from scipy import stats

from qenv.evaluation import statistics as s


def coverage(estimate, truth, trials=1_000):
    rng = np.random.default_rng(0)
    intervals = np.array([estimate(rng)[1:] for _ in range(trials)])
    return ((intervals[:, 0] <= truth) & (truth <= intervals[:, 1])).mean()


def test_values_match_scipy():
    values = np.random.default_rng(0).exponential(size=30)
    assert s.mean(values)[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    for count in (0, 3, 30):
        exact = stats.binomtest(count, 30).proportion_ci()
        assert s.proportion(np.arange(30) < count)[1:] == pytest.approx(exact)
    strata = [values[:5], values[5:8], values[8:13]]
    assert s.interquartile_mean(strata).value == pytest.approx(stats.trim_mean(values[:13], 0.25))
    assert (
        s.probability_of_improvement([np.array([0.9, 1.0]), np.array([0.5, 2, 2, 2])]).value == 0.5
    )


def test_the_mean_covers_with_skewed_lengths():
    assert 0.93 <= coverage(lambda rng: s.mean(rng.geometric(0.02, 500)), 50) <= 0.97


@pytest.mark.parametrize("rate", [0.002, 0.05])
def test_the_error_interval_covers_at_least_95_percent(rate):
    assert coverage(lambda rng: s.proportion(rng.random(1_000) < rate), rate) >= 0.945


def test_paired_figures_cover():
    def pair(rng):
        shared = rng.geometric(0.05, 400)
        return shared + rng.poisson(4, 400), shared + rng.poisson(10, 400)

    assert 0.93 <= coverage(lambda rng: s.paired_ratio(*pair(rng)), 24 / 30) <= 0.97
    assert 0.93 <= coverage(lambda rng: s.mean(np.subtract(*pair(rng))), -6) <= 0.97


@pytest.mark.parametrize(
    ("tasks", "seeds", "least"), [(1, 3, 0.7), (1, 5, 0.88), (6, 3, 0.9), (3, 10, 0.91)]
)
def test_the_bootstrap_over_seeds_covers_as_documented(tasks, seeds, least):
    def estimate(rng):
        return s.interquartile_mean(list(rng.normal(1, 0.1, (tasks, seeds))))

    assert least <= coverage(estimate, 1.0, 300) <= 0.99


def test_the_probability_of_improvement_covers():
    def estimate(rng):
        return s.probability_of_improvement(list(rng.normal(0.95, 0.1, (6, 5))))

    assert coverage(estimate, stats.norm.cdf(0.5), 200) >= 0.9


def test_the_bootstrap_is_seeded_and_stratified():
    strata = [np.array([1.0, 1.0, 1.0]), np.array([3.0, 3.0, 3.0])]
    assert s.interquartile_mean(strata) == (2, 2, 2)
    noisy = list(np.random.default_rng(0).normal(size=(3, 5)))
    assert s.interquartile_mean(noisy) == s.interquartile_mean(noisy)
    assert np.isnan(s.interquartile_mean([np.array([1.0])]).low)
