"""A fit in the usual form of a, b and c, or of a and steps, with the standard error of each."""

import numpy as np

from qenv.calibration.curves import GUESSING, INTERCEPT, SLOPE, sigmoid
from qenv.calibration.em import Estimates
from qenv.calibration.step_curves import StepModel
from qenv.support.arrays import Floats, Ints

_PRIOR_SDS = np.geomspace(0.01, 5, 150)  # that the prior on slopes might have
_LEAST_INFORMATION = 1e-6  # keeps an item whose answers say nothing of its slope finite


def usual_form(
    found: Estimates, examinees: int, shared_slope: bool
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return a, b and perhaps c, and their standard errors by the delta method."""
    parameters = found.parameters
    covariances = found.covariances if shared_slope else _with_prior_unknown(found)
    a = parameters[:, SLOPE]
    b = -parameters[:, INTERCEPT] / a
    towards_b = np.column_stack([b, np.ones_like(b)]) / a[:, None]
    b_variance = np.einsum("ip,ipq,iq->i", towards_b, covariances[:, :2, :2], towards_b)
    values = {"a": a, "b": b}
    errors = {
        "a": _slope_errors(a, covariances, examinees),
        "b": _difficulty_errors(b, b_variance, examinees),
    }
    if parameters.shape[1] > GUESSING:
        values["c"] = c = sigmoid(parameters[:, GUESSING])
        errors["c"] = c * (1 - c) * np.sqrt(covariances[:, GUESSING, GUESSING])
    return values, errors


def step_form(
    found: Estimates, examinees: int, model: StepModel, max_scores: Ints
) -> tuple[Floats, Floats, dict[str, Floats]]:
    """Return a, the [item, step] table of b_k, and the standard errors of a, b1, b2 and so on.

    A right-or-wrong item has one step, which is its b. Steps that an item lacks are NaN.
    """
    a, covariances = found.parameters[:, SLOPE], _with_prior_unknown(found)
    steps, variances = np.full((2, len(a), max_scores.max()), np.nan)
    for top in np.unique(max_scores):
        items, size = max_scores == top, top + 1
        parameters, slopes = found.parameters[items, :size], a[items, None]
        steps[items, :top] = -model.intercepts(parameters) / slopes
        towards_b = model.intercept_gradients(parameters)
        towards_b[..., SLOPE] = steps[items, :top]
        own = covariances[items, :size, :size]
        variances[items, :top] = np.einsum("ikp,ipq,ikq->ik", towards_b, own, towards_b) / slopes**2
    by_step = enumerate(_difficulty_errors(steps, variances, examinees).T, 1)
    errors = {"a": _slope_errors(a, covariances, examinees)} | {f"b{k}": e for k, e in by_step}
    return a, steps, errors


def _slope_errors(a: Floats, covariances: Floats, examinees: int) -> Floats:
    """Add the error in the scale's unit, which is only as good as a sample of this size."""
    return np.sqrt(covariances[:, SLOPE, SLOPE] + a**2 / 2 / examinees)


def _difficulty_errors(b: Floats, variances: Floats, examinees: int) -> Floats:
    """Add the errors in the scale's origin and unit."""
    return np.sqrt(variances + (1 + b**2 / 2) / examinees)


def _with_prior_unknown(found: Estimates) -> Floats:
    """Widen the covariances to allow for the error in the mean and SD of the prior on slopes.

    A few slopes can look alike by chance. Their fitted prior is then narrow, and taken as known it
    would make each of them seem almost exact.
    """
    slopes, variances = found.parameters[:, SLOPE], found.covariances[:, SLOPE, SLOPE]
    mean, precision = found.prior.means[SLOPE], found.prior.precisions[SLOPE]
    information = np.maximum(1 / variances - precision, _LEAST_INFORMATION)
    unshrunk = mean + (slopes - mean) / (variances * information)
    added = squared_errors(slopes, unshrunk, 1 / information) - variances
    # An item's other parameters follow its slope, by their regression on it.
    follow = found.covariances[:, SLOPE] / variances[:, None]
    return np.asarray(found.covariances + np.einsum("i,ip,iq->ipq", added, follow, follow))


def squared_errors(slopes: Floats, unshrunk: Floats, variances: Floats) -> Floats:
    """Return the posterior mean of each slope's squared error, in the normal hierarchical model.

    ``unshrunk`` measures each true slope with one of ``variances``. The true slopes are normal,
    with a flat prior on their mean and on their SD.
    """
    weights = 1 / (variances + _PRIOR_SDS[:, None] ** 2)  # [SD, item]
    total = weights.sum(axis=1, keepdims=True)
    mean = (weights * unshrunk).sum(axis=1, keepdims=True) / total
    fits = np.log(weights) - weights * (unshrunk - mean) ** 2
    log_likelihoods = (fits.sum(axis=1) - np.log(total[:, 0])) / 2
    posterior = np.exp(log_likelihoods - log_likelihoods.max()) * np.gradient(_PRIOR_SDS)
    shrinkage = variances * weights
    bias = unshrunk + shrinkage * (mean - unshrunk) - slopes
    errors = bias**2 + (1 - shrinkage) * variances + shrinkage**2 / total
    return np.asarray(np.average(errors, axis=0, weights=posterior))
