"""Counting the questions that a learner asks, in however many environments, and what they cost."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

import numpy as np

from qenv.errors import InputError

CURVE_POINTS = 20
_ELSEWHERE = (
    "its environments count their steps, so they cannot be pickled or run in another process; "
    "for several at once, use make_env(num_envs=n)"
)


class Meter:
    """A count of the questions put to all the simulated candidates that were made while it was on.

    Attributes:
        used: The questions so far.
        task: The name of the problem whose episodes make the learning curve.
    """

    def __init__(self, budget: int, allowance: int, task: str) -> None:
        self.task, self._parts = task, np.zeros((CURVE_POINTS, 3))  # steps, cost, episodes ended
        self._budget, self._allowance, self.used = budget, allowance, 0
        self._process, self._lock = os.getpid(), threading.Lock()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Meter":
        return self  # so that a copy of an environment adds to the same count

    def __reduce__(self) -> NoReturn:
        raise InputError(_ELSEWHERE)

    @contextmanager
    def on(self) -> Iterator[None]:
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)

    def count(self, questions: int) -> None:
        self.check_process()
        with self._lock:
            self.used += questions
        self.check()

    def charge(self, cost: float, ended: int) -> None:
        """Add the latest step's cost, and the episodes that it ended, to its part of the budget."""
        with self._lock:
            part = self._parts[
                min((self.used - 1) * CURVE_POINTS // self._budget, CURVE_POINTS - 1)
            ]
            part[:] = self.used, part[1] + cost, part[2] + ended

    def curve(self) -> list[tuple[int, float]]:
        """Return the steps so far and the cost of an episode, for each part of the budget.

        That cost is all that the part spent, over the episodes that ended in it. The mean of just
        those episodes would favour the short ones. A part in which none ended joins the next.
        """
        points, spent = [], 0.0
        for steps, cost, ended in self._parts.tolist():
            spent += cost
            if ended:
                points.append((int(steps), spent / ended))
                spent = 0.0
        return points

    def check(self) -> None:
        """Raise InputError if the budget has been overrun by more than the allowance."""
        if self.used > self._budget + self._allowance:
            raise InputError(
                f"it overran its budget of {self._budget:,} steps by more than a rollout, for "
                f"which {self._allowance:,} are allowed. Every step of every environment counts"
            )

    def check_process(self) -> None:
        """Raise InputError in a forked process, whose count would never come back."""
        if os.getpid() != self._process:
            raise InputError(_ELSEWHERE)


_CURRENT: ContextVar[Meter | None] = ContextVar("meter", default=None)


def current_meter() -> Meter | None:
    return _CURRENT.get()
