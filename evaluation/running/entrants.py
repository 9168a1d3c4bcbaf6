"""Entering agents in a study: labelling them, checking them, and recording what they are."""

import inspect
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from qenv.agents.base import Agent, Informed, chooser
from qenv.agents.general import General
from qenv.agents.learned import Learned
from qenv.agents.libraries import Forward, Predicting
from qenv.agents.registry import (
    AGENTS,
    PLUGINS,
    RANKERS,
    AgentSource,
    Builder,
    builder_for,
    explain_first_level,
)
from qenv.errors import InputError, naming_the_agent, noting, warn
from qenv.problem import Problem
from qenv.simulation import VALIDATION_SEED, simulate
from qenv.support.arrays import Floats
from qenv.support.checks import some
from qenv.support.storage import digest
from qenv.training.recipe import Recipe
from qenv.view import View

_EPISODES, _QUESTIONS = 6, 20  # few, since an agent's choice may be slow

Choices = dict[int, list[float]]  # each episode's first actions


@dataclass(frozen=True, eq=False)
class Training:
    """A policy that a study trains for itself."""

    problem: Problem
    recipe: Recipe
    seed: int


@dataclass(frozen=True)
class Entrant:
    """An agent as a study knows it: by what builds it, or by the training that will."""

    label: str
    maker: Builder | Training
    told_ability: bool = False
    digest: str | None = None
    top_k: int | None = None
    first_level: float | str | None = None
    notes: tuple[str, ...] = ()
    is_users: bool = False


def enter(
    label: str,
    source: AgentSource,
    problem: Problem,
    top_k: int | None,
    first_level: float | str | None,
    beside: Path | None = None,
) -> Entrant:
    """Make an agent's entrant. It is built once here, so that a bad one is refused early."""
    top_k = top_k if source in RANKERS else None
    first_level = first_level if source in PLUGINS else None
    with noting() as notes:
        builder = builder_for(source, top_k=top_k, first_level=first_level, beside=beside)
        agent = builder(problem)
        explain_first_level(problem, first_level)
        pinned, is_own = None, is_users(source, agent)
        if isinstance(agent, Learned | General):
            pinned = digest(*(array for layer in agent.network.layers for array in layer))
        elif is_own:
            pinned = _digest_of_users(agent)
            warn_if_unsteady(label, builder, problem)
    is_told = isinstance(agent, Informed)
    return Entrant(label, builder, is_told, pinned, top_k, first_level, tuple(notes), is_own)


def labelled(agents: Sequence[AgentSource] | Mapping[str, AgentSource]) -> dict[str, AgentSource]:
    """Give each agent a label, unless they come in a dict. Refuse labels that repeat."""
    if isinstance(agents, Mapping):
        return dict(agents)
    agents = [agents] if isinstance(agents, str) else agents
    labels = [_label_of(source) for source in agents]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(
            f"agents need different names, but these repeat: {some(repeated)}; give them in a dict"
        )
    return dict(zip(labels, agents, strict=True))


def _label_of(source: AgentSource) -> str:
    if isinstance(source, str | Path):
        return str(source)
    return getattr(source, "__name__", type(source).__name__)


def _digest_of_users(agent: Agent) -> str | None:
    """Digest a user's weights or agent file, which the manifest holds as part of the study."""
    if isinstance(agent, Predicting | Forward):
        return digest(*(np.asarray(w.detach().cpu().float()) for w in agent.module.parameters()))
    try:
        file = inspect.getfile(getattr(agent, "__wrapped__", type(agent)))
        return digest(Path(file).read_bytes())
    except (OSError, TypeError):  # typed at a prompt, or compiled
        return None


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
