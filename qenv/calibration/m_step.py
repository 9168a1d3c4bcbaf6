"""The M step of EM: better parameters for the expected counts, under a normal prior."""

from typing import NamedTuple

import numpy as np

from qenv.calibration.curves import SLOPE
from qenv.calibration.kinds import Curves
from qenv.support.arrays import Floats

_LONGEST_STEP = 0.7


class Prior(NamedTuple):
    means: Floats  # [parameter]
    precisions: Floats

    def first(self, size: int) -> "Prior":
        """Return the prior of an item that has only the first ``size`` parameters."""
        return Prior(self.means[:size], self.precisions[:size])


def improve(
    curves: Curves,
    parameters: Floats,
    nodes: Floats,
    counts: Floats,
    prior: Prior,
    shared_slope: bool,
) -> tuple[Floats, Floats]:
    """Take a step of Fisher scoring for items of one kind, given [score, node, item] counts.

    Return the new parameters, and the covariances that they would have if abilities were known.
    """
    gradient, information = curves.derivatives(parameters, nodes, counts)
    gradient -= prior.precisions * (parameters - prior.means) * _counted(parameters, shared_slope)
    covariances = covariances_from(information, prior, shared_slope)
    steps = np.einsum("ipq,iq->ip", covariances, gradient)
    if shared_slope:  # every other item's gradient moves it too, and through it the intercepts
        pull = np.einsum("ip,ip->i", covariances[:, SLOPE], gradient)
        steps += covariances[:, SLOPE] / covariances[0, SLOPE, SLOPE] * (pull.sum() - pull)[:, None]
    axis = None if shared_slope else 1
    steps /= np.maximum(np.abs(steps).max(axis=axis, keepdims=True) / _LONGEST_STEP, 1)

    def merit(trial: Floats) -> Floats:
        logs = curves.log_chances(trial, nodes)
        penalty = prior.precisions * _counted(trial, shared_slope) * (trial - prior.means) ** 2 / 2
        fit = np.transpose(sum(count * log for count, log in zip(counts, logs, strict=True)))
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


def covariances_from(information: Floats, prior: Prior, shared_slope: bool) -> Floats:
    """Return [item, parameter, parameter] covariances, from the information and the prior."""
    information = information + np.diag(prior.precisions * _counted(information, shared_slope))
    if shared_slope:  # each item has, on the slope, what the others hold beyond their intercepts
        held = 1 / np.linalg.inv(information)[:, SLOPE, SLOPE]
        information[:, SLOPE, SLOPE] += held.sum() - held
    return np.asarray(np.linalg.inv(information))
