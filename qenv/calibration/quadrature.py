"""The points at which a fit integrates over ability.

A long test's posterior is narrow, and too few points would shrink every slope. But an item's curve
is no less smooth in a long test. So on the longest tests the curves are worked out at a few nodes,
and a spline carries each examinee's log-likelihood from those to a fine grid. The cost of an item
then does not grow with the length of the test.
"""

import math
from dataclasses import dataclass

import numpy as np

from qenv.support.arrays import Floats

REACH = 6.0  # standard deviations to each side of the mean
LONG_TEST = 1_000  # answers from one examinee, beyond which the spline is used
_FEWEST_NODES = 61
_POINTS_PER_ROOT = 7  # times the square root of the test's length, as the posterior narrows
_SPLINE_DEGREE = 5
_LOG_FLOOR = -40  # smaller numbers are slow to multiply


@dataclass(frozen=True, eq=False)
class Quadrature:
    nodes: Floats  # the abilities at which each item's curve is worked out
    grid: Floats  # the abilities at which each examinee's posterior is
    spline: Floats | None = None  # [grid point, node]; None if the nodes are the grid

    @property
    def dtype(self) -> type[np.floating]:
        """The type for sums over an examinee's answers. float32 is too coarse for thousands."""
        return np.float32 if self.spline is None else np.float64

    def posteriors(self, log_likelihoods: Floats) -> tuple[Floats, float]:
        """Return each examinee's posterior, and the sum of their marginal log-likelihoods.

        The argument and the posteriors are [examinee, node]. A posterior is a set of weights that
        gives the mean of any smooth function of ability. Through a spline, some are negative.
        """
        if self.spline is not None:
            log_likelihoods = log_likelihoods @ self.spline.T
        log_prior = -(self.grid**2) / 2 - np.log(np.exp(-(self.grid**2) / 2).sum())
        joint = log_likelihoods + log_prior.astype(self.dtype)
        top = joint.max(axis=1, keepdims=True)
        weights = np.exp(np.maximum(joint - top, _LOG_FLOOR))
        total = weights.sum(axis=1, keepdims=True)
        if self.spline is not None:
            weights = weights @ self.spline
        return weights / total, float((np.log(total) + top).sum(dtype=float))


def quadrature_for(longest: int) -> Quadrature:
    """Choose a quadrature fine enough for examinees who gave up to ``longest`` answers."""
    points = max(_FEWEST_NODES, round(_POINTS_PER_ROOT * math.sqrt(longest)))
    grid = np.linspace(-REACH, REACH, points)
    if longest <= LONG_TEST:
        return Quadrature(grid, grid)
    from scipy.interpolate import make_interp_spline  # slow to import, and few fits need it

    nodes = np.linspace(-REACH, REACH, _FEWEST_NODES)
    spline = make_interp_spline(nodes, np.eye(len(nodes)), _SPLINE_DEGREE)
    return Quadrature(nodes, grid, spline(grid))
