"""Estimates with 95% intervals."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr, stdtrit

from qenv.support.arrays import Array, Floats

_TAIL = 0.025
_RESAMPLES = 5_000


class Estimate(NamedTuple):
    """A value and its 95% interval. The ends are NaN where there is too little data."""

    value: float
    low: float
    high: float


def mean(values: ArrayLike) -> Estimate:
    """Estimate a mean, with Student's interval."""
    values = np.asarray(values, float)
    count, centre = len(values), float(values.mean())
    if count < 2:
        return Estimate(centre, math.nan, math.nan)
    reach = float(stdtrit(count - 1, 1 - _TAIL) * values.std(ddof=1) / math.sqrt(count))
    return Estimate(centre, centre - reach, centre + reach)


def paired_ratio(values: Array, baseline: Array) -> Estimate:
    """Estimate the ratio of two means over the same episodes, by the delta method."""
    if not baseline.mean():  # it asked only questions that cost nothing
        return Estimate(math.nan, math.nan, math.nan)
    ratio = float(values.mean() / baseline.mean())
    return mean(ratio + (values - ratio * baseline) / baseline.mean())._replace(value=ratio)


def proportion(hits: Array) -> Estimate:
    """Estimate a proportion, with Clopper and Pearson's exact interval."""
    count, total = int(hits.sum()), len(hits)
    low = betaincinv(count, total - count + 1, _TAIL) if count else 0.0
    high = betaincinv(count + 1, total - count, 1 - _TAIL) if count < total else 1.0
    return Estimate(count / total, float(low), float(high))


def trimmed_mean(values: Floats) -> Floats:
    """Return the mean of the middle half of the last axis."""
    size = values.shape[-1]
    return np.asarray(np.sort(values)[..., size // 4 : size - size // 4].mean(axis=-1))


def interquartile_mean(strata: Sequence[Floats]) -> Estimate:
    """Estimate the interquartile mean. A stratum is a task, with a score for each training seed."""
    return _stratified_bootstrap(lambda own: trimmed_mean(np.concatenate(own, axis=-1)), strata)


def chance_of_beating(first: Sequence[Floats], second: Sequence[Floats]) -> Estimate:
    """Estimate the chance that a run of one algorithm scores above one of another on a random task.

    Each has a stratum for each task. Ties count half.
    """

    def statistic(samples: list[Floats]) -> Floats:
        pairs = zip(samples[: len(first)], samples[len(first) :], strict=True)
        # One of the second's runs at a time, since all pairs of many seeds would fill the memory.
        signs = [
            np.mean([np.sign(ours - run[..., None]).mean(axis=-1) for run in theirs.T], axis=0)
            for ours, theirs in pairs
        ]
        return np.asarray((np.mean(signs, axis=0) + 1) / 2)

    return _stratified_bootstrap(statistic, [*first, *second])


def probability_of_improvement(strata: Sequence[Floats]) -> Estimate:
    """Estimate the chance that a training run on a random task scores below 1. Ties count half."""

    def statistic(samples: list[Floats]) -> Floats:
        wins = [((np.sign(1 - scores) + 1) / 2).mean(axis=-1) for scores in samples]
        return np.asarray(np.mean(wins, axis=0))

    return _stratified_bootstrap(statistic, strata)


def _stratified_bootstrap(
    statistic: Callable[[list[Floats]], Floats], strata: Sequence[Floats]
) -> Estimate:
    """Bootstrap a statistic by resampling the seeds within each task.

    With few seeds plain percentiles cover too rarely, so the tails are narrowed as Student's t
    would have it (the expanded percentile interval).
    """
    value, fewest = float(statistic(list(strata))), min(map(len, strata))
    if fewest < 2:
        return Estimate(value, math.nan, math.nan)
    rng = np.random.default_rng(0)
    resampled = statistic([rng.choice(scores, (_RESAMPLES, len(scores))) for scores in strata])
    freedom = sum(len(scores) - 1 for scores in strata)
    tail = ndtr(stdtrit(freedom, _TAIL) * math.sqrt(fewest / (fewest - 1)))
    low, high = np.quantile(resampled, [tail, 1 - tail])
    return Estimate(value, float(low), float(high))
