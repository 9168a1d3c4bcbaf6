"""A numerical check of the paper's assumptions, for a user's response function."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qenv.problem import Problem
from qenv.support.arrays import Floats
from qenv.tasks import task
from qenv.theory.divergences import divergences

_POINTS = 121
_NOISE = 1e-9


@dataclass(frozen=True)
class Finding:
    """The result of checking one of the paper's assumptions on a grid. It is evidence, not proof.

    Attributes:
        assumption: What was checked.
        holds: Whether it held at every level and ability that was tried.
        consequence: What follows for the paper's results.
    """

    assumption: str
    holds: bool
    consequence: str


def check_assumptions(problem: str | Problem) -> list[Finding]:
    """Check the paper's assumptions on a problem, and say what follows from each.

    A bank's items are taken in order of difficulty.
    """
    problem = task(problem)
    if problem.questions.top_score > 1:
        consequence = (
            "Theorem 1 and the guarantees of the mixture and betting rules hold with partial "
            "credit. The paper's other results, and its assumptions, are for two answers."
        )
        return [Finding("Every answer is right or wrong", False, consequence)]
    abilities = np.linspace(*problem.ability_range, _POINTS)
    levels = problem.questions.sweep(_POINTS)
    wrong, right = logs = np.array(problem.questions.model.log_chances(levels[:, None], abilities))
    log_odds = right - wrong
    slopes = np.diff(logs, axis=2)
    one_peak = _one_rising_peak(problem, levels, abilities[5::10])
    checks = [
        (
            "2.1: h rises with ability and falls with level",
            _rises(log_odds) and _rises(-log_odds.T),
            "Levels are ordered from easy to hard, as the paper takes them.",
            "Levels are not ordered from easy to hard. Theorem 1 and the mixture rule still hold.",
        ),
        (
            "3.1: every likelihood has one peak",
            _concave_on_some_scale(slopes, np.diff(log_odds).mean(axis=0)),
            "The estimate is unique, and the paper's statistic is the true GLR.",
            "A likelihood may have two peaks. The paper's δ-correctness proof does not apply; "
            "the mixture rule's does.",
        ),
        (
            "3.2: log h and log(1 − h) are supermodular and curved in ability",
            _rises(slopes.transpose(0, 2, 1)) and _curved(np.diff(slopes, axis=2)),
            "With 2.1 and 3.1, Theorem 2 makes the plug-in policy optimal as δ goes to 0.",
            "Theorem 2 does not show that the plug-in policy is optimal as δ goes to 0.",
        ),
        (
            "4.1: each divergence has one peak, which rises with both abilities",
            one_peak,
            "Cases C1 to C3 apply, and bisection finds the best single level.",
            "Bisection may miss the best single level. lower_bound does not rely on it.",
        ),
        (
            "Proposition 3: f₁′/f₂′ falls between the two peaks",
            one_peak and _ratio_falls(problem, levels),
            "On an interval one level is optimal, so plugin-single loses nothing there.",
            "Two levels may be needed: compare m_star with single_m_star.",
        ),
        (
            "h has the form g(p) / (g(p) + k(x))",
            bool(np.abs(np.diff(np.diff(log_odds), axis=0)).max(initial=0) < 1e-7),
            "Theorem 3: on an interval one level is optimal, and it rises with ability.",
            "Theorem 3 does not apply.",
        ),
    ]
    return [Finding(name, holds, yes if holds else no) for name, holds, yes, no in checks]


def _rises(values: Floats) -> bool:
    return bool((np.diff(values) >= -_NOISE).all())


def _curved(bends: Floats) -> bool:
    return bool(((bends <= _NOISE).all(axis=2) | (bends >= -_NOISE).all(axis=2)).all())


def _concave_on_some_scale(slopes: Floats, odds_scale: Floats) -> bool:
    """Enough for one peak: each term is concave in ability, or each in the mean log odds."""
    return _rises(-slopes) or (bool((odds_scale > 0).all()) and _rises(-slopes / odds_scale))


def _one_rising_peak(problem: Problem, levels: Floats, abilities: Floats) -> bool:
    curves = problem.questions.model.divergence(
        levels, abilities[:, None, None], abilities[:, None]
    )
    peaks = curves.argmax(axis=2)
    before_peak = np.arange(len(levels) - 1) < peaks[..., None]
    if (np.where(before_peak, 1, -1) * np.diff(curves) < -_NOISE).any():
        return False
    # A wide, flat top has no one place, so compare the stretches that lie within noise of it.
    near_top = curves >= curves.max(axis=2, keepdims=True) - _NOISE
    first, last = near_top.argmax(axis=2), len(levels) - 1 - near_top[..., ::-1].argmax(axis=2)
    return bool((last[1:] >= first[:-1]).all() and (last[:, 1:] >= first[:, :-1]).all())


def _ratio_falls(problem: Problem, levels: Floats) -> bool:
    for low, high in pairwise(problem.cuts):
        for ability in np.linspace(low, high, 11)[1:-1]:
            f1, f2 = divergences(problem, ability, levels)
            between = slice(f1.argmax(), f2.argmax() + 1)
            fall, rise = np.diff(f1[between]), np.diff(f2[between])
            turns = fall[1:] * rise[:-1] - fall[:-1] * rise[1:]  # the ratio's change, undivided
            if (turns > _NOISE * f1.max() * f2.max()).any():
                return False
    return True
