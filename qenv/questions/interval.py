"""An interval of levels, as a user gives it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qenv.support.arrays import Floats
from qenv.support.checks import increasing


@dataclass(frozen=True)
class Interval:
    """Every level from ``low`` to ``high``. Actions in [−1, 1] map onto it linearly."""

    low: float
    high: float

    def __post_init__(self) -> None:
        increasing("an interval's ends", (self.low, self.high))

    def level(self, action: ArrayLike) -> Floats:
        share = (np.clip(np.asarray(action, float), -1, 1) + 1) / 2
        return np.asarray(self.low + share * (self.high - self.low))

    def action(self, level: ArrayLike) -> Floats:
        share = (np.asarray(level, float) - self.low) / (self.high - self.low)
        return (2 * share - 1).astype(np.float32)
