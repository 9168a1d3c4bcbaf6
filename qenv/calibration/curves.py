"""The curves that are fitted: P(right) = g + (1 − g) σ(slope · ability + intercept)."""

import numpy as np

from qenv.support.arrays import Floats

SLOPE, INTERCEPT, GUESSING = range(3)  # the last on the logit scale


def sigmoid(values: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -values)))


def chances(parameters: Floats, nodes: Floats) -> Floats:
    """Return P, as [node, item]."""
    return np.asarray(np.exp(log_chances(parameters, nodes)[1]))


def log_chances(parameters: Floats, nodes: Floats) -> tuple[Floats, Floats]:
    """Return log(1 − P) and log P, each [node, item]."""
    log_wrong, log_knows = _without_guessing(parameters, nodes)
    if parameters.shape[1] <= GUESSING:
        return log_wrong, log_knows
    log_luck, log_no_luck = _log_sigmoids(parameters[:, GUESSING])
    return log_no_luck + log_wrong, np.logaddexp(log_luck, log_no_luck + log_knows)


def logit_gradients(parameters: Floats, nodes: Floats, log_right: Floats) -> Floats:
    """Return the gradient of logit P, as [node, item, parameter], given log P."""
    gradients = [np.broadcast_to(nodes[:, None], log_right.shape), np.ones_like(log_right)]
    if parameters.shape[1] > GUESSING:
        known = np.exp(_without_guessing(parameters, nodes)[1] - log_right)
        lucky = np.exp(_log_sigmoids(parameters[:, GUESSING])[0] - log_right)
        gradients = [*(known * each for each in gradients), lucky]
    return np.stack(gradients, axis=2)


def _without_guessing(parameters: Floats, nodes: Floats) -> tuple[Floats, Floats]:
    """Return log(1 − P) and log P as they would be if g were zero, each [node, item]."""
    return _log_sigmoids(-parameters[:, SLOPE] * nodes[:, None] - parameters[:, INTERCEPT])


def _log_sigmoids(values: Floats) -> tuple[Floats, Floats]:
    """Return log σ(x) and log σ(−x). They share one logarithm, which is most of a fit's cost."""
    tail = np.logaddexp(0, -np.abs(values))
    return np.minimum(values, 0) - tail, np.minimum(-values, 0) - tail
