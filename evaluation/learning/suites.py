"""The scored suites: their tasks, their episodes, and what each agent spends on them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qenv.agents.base import Agent, DoesNotApply, Informed, chooser
from qenv.agents.libraries import Predicting
from qenv.agents.registry import AgentSource, Builder, builder_for, make_agent
from qenv.agents.sampled import CannotSample, Sampled
from qenv.errors import InputError, noting, warn
from qenv.evaluation.learning.rules import ByTheManual
from qenv.evaluation.running.entrants import is_users, warn_if_unsteady
from qenv.evaluation.running.player import warn_of_repeats
from qenv.problem import Problem, costs_of
from qenv.simulation import simulate, spent_in
from qenv.support.arrays import Floats, Ints
from qenv.support.checks import choice
from qenv.support.references import is_reference, load_reference
from qenv.tasks import TASKS
from qenv.view import SHOWING_LAST, Unobserved, View, observed_only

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
GREEDY, SAMPLED = "greedy", "sampled"
RULE = "rule"  # the agent that a suite shows as what can be done with no learning


class Episodes(NamedTuple):
    """The first so many episodes of a seed."""

    seed: int
    size: int


class Spent(NamedTuple):
    """How an agent did on a task's episodes."""

    costs: Floats
    questions: Ints
    undecided_rate: float
    error_rate: float


class Attempt(NamedTuple):
    """An agent on a task: the costs of each of its models that could play, or why none could."""

    costs: list[Floats]  # as ``play`` counts them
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
            agent = _entered(label, member, builder, TASKS[name], _held_to_the_task)
            spent = play(label, agent, TASKS[name], episodes_of(name))
            costs.append(spent.costs)
            questions.append(float(spent.questions.mean()))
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


def play_learned(
    label: str, policy: AgentSource, problem: Problem, episodes: Episodes, trial: Episodes | None
) -> tuple[Spent, str]:
    """Play a learner's policy, which sees only the observations, and say how it was played.

    A policy that can sample is tried both ways on the ``trial`` episodes, if there are any.
    """
    builder = builder_for(policy)
    _entered(label, policy, builder, problem, Observing)
    ways: dict[str, Callable[[], Agent]] = {
        GREEDY: lambda: Observing(builder(problem)),
        SAMPLED: lambda: Observing(Sampled(builder(problem))),
    }
    way = GREEDY
    if trial:
        with suppress(CannotSample), noting(quietly=True):
            tried = {
                own: play(label, ways[own](), problem, trial).costs.mean()
                for own in (SAMPLED, GREEDY)
            }
            way = SAMPLED if tried[SAMPLED] < tried[GREEDY] else GREEDY
    return play(label, ways[way](), problem, episodes), way


@cache
def yardstick(agent: str, name: str, episodes: Episodes | None = None) -> Floats:
    """Return the costs of ``RULE``, or of a built-in agent, which always has the posterior."""
    problem = TASKS[name]
    built = Observing(ByTheManual(problem)) if agent == RULE else make_agent(agent, problem)
    return play(agent, built, problem, episodes or episodes_of(name)).costs


def ends_of_the_scale(name: str, episodes: Episodes | None = None) -> tuple[Floats, Floats]:
    """Return the costs that score 0, which are ``random``'s, and those that score 1."""
    return yardstick("random", name, episodes), yardstick("plugin", name, episodes)


def _entered(
    label: str,
    source: AgentSource,
    builder: Builder,
    problem: Problem,
    hold: Callable[[Agent], Agent],
) -> Agent:
    """Build an agent for a task and check it. ``hold`` limits what it may see."""
    if isinstance(agent := builder(problem), Informed):
        raise DoesNotApply("the oracle is told the ability, so it is not scored")
    # qenv keeps a Stable-Baselines3 model's state itself, so only rounding in a near tie, which
    # harms no figure, could make its choices depend on the batch.
    if is_users(source, agent) and not isinstance(agent, Predicting):
        warn_if_unsteady(label, lambda own: hold(builder(own)), problem)
    return hold(agent)


def play(label: str, agent: Agent, problem: Problem, episodes: Episodes) -> Spent:
    """Play a task's episodes.

    An undecided episode counts at the cap. The questions that it did not ask are charged at the
    task's usual cost.
    """
    played = simulate(problem, chooser(agent), episodes.seed, range(episodes.size))
    warn_of_repeats(f"{label} on {problem.name}", played)
    outcomes, costs = played.outcomes, costs_of(problem)
    unasked = np.where(outcomes["decided"], 0, problem.cap - outcomes["questions"])
    return Spent(
        spent_in(outcomes) + unasked * (costs.usual if costs else 1.0),
        outcomes["questions"] + unasked,
        float(np.mean(~outcomes["decided"])),
        float(np.mean(outcomes["decided"] & ~outcomes["correct"])),
    )


def _held_to_the_task(agent: Agent) -> Agent:
    return Observing(agent) if agent.problem.observation in SHOWING_LAST else agent


class Observing(Agent):
    """Keeps from an agent all that the observation does not show."""

    def __init__(self, agent: Agent) -> None:
        super().__init__(agent.problem)
        self._agent = agent

    def act(self, view: View) -> ArrayLike:
        return self._agent.act(observed_only(view))
