"""Counting the questions that a learner asks, in however many environments."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

from qenv.errors import InputError

_ELSEWHERE = (
    "its environments count their steps, so they cannot be pickled or run in another process; "
    "for several at once, use make_env(num_envs=n)"
)


class Meter:
    """A count of the questions put to all the simulated candidates that were made while it was on.

    Attributes:
        used: The questions so far.
    """

    def __init__(self, budget: int, allowance: int) -> None:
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
