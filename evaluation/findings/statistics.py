"""Estimates with 95% intervals. docs/theory/statistics.md says how often those over seeds cover."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri, stdtrit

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


def mean_over_seeds(groups: Sequence[Sequence[Floats]]) -> Estimate:
    """Estimate the mean of some groups of tasks, where each task has a score for each seed.

    Each seed's scores are averaged first, within the groups and then over them. The seeds then give
    Student's interval, which holds even if one seed's runs go well or badly together.
    """
    return mean(np.mean([np.mean(tasks, axis=0) for tasks in groups], axis=0))


def paired_ratio(values: Array, baseline: Array) -> Estimate:
    """Estimate the ratio of two means over the same episodes, by the delta method."""
    if not baseline.mean():  # it asked only questions that cost nothing
        return Estimate(math.nan, math.nan, math.nan)
    ratio = float(values.mean() / baseline.mean())
    return mean(ratio + (values - ratio * baseline) / baseline.mean())._replace(value=ratio)


def proportion(hits: Array) -> Estimate:
    """Estimate a proportion, with Clopper and Pearson's exact interval."""
    return _clopper_pearson(int(hits.sum()) / len(hits), len(hits))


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
    tasks = list(zip(first, second, strict=True))
    # The share of all pairs that are won varies no more than that of pairs with no run in common.
    return _chance(
        [_share_above(ours[:, None], theirs) for ours, theirs in tasks],
        [min(len(ours), len(theirs)) for ours, theirs in tasks],
    )


def probability_of_improvement(strata: Sequence[Floats]) -> Estimate:
    """Estimate the chance that a training run on a random task scores below 1. Ties count half."""
    return _chance([_share_above(1.0, own) for own in strata], [len(own) for own in strata])


def _share_above(first: Floats | float, second: Floats) -> float:
    return float(np.sign(first - second).mean() + 1) / 2


def _chance(shares: Sequence[float], trials: Sequence[int]) -> Estimate:
    """Estimate the mean of the tasks' chances, from the share of each task's trials that were won.

    A bootstrap would give no width when every trial goes one way, as a few often do.
    """
    total = len(trials) ** 2 / sum(1 / own for own in trials)  # their sum, if they are equal
    return _clopper_pearson(float(np.mean(shares)), total)


def _clopper_pearson(share: float, total: float) -> Estimate:
    hits, misses = share * total, (1 - share) * total
    low = betaincinv(hits, misses + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1.0
    return Estimate(share, float(low), float(high))


def _stratified_bootstrap(
    statistic: Callable[[list[Floats]], Floats], strata: Sequence[Floats]
) -> Estimate:
    """Bootstrap a statistic by resampling the seeds within each task.

    The percentile interval is too short for few seeds, and never leaves their range. So it is
    stretched by as much as Student's interval for a mean is longer than the bootstrap's. The
    degrees of freedom are those of one task, since one may have nearly all the variance.
    """
    value, fewest = float(statistic(list(strata))), min(map(len, strata))
    if fewest < 2:
        return Estimate(value, math.nan, math.nan)
    rng = np.random.default_rng(0)
    resampled = statistic([rng.choice(scores, (_RESAMPLES, len(scores))) for scores in strata])
    stretch = stdtrit(fewest - 1, _TAIL) / ndtri(_TAIL) * math.sqrt(fewest / (fewest - 1))
    low, high = value + stretch * (np.quantile(resampled, [_TAIL, 1 - _TAIL]) - value)
    return Estimate(value, float(low), float(high))
