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


def interquartile_mean(strata: Sequence[Floats]) -> Estimate:
    """Estimate the interquartile mean. A stratum is a task, with a score for each training seed."""

    def statistic(samples: list[Floats]) -> Floats:
        ordered = np.sort(np.concatenate(samples, axis=-1))
        trim = ordered.shape[-1] // 4
        return np.asarray(ordered[..., trim : ordered.shape[-1] - trim].mean(axis=-1))

    return _stratified_bootstrap(statistic, strata)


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
