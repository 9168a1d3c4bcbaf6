"""Finding out whether a user's agent plays an episode alike in any batch and any run."""

from collections import defaultdict
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from qenv.agents.base import Agent, chooser
from qenv.agents.general import General
from qenv.agents.learned import Learned
from qenv.agents.registry import AGENTS, AgentSource, Builder
from qenv.errors import naming_the_agent, warn
from qenv.problem import Problem
from qenv.simulation import VALIDATION_SEED, simulate
from qenv.support.arrays import Floats
from qenv.view import View

_EPISODES, _QUESTIONS = 6, 20  # few, since an agent's choice may be slow

Choices = dict[int, list[float]]  # each episode's first actions


class _Enough(Exception):
    pass


def is_users(source: AgentSource, agent: Agent) -> bool:
    """Return whether an agent is a user's. Our own are known from the tests to be steady."""
    is_named = isinstance(source, str) and source in AGENTS
    return not (is_named or isinstance(agent, Learned | General))


def warn_if_unsteady(label: str, builder: Builder, problem: Problem) -> None:
    """Warn if an agent's choices change between runs, or depend on the batch.

    The openings of a few episodes are played together, together again, and one at a time.
    """
    # Numbers that no run has, in case the agent keeps something for each.
    episodes = range(2**40, 2**40 + _EPISODES)
    with naming_the_agent(f"{label} on {problem.name}"):
        together, again = (_openings(builder, problem, episodes) for _ in range(2))
        alone: Choices = {}
        for k in range(_EPISODES):
            alone |= _openings(builder, problem, episodes[k : k + 1])
    if not _agree(together, again):
        fault = "change from run to run on the same episodes"
    elif not _agree(together, alone):
        fault = "depend on which episodes share a batch"
    else:
        return
    warn(
        f"the choices of {label} {fault}, so its figures may be wrong or may not repeat. Episodes "
        "are played side by side: write an Agent that keeps any memory by view.episode, and takes "
        "any randomness from view.uniform()"
    )


def _openings(builder: Builder, problem: Problem, episodes: range) -> Choices:
    choose, choices = chooser(builder(problem)), defaultdict[int, list[float]](list)

    def watching(view: View, abilities: Floats) -> ArrayLike:
        if view.asked[0] >= _QUESTIONS:
            raise _Enough
        actions = problem.questions.checked(choose(view, abilities), len(view))
        for episode, action in zip(view.episode.tolist(), actions.tolist(), strict=True):
            choices[episode].append(action)
        return actions

    with suppress(_Enough):
        simulate(problem, watching, VALIDATION_SEED, episodes)
    return choices


def _agree(first: Choices, second: Choices) -> bool:
    return all(
        len(own) == len(second[k]) and np.allclose(own, second[k], rtol=0, atol=1e-3)
        for k, own in first.items()
    )
