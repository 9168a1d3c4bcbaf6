"""Exposure control: a random one of an agent's few best items."""

import copy

import numpy as np

from qenv.agents.base import Agent
from qenv.support.arrays import Array
from qenv.support.checks import whole
from qenv.view import View


class Randomesque(Agent):
    """Asks one of ``agent``'s first ``top_k`` choices, each with equal chance."""

    def __init__(self, agent: Agent, top_k: int) -> None:
        super().__init__(agent.problem)
        why = "top_k controls the exposure of a bank's items: it needs a bank"
        agent.problem.questions.require_items(why)
        self._agent, self._top_k = agent, whole("top_k", top_k, high=1_000)

    def act(self, view: View) -> Array:
        ranks = (view.uniform() * np.minimum(view.available.sum(axis=1), self._top_k)).astype(int)
        narrowed = copy.copy(view)
        narrowed.available = view.available.copy()
        actions = np.array(self._agent.act(narrowed))
        for rank in range(1, ranks.max() + 1):
            later = np.flatnonzero(ranks >= rank)
            narrowed.available[later, actions[later]] = False
            actions[later] = np.asarray(self._agent.act(narrowed))[later]
        return actions
