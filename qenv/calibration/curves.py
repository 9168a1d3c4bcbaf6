"""The curves of right-or-wrong items: P(right) = g + (1 − g) σ(slope · ability + intercept)."""

import numpy as np

from qenv.support.arrays import Floats, Ints

SLOPE, INTERCEPT, GUESSING = range(3)  # the last on the logit scale
USUAL_GUESSING = -1.4  # a chance near 0.2


def sigmoid(values: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -values)))


def start(tally: Ints) -> Floats:
    """Return a first slope, intercept and guessing, given each item's count of each score."""
    shares = tally[:, 1] / tally.sum(axis=1)
    intercepts = np.log(shares / (1 - shares))
    return np.column_stack([np.ones_like(shares), intercepts, np.full_like(shares, USUAL_GUESSING)])


def log_chances(parameters: Floats, nodes: Floats) -> tuple[Floats, Floats]:
    """Return log(1 − P) and log P, each [node, item]."""
    log_wrong, log_knows = _without_guessing(parameters, nodes)
    if parameters.shape[1] <= GUESSING:
        return log_wrong, log_knows
    log_luck, log_no_luck = _log_sigmoids(parameters[:, GUESSING])
    return log_no_luck + log_wrong, np.logaddexp(log_luck, log_no_luck + log_knows)


def log_gradients(parameters: Floats, nodes: Floats) -> Floats:
    """Return the gradients of log(1 − P) and log P, as [score, node, item, parameter]."""
    log_wrong, log_right = log_chances(parameters, nodes)
    gradients = _logit_gradients(parameters, nodes, log_right)
    return np.asarray(np.stack([-np.exp(log_right), np.exp(log_wrong)])[..., None] * gradients)


def derivatives(parameters: Floats, nodes: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Return each item's gradient and Fisher information, given [score, node, item] counts."""
    log_wrong, log_right = log_chances(parameters, nodes)
    gradients = _logit_gradients(parameters, nodes, log_right)
    met, right = counts[1] + counts[0], np.exp(log_right)
    gradient = np.einsum("ni,nip->ip", counts[1] - met * right, gradients)
    weighted = (met * right * np.exp(log_wrong))[..., None] * gradients
    return gradient, weighted.transpose(1, 2, 0) @ gradients.transpose(1, 0, 2)


def _logit_gradients(parameters: Floats, nodes: Floats, log_right: Floats) -> Floats:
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
