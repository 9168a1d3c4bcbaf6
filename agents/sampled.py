"""Playing a policy by sampling its actions, in place of taking its best one."""

from typing import Any

import numpy as np

from qenv.agents.base import Agent
from qenv.errors import BadAction
from qenv.support.arrays import Array
from qenv.view import View


class CannotSample(Exception):
    """The policy gives only its action."""


class Sampled(Agent):
    """Draws each action from the softmax of another agent's ``logits(view)``."""

    def __init__(self, agent: Agent) -> None:
        super().__init__(agent.problem)
        self._agent: Any = agent

    def act(self, view: View) -> Array:
        given = self._agent.logits(view) if hasattr(self._agent, "logits") else None
        if given is None:
            raise CannotSample
        logits, shape = np.asarray(given, np.float32), (len(view), self.problem.questions.count)
        if logits.shape != shape:
            raise BadAction(f"logits must have the shape {shape}, not {logits.shape}")
        top = logits.max(axis=1, keepdims=True)
        if not np.isfinite(top).all():
            raise BadAction("an episode's highest logit is not a finite number")
        sums = np.exp(logits - top).cumsum(axis=1)
        return np.asarray((sums > view.uniform()[:, None] * sums[:, -1:]).argmax(axis=1))
