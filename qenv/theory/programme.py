"""Theorem 1's max-min problem, for a finite set of levels and for an interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from qenv.errors import InputError
from qenv.kernels.envelope import best_pair, descending
from qenv.questions import Interval
from qenv.support.arrays import Floats

Curves = Callable[[Floats], tuple[Floats, Floats]]  # levels to f₁ and f₂
_SWEEP, _ZOOM, _ROUNDS = 513, 16, 4
_SAME_LEVEL = 1e-4  # of an interval's length


@dataclass(frozen=True)
class Design:
    """The best shares of questions against two rival abilities, with proof that they are best.

    f₁ and f₂ are a level's mean evidence against the two rivals. This solves the paper's Theorem 1.

    Attributes:
        levels: The one or two levels to ask, in increasing order.
        weights: The share of the questions at each.
        primal: The nats that a question then gives against the harder rival, which is 1 / m*.
        dual_weight: λ, the weight on f₁ in the dual problem.
        dual: The highest that λf₁ + (1 − λ)f₂ reaches, which no design can beat.
    """

    levels: tuple[float, ...]
    weights: tuple[float, ...]
    primal: float
    dual_weight: float
    dual: float

    @property
    def m_star(self) -> float:
        """The questions needed for each nat of evidence against both rivals."""
        return 1 / self.primal if self.primal > 0 else math.inf

    @property
    def duality_gap(self) -> float:
        """How far, as a share, ``primal`` may be from the optimum."""
        return max(0.0, 1 - self.primal / self.dual) if self.dual > 0 else 0.0


def solve_envelope(f1: ArrayLike, f2: ArrayLike) -> Design:
    """Find the mix of levels that gives most evidence against the harder of two rivals.

    ``f1`` and ``f2`` give each level's mean evidence against each rival, and the design's levels
    are positions in them. The method is that of the paper's appendix, and takes O(k log k) time.
    """
    f1, f2 = np.array(f1, float), np.array(f2, float)
    if f1.ndim != 1 or f1.shape != f2.shape or not len(f1):
        raise InputError("f1 and f2 must be flat, of one length, and not empty")
    if not (np.isfinite(f1 + f2) & (f1 >= 0) & (f2 >= 0)).all():
        raise InputError("f1 and f2 must be finite and not negative")
    orders = descending(f1, f2), descending(f2, f1)
    a, b, weight, dual = best_pair(f1, f2, *orders, np.ones(len(f1), bool), orders[0].copy())
    chosen = sorted((k, w) for k, w in ((a, weight), (b, 1 - weight)) if w > 0)
    return Design(
        levels=tuple(float(k) for k, _ in chosen),
        weights=tuple(w for _, w in chosen),
        primal=float(min(weight * f[a] + (1 - weight) * f[b] for f in (f1, f2))),
        dual_weight=dual,
        dual=float((dual * f1 + (1 - dual) * f2).max()),
    )


def solve(
    curves: Curves, levels: Floats | Interval, single: bool = False, likely: ArrayLike = ()
) -> Design:
    """The best design, or with ``single`` the best that keeps to one level.

    On an interval the ``likely`` levels are tried too, since a sweep can miss a very narrow peak.
    """
    if isinstance(levels, Interval):
        return _solve_interval(curves, levels, single, likely)
    f1, f2 = curves(levels)
    design = solve_envelope(f1, f2)
    if single:
        worst = np.minimum(f1, f2)
        best = int(worst.argmax())
        design = replace(design, levels=(best,), weights=(1.0,), primal=float(worst[best]))
    return replace(design, levels=tuple(float(levels[int(k)]) for k in design.levels))


def _solve_interval(curves: Curves, interval: Interval, single: bool, likely: ArrayLike) -> Design:
    """Sweep the interval, then add ever closer levels around those chosen."""
    sweep, spacing = np.linspace(interval.low, interval.high, _SWEEP, retstep=True)
    sweep = np.append(sweep, np.clip(likely, interval.low, interval.high))
    design = solve(curves, sweep, single)
    for _ in range(_ROUNDS):
        nearby = np.add.outer(design.levels, np.linspace(-2, 2, 4 * _ZOOM + 1) * spacing).ravel()
        levels = np.concatenate([sweep, nearby.clip(interval.low, interval.high)])
        design, spacing = solve(curves, levels, single), spacing / _ZOOM
    if 0 < np.ptp(design.levels) < _SAME_LEVEL * (interval.high - interval.low):
        # Two neighbours that straddle the point where f₁ = f₂ stand for that one point.
        level = np.array([np.dot(design.levels, design.weights)])
        primal = float(np.min(curves(level)))
        return replace(design, levels=(float(level[0]),), weights=(1.0,), primal=primal)
    return design
