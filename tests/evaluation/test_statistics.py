"""The intervals: their values against SciPy, and their coverage by simulation."""

from functools import partial
from importlib import import_module

import numpy as np
import pytest
from helpers import ROOT
from scipy import stats

from qenv.evaluation.findings import statistics as s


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


def test_a_ratio_has_the_delta_methods_interval():
    values, baseline = np.array([[3.0, 9, 4, 8, 20], [2, 5, 5, 6, 7]])
    slopes = np.array([1 / 5, -8.8 / 25])
    error = np.sqrt(slopes @ np.cov(values, baseline) @ slopes / 5)
    expected = (1.76, *stats.t.interval(0.95, 4, 1.76, error))
    assert s.paired_ratio(values, baseline) == pytest.approx(expected)
    assert np.isnan(s.paired_ratio(values, 0 * baseline)).all()


def test_two_values_are_the_fewest_with_an_interval():
    assert np.isnan(s.mean([3])[1:]).all()
    assert s.mean([3, 5]) == pytest.approx((4, 4 - 12.7062, 4 + 12.7062), abs=1e-4)
    # A quarter of the resamples are at each end, and the stretch is 12.7062 / 1.96 * sqrt(2).
    assert s.interquartile_mean([np.array([3.0, 5])]) == pytest.approx((4, -5.168, 13.168), 1e-4)


def test_the_iqm_has_scipys_percentile_interval_stretched_for_the_smallest_task():
    strata = np.split(np.random.default_rng(0).exponential(size=32), [5, 17])

    def iqm(*tasks, axis=-1):
        return stats.trim_mean(np.concatenate(tasks, axis), 0.25, axis)

    plain = stats.bootstrap(strata, iqm, method="percentile", random_state=0).confidence_interval
    value, *ends = s.interquartile_mean(strata)
    stretch = 2.776 / 1.96 * np.sqrt(5 / 4)
    assert np.subtract(ends, value) == pytest.approx(stretch * np.subtract(plain, value), rel=0.04)
    assert value == pytest.approx(iqm(*strata))


def test_a_chance_has_the_exact_interval_of_one_trial_for_each_seed():
    def exact(wins, trials):
        return pytest.approx((wins / trials, *stats.binomtest(wins, trials).proportion_ci()))

    good, bad, mixed = np.full(5, 0.9), np.full(5, 1.1), np.array([0.5, 0.8, 1, 1, 1.5])
    assert s.probability_of_improvement([good]) == exact(5, 5)
    assert s.probability_of_improvement([good, bad, mixed]) == exact(8, 15)
    assert s.chance_of_beating([good], [bad]) == exact(0, 5)
    assert s.chance_of_beating([bad, mixed], [np.tile(good, 3), good]) == exact(8, 10)
    # Tasks count equally, so 2 seeds and 6 say only as much as 3 and 3.
    assert s.probability_of_improvement([good[:2], np.full(6, 2.0)]) == exact(3, 6)


@pytest.fixture
def measure(monkeypatch):
    """The script behind the manual's table of coverage, made quick."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    script = import_module("seed_intervals")
    monkeypatch.setattr(script, "ENDLESS", 20_000)
    monkeypatch.setattr(s, "_RESAMPLES", 400)
    return partial(script.coverage, trials=200)


@pytest.mark.parametrize(
    ("figure", "tasks", "shape", "seeds", "least"),
    [
        ("IQM", "one", "normal", 2, 0.88),
        ("IQM", "one", "normal", 3, 0.92),
        ("IQM", "one", "skewed", 5, 0.92),
        ("IQM", "one", "30% collapse", 5, 0.8),
        ("IQM", "one", "30% collapse", 10, 0.92),
        ("IQM", "five", "normal", 3, 0.92),
        ("IQM", "five", "30% collapse", 5, 0.92),
        ("mean efficiency", "one", "normal", 5, 0.9),
        ("mean efficiency", "three", "skewed", 5, 0.9),
        ("mean efficiency", "fifteen", "10% collapse", 5, 0.9),
        ("`qenv score`", "one", "normal", 3, 0.92),
        pytest.param("`qenv score`", "five", "skewed", 5, 0.92, marks=pytest.mark.slow),
        ("chance of beating a learner", "one", "normal", 2, 0.95),
        ("chance of beating a learner", "one", "30% collapse", 5, 0.95),
        ("chance of beating a learner", "five", "skewed", 5, 0.95),
        ("chance of beating `plugin`", "one", "normal", 3, 0.95),
        ("chance of beating `plugin`", "five", "10% collapse", 5, 0.93),
    ],
)
def test_the_intervals_over_seeds_cover(measure, figure, tasks, shape, seeds, least):
    assert measure(figure, tasks, shape, seeds) >= least


def test_the_bootstrap_is_seeded_and_stratified():
    strata = [np.array([1.0, 1.0, 1.0]), np.array([3.0, 3.0, 3.0])]
    assert s.interquartile_mean(strata) == (2, 2, 2)
    noisy = list(np.random.default_rng(0).normal(size=(3, 5)))
    assert s.interquartile_mean(noisy) == s.interquartile_mean(noisy)
    assert np.isnan(s.interquartile_mean([np.array([1.0])]).low)
