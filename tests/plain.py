"""Slow, plain versions of the mathematics, which share no code with the kernels."""

import numpy as np
from scipy.optimize import linprog, minimize_scalar
from scipy.special import expit, logsumexp, rel_entr, softmax


def kl(q, r):
    return rel_entr(q, r) + rel_entr(1 - q, 1 - r)


def log_likelihood(h, levels, answers):
    """As a function of one ability or many."""
    pairs, counts = np.unique(np.column_stack([levels, answers]), axis=0, return_counts=True)

    def at(abilities):
        chance = h(pairs[:, 0], np.asarray(abilities)[..., None])
        return np.log(np.where(pairs[:, 1] == 1, chance, 1 - chance)) @ counts

    return at


def maximum(curve, low, high):
    """Brent's method around every local maximum of a fine sweep."""
    sweep = np.linspace(low, high, 2001)
    values = np.concatenate([[-np.inf], curve(sweep), [-np.inf]])
    peaks = np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:]))
    found = [low, high]
    for k in peaks[np.argsort(-values[peaks + 1])[:5]]:
        bounds = sweep[max(k - 1, 0)], sweep[min(k + 1, 2000)]
        found.append(minimize_scalar(lambda p: -curve(p), bounds=bounds, options={"xatol": 1e-9}).x)
    return max(found, key=curve)


def glr(curve, estimate, cuts):
    grade = np.searchsorted(cuts, estimate, side="right")
    return curve(estimate) - max(curve(cut) for cut in cuts[max(grade - 1, 0) : grade + 1])


def log_mixture(curve, points, weights, null):
    return logsumexp(curve(points[weights > 0]), b=weights[weights > 0]) - curve(null)


def m_star(f1, f2):
    """By HiGHS: min Σt such that f₁·t ≥ 1 and f₂·t ≥ 1."""
    result = linprog(np.ones(len(f1)), A_ub=-np.array([f1, f2]), b_ub=[-1, -1], method="highs")
    return result.fun if result.success else np.inf


def logistic(slope, guessing=0.0, ceiling=1.0):
    return lambda x, p: guessing + (ceiling - guessing) * expit(slope * (p - x))


def items(bank):
    def h(item, p):
        k = np.asarray(item).astype(int)
        return logistic(bank.scale * bank.a[k], bank.c[k], bank.d[k])(bank.b[k], p)

    return h


def statistic(rule, curve, ability_range, cut, zone, sign):
    """A classical rule's upward (sign 1) or downward (−1) statistic at a cut, in nats."""
    null, edge, estimate = cut - sign * zone, cut + sign * zone, maximum(curve, *ability_range)
    if rule == "sprt":
        return curve(edge) - curve(null)
    if rule == "glr":
        behind, ahead = ability_range[::sign]
        sides = (maximum(curve, *sorted(ends)) for ends in ((edge, ahead), (behind, null)))
        return np.subtract(*map(curve, sides))
    side = np.sign(sign * (estimate - null))
    if rule == "ci":
        step = 1e-3
        bend = (2 * curve(estimate) - curve(estimate - step) - curve(estimate + step)) / step**2
        return side * (estimate - null) ** 2 * bend / 2
    return side * (curve(estimate) - curve(null))


def score_chances(bank, item, ability):
    """An item's chance of each score, straight from the definitions, along the first axis."""
    steps = bank.steps[item][~np.isnan(bank.steps[item])] if hasattr(bank, "steps") else []
    if not len(steps):
        right = items(bank)(item, ability)
        return np.array([1 - right, right])
    logits = [bank.scale * bank.a[item] * (np.asarray(ability) - step) for step in steps]
    if bank.is_graded[item]:
        at_least = [1 + 0 * logits[0], *map(expit, logits), 0 * logits[0]]
        return -np.diff(at_least, axis=0)
    return softmax([sum(logits[:k], 0 * logits[0]) for k in range(len(steps) + 1)], axis=0)
