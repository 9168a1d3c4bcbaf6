"""The scored suite: its tasks, its episodes, and each agent's lengths on them."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qenv.agents.base import Agent, DoesNotApply, Informed, chooser
from qenv.agents.registry import AgentSource, Builder, builder_for, make_agent
from qenv.errors import InputError
from qenv.evaluation.running.steadiness import is_users, warn_if_unsteady
from qenv.evaluation.running.waste import warn_of_repeats
from qenv.problem import Problem
from qenv.simulation import simulate
from qenv.support.arrays import Ints
from qenv.support.checks import choice
from qenv.support.references import is_reference, load_reference
from qenv.tasks import TASKS
from qenv.view import Unobserved, View, observed_only

VERSION = 1  # any change to what follows makes a new one
SEEDS = {
    "TwoLevel": 2026_1_01,
    "Quick": 2026_1_02,
    "Placement": 2026_1_03,
    "Mastery": 2026_1_04,
    "Bank": 2026_1_05,
    "QuickMemory": 2026_1_06,
}
EPISODES = 10_000


class Attempt(NamedTuple):
    """An agent on a task: the lengths of each of its models that could play, or why none could."""

    lengths: list[Ints]
    players: list[int]  # those models' places in the entry's list
    skipped: str | None


def resolved(entry: Any) -> Any:
    """Load the list or dict of models that ``module:attribute`` names, or return the entry."""
    found = load_reference(entry) if isinstance(entry, str) and is_reference(entry) else None
    return found if isinstance(found, Mapping | list | tuple) else entry


def members_of(entry: Any) -> dict[str, list[Any]]:
    """List the models that an entry has for each task."""
    if not isinstance(entry, Mapping):
        entry = dict.fromkeys(SEEDS, entry)
    for name in entry:
        choice("task of the suite", name, SEEDS)
    given = {name: entry.get(name, []) for name in SEEDS}
    return {k: list(v) if isinstance(v, list | tuple) else [v] for k, v in given.items()}


def attempt(label: str, members: Sequence[Any], name: str) -> Attempt:
    """Play a task with each model that fits it. Any other failure is an error.

    Skipping a task that an agent fails on would drop its worst score from its mean.
    """
    lengths, players, misfits = [], [], []
    builders = [builder_for(member) for member in members]
    for place, (member, builder) in enumerate(zip(members, builders, strict=True)):
        try:
            lengths.append(_lengths(label, member, builder, name))
            players.append(place)
        except (DoesNotApply, Unobserved) as error:
            misfits.append(str(error))
        except Exception as error:
            who = f"one of the models of {label}" if len(members) > 1 else label
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise InputError(
                f"{who} fails on {name}: {kind}{error}. If it is meant for only some tasks, give "
                'a dict that names them, such as {"Quick": agent}'
            ) from error
    cause = misfits[0] if misfits else "no model was given for it"
    return Attempt(lengths, players, None if lengths else cause)


@cache
def yardstick(agent: str, name: str) -> Ints:
    """Return the lengths of ``random`` or ``plugin``, which has the posterior on every task."""
    return _played(agent, make_agent(agent, name), name)


def _lengths(label: str, source: AgentSource, builder: Builder, name: str) -> Ints:
    problem = TASKS[name]
    if isinstance(agent := builder(problem), Informed):
        raise DoesNotApply("the oracle is told the ability, so it is not scored")
    if is_users(source, agent):
        warn_if_unsteady(label, lambda own: _held_to_the_task(builder(own), own), problem)
    return _played(label, _held_to_the_task(agent, problem), name)


def _played(label: str, agent: Agent, name: str) -> Ints:
    """Play a task and return its lengths. An undecided episode counts at the cap."""
    problem = TASKS[name]
    played = simulate(problem, chooser(agent), SEEDS[name], range(EPISODES))
    warn_of_repeats(f"{label} on {name}", played)
    return np.where(played.outcomes["decided"], played.outcomes["questions"], problem.cap)


def _held_to_the_task(agent: Agent, problem: Problem) -> Agent:
    return _Observing(agent) if problem.observation == "last" else agent


class _Observing(Agent):
    """Keeps from an agent all that the observation does not show."""

    def __init__(self, agent: Agent) -> None:
        super().__init__(agent.problem)
        self._agent = agent

    def act(self, view: View) -> ArrayLike:
        return self._agent.act(observed_only(view))
