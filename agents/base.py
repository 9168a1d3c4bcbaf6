"""The interface that every agent has."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qenv.errors import BadAction, InputError
from qenv.problem import Problem
from qenv.simulation import Chooser
from qenv.support.arrays import Array, Floats, Ints
from qenv.view import View

_LONG_MENU = 100  # the most levels that a planner scores in full


class DoesNotApply(InputError):
    """The agent cannot play this problem, though both are valid. A study skips such pairs."""


class NeedsRightOrWrong(DoesNotApply):
    """The agent cannot use partial credit or costs. A comparison passes over it, even if named."""


class Agent(ABC):
    """The base class of agents, which choose the next question in many episodes at once.

    A subclass defines ``act``, and finds its problem in ``self.problem``. Its choice should depend
    on the view alone, with ``view.uniform()`` for randomness. Its results are then the same however
    episodes are batched.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def act(self, view: View) -> ArrayLike:
        """Return one of the environment's actions for each episode in the view."""


class FunctionAgent(Agent):
    """Wraps a plain function of the observation, or of the observation and the mask."""

    def __init__(self, problem: Problem, function: Callable[..., Any]) -> None:
        super().__init__(problem)
        self.__wrapped__, self._takes_mask = function, _takes_mask(function)

    def act(self, view: View) -> Array:
        """Call the function once for each episode in the view, and return its actions."""
        masks = [view.available] if self._takes_mask else []
        actions = list(map(self.__wrapped__, view.observation, *masks))
        try:
            return np.array(actions)
        except ValueError as error:
            raise BadAction("its actions differ in shape: give one number each time") from error


def _takes_mask(function: Callable[..., Any]) -> bool:
    """Whether the function's second parameter should be given the action mask.

    One with a default is left alone, unless its name contains "mask".
    """
    try:
        _, second, *_ = inspect.signature(function).parameters.values()
    except ValueError:  # it has one parameter, or no signature
        return False
    is_positional = second.kind in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD)
    return is_positional and (second.default is second.empty or "mask" in second.name)


class GridAgent(Agent):
    """An agent that builds tables over ``view.grid`` when it first acts.

    It cannot do so sooner, since the grid depends on the cap of the problem being played, which may
    differ from the one that the agent was built for.
    """

    _points = 0

    def act(self, view: View) -> Array:
        if self._points != len(view.grid):
            self.prepare(self.problem, view.grid)
            self._points = len(view.grid)
        return self.choose(view)

    @abstractmethod
    def prepare(self, problem: Problem, grid: Floats) -> None:
        """Build the tables."""

    @abstractmethod
    def choose(self, view: View) -> Array:
        """Do the work of ``act``, once the tables are built."""


def needs_shortlist(problem: Problem) -> bool:
    """Whether a planner should score only a shortlist: on a bank, or on a long list of levels."""
    return problem.questions.used_up or len(problem.questions.menu) > _LONG_MENU


def whole_menu(problem: Problem, view: View) -> Ints:
    """[episode, question]: every entry of the menu, in the shape of a shortlist."""
    return np.tile(np.arange(len(problem.questions.menu)), (len(view), 1))


class Informed(Agent):
    """An agent that is told the ability. Only the oracle is one."""

    def act(self, view: View) -> Array:
        raise InputError("the oracle must be told the ability, which only a simulation can do")

    @abstractmethod
    def act_knowing(self, view: View, abilities: Floats) -> ArrayLike: ...


def chooser(agent: Agent) -> Chooser:
    """The function that a simulation calls for actions. Only the oracle's uses the abilities."""
    return agent.act_knowing if isinstance(agent, Informed) else lambda view, _: agent.act(view)
