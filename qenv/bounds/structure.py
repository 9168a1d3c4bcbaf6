"""Section 4 of the paper: where one level is enough, and how to find it quickly."""

import math

import numpy as np

from qenv.errors import InputError
from qenv.models import Model, Odds, log_terms
from qenv.problem import Problem, checked_ability
from qenv.tasks import task
from qenv.theory.divergences import divergences, rivals


def peak_level(problem: str | Problem, ability: float, rival: float) -> float:
    """Return the level that best tells ``ability`` from ``rival``: the paper's x*(p, u).

    For ``Ratio`` and ``Logit`` it comes from the closed form. For other models it comes from a
    search that assumes one peak. A list of levels stands for the interval that it spans.
    """
    problem = task(problem)
    ability, rival = checked_ability(problem, ability), checked_ability(problem, rival)
    model, (low, high) = problem.questions.model, problem.questions.ends()
    if ability == rival:
        raise InputError(f"no level tells ability {ability:g} from itself")
    if not isinstance(model, Odds):
        return _search_peak(model, ability, rival, low, high)

    # k(x*) = g(p) (z log z − z + 1) / (z − 1 − log z), where z = g(u) / g(p).
    log_g, log_k = log_terms(model)
    log_z = float(log_g(rival) - log_g(ability))
    target = float(log_g(ability)) + _log_ratio(log_z)
    if not log_k(low) < target < log_k(high):
        return float(low if target <= log_k(low) else high)
    from scipy.optimize import brentq  # slow to import, and no environment needs it

    return float(brentq(lambda level: log_k(level) - target, low, high, xtol=1e-13))


def bisect_single_level(problem: str | Problem, ability: float) -> float:
    """Return the best level for a test that may ask only one, by the paper's Propositions 2 and 3.

    It is the best level against one of the two neighbouring cuts, or else the level between those
    at which the evidence against both is equal.
    """
    problem = task(problem)
    below, above = rivals(problem, problem.grade(ability))
    first, second = (peak_level(problem, ability, float(rival)) for rival in (below, above))

    def lead(level: float) -> float:
        f1, f2 = divergences(problem, ability, [level])
        return float(f1[0] - f2[0])

    if lead(second) >= 0:
        return second
    if lead(first) <= 0:
        return first
    while abs(second - first) > 1e-12 * (1 + abs(first)):
        middle = (first + second) / 2
        first, second = (middle, second) if lead(middle) > 0 else (first, middle)
    return first


def _log_ratio(log_z: float) -> float:
    """log((z log z − z + 1) / (z − 1 − log z)), safe for z near 1 and for large z."""
    if abs(log_z) < 1e-4:
        return log_z / 3
    if log_z > 0:  # divide through by z
        shrink = -math.expm1(-log_z)
        return math.log((log_z - shrink) / (shrink - log_z * math.exp(-log_z)))
    return -_log_ratio(-log_z)


def _search_peak(model: Model, ability: float, rival: float, low: float, high: float) -> float:
    from scipy.optimize import minimize_scalar

    sweep = np.linspace(low, high, 513)
    best = int(model.divergence(sweep, ability, rival).argmax())
    found = minimize_scalar(
        lambda level: -model.divergence(level, ability, rival),
        bounds=(sweep[max(best - 1, 0)], sweep[min(best + 1, len(sweep) - 1)]),
        options={"xatol": 1e-10},
    )
    return float(found.x)
