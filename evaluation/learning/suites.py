"""The scored suites: their tasks, their episodes, and what each agent spends on them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qenv.agents.base import Agent, DoesNotApply, Informed, chooser
from qenv.agents.registry import AgentSource, Builder, builder_for, make_agent
from qenv.errors import InputError, warn
from qenv.evaluation.running.entrants import is_users, warn_if_unsteady
from qenv.evaluation.running.player import warn_of_repeats
from qenv.problem import costs_of
from qenv.simulation import simulate, spent_in
from qenv.support.arrays import Floats, Ints
from qenv.support.checks import choice
from qenv.support.references import is_reference, load_reference
from qenv.tasks import TASKS
from qenv.view import Unobserved, View, observed_only

# Any change to a suite's tasks or episodes makes a new version.
SEEDS = {
    "TwoLevel": 2026_1_01,
    "Quick": 2026_1_02,
    "Placement": 2026_1_03,
    "Mastery": 2026_1_04,
    "Bank": 2026_1_05,
    "QuickMemory": 2026_1_06,
    "Survey": 2026_2_01,
    "Reading": 2026_2_02,
    "Transfer": 2026_2_03,
}
EPISODES = 10_000
_FIRST = ("TwoLevel", "Quick", "Placement", "Mastery", "Bank", "QuickMemory")
VERSIONS = {1: _FIRST, 2: (*_FIRST, "Survey", "Reading", "Transfer")}
# The learning benchmark's tasks, which need only a discrete action and no mask.
LEARNING, LEARNING_VERSION = ("Quick", "TwoLevel", "Placement", "QuickMemory", "Transfer"), 1


class Episodes(NamedTuple):
    """The first so many episodes of a seed."""

    seed: int
    size: int


class Attempt(NamedTuple):
    """An agent on a task: the costs of each of its models that could play, or why none could."""

    costs: list[Floats]  # as ``_played`` counts them
    questions: list[float]  # each model's mean
    players: list[int]  # those models' places in the entry's list
    skipped: str | None


def resolved(entry: Any) -> Any:
    """Load the list or dict of models that ``module:attribute`` names, or return the entry."""
    found = load_reference(entry) if isinstance(entry, str) and is_reference(entry) else None
    return found if isinstance(found, Mapping | list | tuple) else entry


def episodes_of(name: str) -> Episodes:
    return Episodes(SEEDS[name], EPISODES)


def members_of(entry: Any, version: int) -> dict[str, list[Any]]:
    """List the models that an entry has for each task of a suite."""
    if not isinstance(entry, Mapping):
        entry = dict.fromkeys(VERSIONS[version], entry)
    for name in entry:
        choice("task of the suite", name, SEEDS)
        if name not in VERSIONS[version]:
            warn(f"{name} is not in suite {version}, so its model is left out; try suite 2")
    given = {name: entry.get(name, []) for name in VERSIONS[version]}
    return {k: list(v) if isinstance(v, list | tuple) else [v] for k, v in given.items()}


def attempt(label: str, members: Sequence[Any], name: str) -> Attempt:
    """Play a task with each model that fits it. Any other failure is an error.

    Skipping a task that an agent fails on would drop its worst score from its mean.
    """
    costs, questions, players, misfits = [], [], [], []
    builders = [builder_for(member) for member in members]
    for place, (member, builder) in enumerate(zip(members, builders, strict=True)):
        try:
            agent = _entered(label, member, builder, name, _held_to_the_task)
            spent, asked = _played(label, agent, name, episodes_of(name))
            costs.append(spent)
            questions.append(float(asked.mean()))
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
    return Attempt(costs, questions, players, None if costs else cause)


def costs_of_learned(label: str, policy: AgentSource, name: str, episodes: Episodes) -> Floats:
    """Play a task with a learner's policy, which sees only the observations."""
    agent = _entered(label, policy, builder_for(policy), name, _Observing)
    return _played(label, agent, name, episodes)[0]


@cache
def yardstick(agent: str, name: str, episodes: Episodes | None = None) -> Floats:
    """Return the costs of a built-in agent, which has the posterior on every task."""
    return _played(agent, make_agent(agent, name), name, episodes or episodes_of(name))[0]


def ends_of_the_scale(name: str, episodes: Episodes | None = None) -> tuple[Floats, Floats]:
    """Return the costs that score 0, which are ``random``'s, and those that score 1."""
    return yardstick("random", name, episodes), yardstick("plugin", name, episodes)


def _entered(
    label: str,
    source: AgentSource,
    builder: Builder,
    name: str,
    hold: Callable[[Agent], Agent],
) -> Agent:
    """Build an agent for a task and check it. ``hold`` limits what it may see."""
    problem = TASKS[name]
    if isinstance(agent := builder(problem), Informed):
        raise DoesNotApply("the oracle is told the ability, so it is not scored")
    if is_users(source, agent):
        warn_if_unsteady(label, lambda own: hold(builder(own)), problem)
    return hold(agent)


def _played(label: str, agent: Agent, name: str, episodes: Episodes) -> tuple[Floats, Ints]:
    """Play a task, and return each episode's cost and length.

    An undecided episode counts at the cap. The questions that it did not ask are charged at the
    task's usual cost.
    """
    problem, costs = TASKS[name], costs_of(TASKS[name])
    played = simulate(problem, chooser(agent), episodes.seed, range(episodes.size))
    warn_of_repeats(f"{label} on {name}", played)
    asked = played.outcomes["questions"]
    unasked = np.where(played.outcomes["decided"], 0, problem.cap - asked)
    return spent_in(played.outcomes) + unasked * (costs.usual if costs else 1.0), asked + unasked


def _held_to_the_task(agent: Agent) -> Agent:
    return _Observing(agent) if agent.problem.observation == "last" else agent


class _Observing(Agent):
    """Keeps from an agent all that the observation does not show."""

    def __init__(self, agent: Agent) -> None:
        super().__init__(agent.problem)
        self._agent = agent

    def act(self, view: View) -> ArrayLike:
        return self._agent.act(observed_only(view))
