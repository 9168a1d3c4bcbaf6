"""An interval of levels, as a user gives it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qenv.support.arrays import Floats
from qenv.support.checks import increasing


@dataclass(frozen=True)
class Interval:
    """Every level between two ends, for a problem with a continuous action.

    Attributes:
        low: The easiest level, which the action −1 asks.
        high: The hardest level, which the action 1 asks.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        increasing("an interval's ends", (self.low, self.high))

    def level(self, action: ArrayLike) -> Floats:
        """Return the level that an action asks. An action outside [−1, 1] is clipped."""
        share = (np.clip(np.asarray(action, float), -1, 1) + 1) / 2
        return np.asarray(self.low + share * (self.high - self.low))

    def action(self, level: ArrayLike) -> Floats:
        """Return the action that asks a level."""
        share = (np.asarray(level, float) - self.low) / (self.high - self.low)
        return (2 * share - 1).astype(np.float32)
