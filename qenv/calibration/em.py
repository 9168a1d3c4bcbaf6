"""Marginal maximum likelihood by EM.

Abilities are standard normal. Slopes are drawn towards their mean by an amount that the data
choose, since with few examinees a test seeks out the slopes that were overestimated.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from qenv.calibration.curves import (
    INTERCEPT,
    SLOPE,
    USUAL_GUESSING,
    derivatives,
    log_chances,
    log_gradients,
    start,
)
from qenv.calibration.kinds import Curves, Kind
from qenv.calibration.m_step import Prior, covariances_from, improve
from qenv.calibration.quadrature import LONG_TEST, REACH, Quadrature, quadrature_for
from qenv.calibration.step_curves import STEP_MODELS
from qenv.support.arrays import Bools, Floats, Ints
from qenv.support.progress import Progress

MOST_ROUNDS = 500
_TOLERANCE = 2e-4  # the most that any item's chance may still move in a round
_STRAGGLERS, _LEEWAY = 0.01, 25  # on a long test, this share of items may move this many times more
_LOOSE = 5.0  # the standard deviation of a weak prior, on a slope or an intercept
_TIGHTEST = 0.05  # of the prior on slopes
_GUESSING_PRIOR = USUAL_GUESSING, 0.75  # its mean and standard deviation
_AMPLE = 10_000  # answers to each item, beyond which slopes are hardly shrunk

Chunks = Callable[[], Iterator[Ints]]  # starts a pass over [examinee, item] scores; −1 is a gap


class Counts(NamedTuple):
    """The expected numbers of answers and of examinees at each node, from the E step."""

    answers: list[Floats]  # for each kind of item, [score, node, item]
    examinees: Floats  # [node]
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Estimates:
    parameters: Floats  # [item, parameter], padded with zeros if some items have more steps
    covariances: Floats  # [item, parameter, parameter]
    prior: Prior  # as it was last fitted
    own_slopes: Floats  # as each item's answers alone would have it, with no shrinkage
    own_slope_errors: Floats
    log_likelihood: float
    rounds: int
    converged: bool


def estimate(
    chunks: Chunks,
    tally: Ints,
    max_scores: Ints,
    longest: int,
    model: str,
    progress: Progress,
) -> Estimates:
    """Fit the items' parameters by EM.

    ``tally`` is each item's count of each score. ``longest`` is the most answers that one examinee
    gave, where an item with partial credit counts once for each step.
    """
    quadrature, kinds = quadrature_for(longest), _kinds(model, max_scores)
    nodes, size = quadrature.nodes, max(kind.size for kind in kinds)
    parameters: Floats = np.zeros((len(tally), size))
    for kind in kinds:
        first = kind.curves.start(tally[kind.items, : kind.scores])
        parameters[kind.items, : kind.size] = first[:, : kind.size]
    loose, shared_slope = _loose_prior(model, size), model == "1PL"
    prior, change, rounds = loose, math.inf, 0
    while change > _TOLERANCE and rounds < MOST_ROUNDS:
        counts, before = _expect(chunks, kinds, parameters, quadrature), parameters
        for _ in range(3):
            parameters, covariances = _improve(
                kinds, parameters, nodes, counts, prior, shared_slope
            )
        parameters = _standardised(parameters, nodes, counts.examinees)
        if not shared_slope:
            if min(own.sum(axis=0).sum(axis=0).min() for own in counts.answers) < _AMPLE:
                covariances = _covariances(
                    chunks, kinds, parameters, quadrature, prior, shared_slope=False
                )
            prior = _learned(loose, parameters[:, SLOPE], covariances[:, SLOPE, SLOPE])
        change, rounds = _change(_moves(kinds, before, parameters, nodes), longest), rounds + 1
        digits = math.log(max(change, _TOLERANCE)) / math.log(_TOLERANCE)
        progress(round(100 * digits), 100)

    counts, own = _expect(chunks, kinds, parameters, quadrature), parameters
    for _ in range(8):
        own, own_covariances = _improve(kinds, own, nodes, counts, loose, shared_slope=False)
    return Estimates(
        parameters,
        _covariances(chunks, kinds, parameters, quadrature, prior, shared_slope),
        prior,
        own[:, SLOPE],
        np.sqrt(own_covariances[:, SLOPE, SLOPE]),
        counts.log_likelihood,
        rounds,
        converged=change <= _TOLERANCE,
    )


def _kinds(model: str, max_scores: Ints) -> list[Kind]:
    """Sort the items into kinds, by their highest score. Under GRM and GPCM, 1 makes a 2PL."""
    right_or_wrong = Curves(start, log_chances, log_gradients, derivatives)
    if max_scores.max() == 1:
        return [Kind(slice(None), 2, 3 if model == "3PL" else 2, right_or_wrong)]
    with_steps = STEP_MODELS[model].curves()
    return [
        Kind(np.flatnonzero(max_scores == k), k + 1, k + 1, with_steps if k > 1 else right_or_wrong)
        for k in np.unique(max_scores).tolist()
    ]


def _loose_prior(model: str, size: int) -> Prior:
    """Return the weak prior on a slope, an intercept, and then guessing or the steps' spacings."""
    others = STEP_MODELS[model].spacing_prior if model in STEP_MODELS else _GUESSING_PRIOR
    means, sds = np.transpose([(1.0, _LOOSE), (0.0, _LOOSE), *[others] * (size - 2)])
    return Prior(means, sds**-2.0)


def _moves(kinds: list[Kind], before: Floats, after: Floats, nodes: Floats) -> Floats:
    """Return the most that any of each item's chances has moved, among the usual abilities."""
    moves, is_usual = np.zeros(len(after)), np.abs(nodes) < REACH / 2
    for kind in kinds:
        old, new = (
            np.exp(kind.curves.log_chances(kind.own(p), nodes)[1:]) for p in (before, after)
        )
        moves[kind.items] = np.abs(new - old)[:, is_usual].max(axis=(0, 1))
    return moves


def _change(moves: Floats, longest: int) -> float:
    """Reduce each item's largest move in a round to the figure that must meet the tolerance.

    Among thousands of items, a few always creep along a ridge on which the likelihood is flat.
    Waiting for the last of them would make the rounds grow in number with the items.
    """
    if longest <= LONG_TEST:
        return float(moves.max())
    return float(max(np.quantile(moves, 1 - _STRAGGLERS), moves.max() / _LEEWAY))


def _posteriors(
    chunks: Chunks, kinds: list[Kind], parameters: Floats, quadrature: Quadrature
) -> Iterator[tuple[list[Floats], Floats, float]]:
    """Yield each block's indicators of answers, its posteriors and its log-likelihood.

    Each kind's indicators are [examinee, score × item]: those of 0, then those of 1, and so on.
    """
    dtype, nodes = quadrature.dtype, quadrature.nodes
    logs = [
        np.concatenate(kind.curves.log_chances(kind.own(parameters), nodes), axis=1).T.astype(dtype)
        for kind in kinds
    ]
    for answers in chunks():
        marks = [_indicators(answers[:, kind.items], kind.scores).astype(dtype) for kind in kinds]
        log_likelihoods = reduce(np.add, map(np.matmul, marks, logs))
        yield marks, *quadrature.posteriors(log_likelihoods)


def _indicators(answers: Ints, scores: int) -> Bools:
    return np.concatenate([answers == score for score in range(scores)], axis=1)


def _expect(
    chunks: Chunks, kinds: list[Kind], parameters: Floats, quadrature: Quadrature
) -> Counts:
    nodes = quadrature.nodes
    tallies = [np.zeros((len(nodes), kind.scores * len(kind.own(parameters)))) for kind in kinds]
    examinees, total = 0 * nodes, 0.0
    for marks, posterior, log_likelihood in _posteriors(chunks, kinds, parameters, quadrature):
        for tally, own in zip(tallies, marks, strict=True):
            tally += posterior.T @ own
        examinees += posterior.sum(axis=0, dtype=float)
        total += log_likelihood
    answers: list[Floats] = [
        np.stack(np.split(tally, kind.scores, axis=1))
        for kind, tally in zip(kinds, tallies, strict=True)
    ]
    return Counts(answers, examinees, total)


def _improve(
    kinds: list[Kind],
    parameters: Floats,
    nodes: Floats,
    counts: Counts,
    prior: Prior,
    shared_slope: bool,
) -> tuple[Floats, Floats]:
    """Take an M step for each kind, and return all the items' parameters and covariances."""
    items, most = parameters.shape
    better, covariances = np.zeros((items, most)), np.zeros((items, most, most))
    for kind, answers in zip(kinds, counts.answers, strict=True):
        size = kind.size
        better[kind.items, :size], covariances[kind.items, :size, :size] = improve(
            kind.curves, kind.own(parameters), nodes, answers, prior.first(size), shared_slope
        )
    return better, covariances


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
    chunks: Chunks,
    kinds: list[Kind],
    parameters: Floats,
    quadrature: Quadrature,
    prior: Prior,
    shared_slope: bool,
) -> Floats:
    """Estimate the covariances from the outer products of the examinees' gradients.

    This allows for abilities being unknown.
    """
    items, most = parameters.shape
    tables = [_gradient_table(kind, parameters, quadrature) for kind in kinds]
    information, covariances = np.zeros((2, items, most, most))
    for marks, posterior, _ in _posteriors(chunks, kinds, parameters, quadrature):
        for kind, table, own in zip(kinds, tables, marks, strict=True):
            shape, size = (len(own), kind.scores, -1), kind.size
            gradients = np.stack([(posterior @ t * own).reshape(shape).sum(axis=1) for t in table])
            information[kind.items, :size, :size] += np.einsum("pei,qei->ipq", gradients, gradients)
    for kind in kinds:
        block = kind.items, slice(kind.size), slice(kind.size)
        covariances[block] = covariances_from(
            information[block], prior.first(kind.size), shared_slope
        )
    return np.asarray(covariances)


def _gradient_table(kind: Kind, parameters: Floats, quadrature: Quadrature) -> Floats:
    """Return the gradients of the log chances, as [parameter, node, score × item]."""
    gradients = kind.curves.log_gradients(kind.own(parameters), quadrature.nodes)
    table = gradients.transpose(3, 1, 0, 2).astype(quadrature.dtype, order="C")
    return table.reshape(*table.shape[:2], -1)
