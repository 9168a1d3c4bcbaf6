"""Letting an agent that chooses among all items play a problem whose actions are a shortlist."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qenv.agents.base import Agent, DoesNotApply, Informed
from qenv.problem import Problem
from qenv.support.arrays import Array
from qenv.view import View, held_to


class FromShortlist(Agent):
    """Asks the shortlisted item that ``agent`` would choose if the bank held no others."""

    def __init__(self, problem: Problem, agent: Agent) -> None:
        super().__init__(problem)
        self._agent = agent

    def act(self, view: View) -> Array:
        offered = np.zeros((len(view), len(self.problem.questions.menu)), bool)
        offered[np.nonzero(view.available)[0], view.hand[view.available]] = True
        items = np.asarray(self._agent.act(held_to(view, offered)))
        return np.asarray(((view.hand == items[:, None]) & view.available).argmax(axis=1))


def on_items(factory: Callable[..., Agent], problem: Problem, **options: Any) -> Agent:
    """Build an agent that chooses from the menu, and wrap it if the actions are a shortlist."""
    if not problem.questions.has_shortlist:
        return factory(problem, **options)
    agent = factory(problem.replace(observation="summary"), **options)
    if isinstance(agent, Informed):
        raise DoesNotApply("the oracle does not play from a shortlist")
    return FromShortlist(problem, agent)
