"""Marginal maximum likelihood by EM.

Abilities are standard normal. Slopes are drawn towards their mean by an amount that the data
choose, since with few examinees a test seeks out the slopes that were overestimated.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qenv.calibration.curves import INTERCEPT, SLOPE, chances, log_chances, logit_gradients
from qenv.calibration.quadrature import LONG_TEST, REACH, Quadrature, quadrature_for
from qenv.support.arrays import Floats, Ints

MOST_ROUNDS = 500
_TOLERANCE = 2e-4  # the most that any item's chance may still move in a round
_STRAGGLERS, _LEEWAY = 0.01, 25  # on a long test, this share of items may move this many times more
_LOOSE = 5.0  # the standard deviation of a weak prior, on a slope or an intercept
_TIGHTEST = 0.05  # of the prior on slopes
_GUESSING_PRIOR = -1.4, 0.75  # a mean near 0.2
_AMPLE = 10_000  # answers to each item, beyond which slopes are hardly shrunk
_LONGEST_STEP = 0.7

Chunks = Callable[[], Iterator[Ints]]  # starts a pass over [examinee, item] blocks of 1, 0 and −1


class Prior(NamedTuple):
    means: Floats  # [parameter]
    precisions: Floats


class Counts(NamedTuple):
    """The expected numbers of answers and of examinees at each node, from the E step."""

    right: Floats  # [node, item]
    wrong: Floats
    examinees: Floats  # [node]
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Estimates:
    parameters: Floats  # [item, parameter]
    covariances: Floats  # [item, parameter, parameter]
    prior: Prior  # as it was last fitted
    own_slopes: Floats  # as each item's answers alone would have it, with no shrinkage
    own_slope_errors: Floats
    log_likelihood: float
    rounds: int
    converged: bool


def estimate(
    chunks: Chunks, shares: Floats, longest: int, model: str, progress: Callable[[int, int], None]
) -> Estimates:
    """Fit the items' parameters by EM.

    ``shares`` is each item's share of right answers, and ``longest`` the most answers that one
    examinee gave.
    """
    quadrature = quadrature_for(longest)
    nodes = quadrature.nodes
    size = 3 if model == "3PL" else 2
    start = [np.ones_like(shares), np.log(shares / (1 - shares)), np.full_like(shares, -1.4)]
    parameters = np.column_stack(start[:size])
    loose = Prior(
        np.array([1.0, 0.0, _GUESSING_PRIOR[0]])[:size],
        np.array([_LOOSE, _LOOSE, _GUESSING_PRIOR[1]])[:size] ** -2.0,
    )
    prior, change, rounds = loose, math.inf, 0
    while change > _TOLERANCE and rounds < MOST_ROUNDS:
        counts, before = _expect(chunks, parameters, quadrature), chances(parameters, nodes)
        for _ in range(3):
            parameters, covariances = _improve(parameters, nodes, counts, prior, model == "1PL")
        parameters = _standardised(parameters, nodes, counts.examinees)
        if model != "1PL":
            if (counts.right + counts.wrong).sum(axis=0).min() < _AMPLE:  # or it would not matter
                covariances = _covariances(
                    chunks, parameters, quadrature, prior, shared_slope=False
                )
            prior = _learned(loose, parameters[:, SLOPE], covariances[:, SLOPE, SLOPE])
        moves = np.abs(chances(parameters, nodes) - before)[np.abs(nodes) < REACH / 2]
        change, rounds = _change(moves.max(axis=0), longest), rounds + 1
        digits = math.log(max(change, _TOLERANCE)) / math.log(_TOLERANCE)
        progress(round(100 * digits), 100)

    counts, own = _expect(chunks, parameters, quadrature), parameters
    for _ in range(8):
        own, own_covariances = _improve(own, nodes, counts, loose, shared_slope=False)
    return Estimates(
        parameters,
        _covariances(chunks, parameters, quadrature, prior, model == "1PL"),
        prior,
        own[:, SLOPE],
        np.sqrt(own_covariances[:, SLOPE, SLOPE]),
        counts.log_likelihood,
        rounds,
        converged=change <= _TOLERANCE,
    )


def _change(moves: Floats, longest: int) -> float:
    """Reduce each item's largest move in a round to the figure that must meet the tolerance.

    Among thousands of items, a few always creep along a ridge on which the likelihood is flat.
    Waiting for the last of them would make the rounds grow in number with the items.
    """
    if longest <= LONG_TEST:
        return float(moves.max())
    return float(max(np.quantile(moves, 1 - _STRAGGLERS), moves.max() / _LEEWAY))


def _posteriors(
    chunks: Chunks, parameters: Floats, quadrature: Quadrature
) -> Iterator[tuple[Floats, Floats, float]]:
    """Yield each block's indicators of answers, its posteriors and its log-likelihood.

    The indicators are [examinee, 2 × item]: the wrong answers, and then the right ones.
    """
    dtype = quadrature.dtype
    logs = np.concatenate(log_chances(parameters, quadrature.nodes), axis=1).T.astype(dtype)
    for answers in chunks():
        marks = np.concatenate([answers == 0, answers == 1], axis=1).astype(dtype)
        yield marks, *quadrature.posteriors(marks @ logs)


def _expect(chunks: Chunks, parameters: Floats, quadrature: Quadrature) -> Counts:
    nodes = quadrature.nodes
    tallies, examinees, total = np.zeros((len(nodes), 2 * len(parameters))), 0 * nodes, 0.0
    for marks, posterior, log_likelihood in _posteriors(chunks, parameters, quadrature):
        tallies += posterior.T @ marks
        examinees += posterior.sum(axis=0, dtype=float)
        total += log_likelihood
    wrong, right = np.split(tallies, 2, axis=1)
    return Counts(right, wrong, examinees, total)


def _improve(
    parameters: Floats, nodes: Floats, counts: Counts, prior: Prior, shared_slope: bool
) -> tuple[Floats, Floats]:
    """Take a step of Fisher scoring for every item.

    Return the new parameters, and the covariances that they would have if abilities were known.
    """
    log_wrong, log_right = log_chances(parameters, nodes)
    gradients = logit_gradients(parameters, nodes, log_right)
    met, right = counts.right + counts.wrong, np.exp(log_right)
    scores = np.einsum("ni,nip->ip", counts.right - met * right, gradients)
    weighted = (met * right * np.exp(log_wrong))[..., None] * gradients
    information = weighted.transpose(1, 2, 0) @ gradients.transpose(1, 0, 2)
    scores -= prior.precisions * (parameters - prior.means) * _counted(parameters, shared_slope)
    covariances = _inverse(information, prior, shared_slope)
    steps = np.einsum("ipq,iq->ip", covariances, scores)
    if shared_slope:  # every other item's score moves it too, and through it the intercepts
        pull = np.einsum("ip,ip->i", covariances[:, SLOPE], scores)
        steps += covariances[:, SLOPE] / covariances[0, SLOPE, SLOPE] * (pull.sum() - pull)[:, None]
    axis = None if shared_slope else 1
    steps /= np.maximum(np.abs(steps).max(axis=axis, keepdims=True) / _LONGEST_STEP, 1)

    def merit(trial: Floats) -> Floats:
        log_wrong, log_right = log_chances(trial, nodes)
        penalty = prior.precisions * _counted(trial, shared_slope) * (trial - prior.means) ** 2 / 2
        fit = (counts.right * log_right + counts.wrong * log_wrong).T
        return np.asarray(fit.sum(axis, keepdims=True) - penalty.sum(axis, keepdims=True))

    # With guessing, a full step can overshoot the maximum and swing about it for ever.
    trials = [parameters + share * steps for share in (1, 0.5, 0.2)]
    best = np.argmax([merit(trial) for trial in trials], axis=0)
    return np.choose(best, trials), covariances


def _counted(parameters: Floats, shared_slope: bool) -> Floats:
    """Return the share of each parameter's prior that one item bears: 1/n of a shared slope's."""
    counted = np.ones(parameters.shape[-1])
    counted[SLOPE] = 1 / len(parameters) if shared_slope else 1
    return counted


def _inverse(information: Floats, prior: Prior, shared_slope: bool) -> Floats:
    """Return [item, parameter, parameter] covariances, from the information and the prior."""
    information = information + np.diag(prior.precisions * _counted(information, shared_slope))
    if shared_slope:  # each item has, on the slope, what the others hold beyond their intercepts
        held = 1 / np.linalg.inv(information)[:, SLOPE, SLOPE]
        information[:, SLOPE, SLOPE] += held.sum() - held
    return np.asarray(np.linalg.inv(information))


def _standardised(parameters: Floats, nodes: Floats, examinees: Floats) -> Floats:
    """Rescale so that the examinees have mean 0 and variance 1, which EM alone does slowly."""
    mean = np.average(nodes, weights=examinees)
    sd = np.sqrt(np.average((nodes - mean) ** 2, weights=examinees))
    moved = parameters.copy()
    moved[:, INTERCEPT] += moved[:, SLOPE] * mean
    moved[:, SLOPE] *= sd
    return moved


def _learned(loose: Prior, slopes: Floats, variances: Floats) -> Prior:
    """Return the prior on slopes that has their own mean and variance."""
    means, precisions = loose.means.copy(), loose.precisions.copy()
    means[SLOPE] = slopes.mean()
    precisions[SLOPE] = 1 / np.clip(slopes.var(ddof=1) + variances.mean(), _TIGHTEST**2, _LOOSE**2)
    return Prior(means, precisions)


def _covariances(
    chunks: Chunks, parameters: Floats, quadrature: Quadrature, prior: Prior, shared_slope: bool
) -> Floats:
    """Estimate the covariances from the outer products of the examinees' score vectors.

    This allows for abilities being unknown.
    """
    nodes = quadrature.nodes
    log_wrong, log_right = log_chances(parameters, nodes)
    gradients = logit_gradients(parameters, nodes, log_right)
    items, size = parameters.shape
    by_answer = [
        -np.exp(log_right)[..., None] * gradients,
        np.exp(log_wrong)[..., None] * gradients,
    ]
    table = np.concatenate(by_answer, axis=1).transpose(2, 0, 1).astype(quadrature.dtype, order="C")
    information = np.zeros((items, size, size))
    for marks, posterior, _ in _posteriors(chunks, parameters, quadrature):
        scores = (posterior @ table * marks).reshape(size, len(marks), 2, items).sum(axis=2)
        information += np.einsum("pei,qei->ipq", scores, scores)
    return _inverse(information, prior, shared_slope)
