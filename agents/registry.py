"""Agents by name."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any

from qenv.agents.base import Agent, FunctionAgent
from qenv.agents.fisher import Cut, Fisher
from qenv.agents.kl import PosteriorKL
from qenv.agents.learned import Learned, Network, shipped
from qenv.agents.lookahead import Lookahead
from qenv.agents.naive import Fixed, Random, Staircase
from qenv.agents.optimal import Optimal
from qenv.agents.plugin import Oracle, Plugin, PluginGrid, PluginSingle
from qenv.agents.randomesque import Randomesque
from qenv.errors import InputError, choice
from qenv.problem import Problem
from qenv.references import is_reference, load_reference

AgentSource = str | Path | Callable[..., Any]

_FACTORIES: dict[str, Callable[..., Agent]] = {
    "plugin": Plugin,
    "plugin-single": PluginSingle,
    "plugin-grid": PluginGrid,
    "oracle": Oracle,
    "lookahead": Lookahead,
    "optimal": Optimal,
    "fisher": Fisher,
    "cut": Cut,
    "kl": PosteriorKL,
    "staircase": Staircase,
    "fixed": Fixed,
    "random": Random,
    "ppo": partial(shipped, "ppo"),
    "dqn": partial(shipped, "dqn"),
    "sac": partial(shipped, "sac"),
}
PLUGINS = ("plugin", "plugin-single", "plugin-grid")  # these take a first level
RANKERS = (*PLUGINS, "lookahead", "fisher", "cut", "kl")  # these take a top k


def _summary(name: str, factory: Callable[..., Agent]) -> str:
    if isinstance(factory, partial):
        return f"The {name.upper()} policy shipped for the task."
    return (factory.__doc__ or "").partition("\n")[0]


AGENTS: Mapping[str, str] = MappingProxyType(
    {name: _summary(name, factory) for name, factory in _FACTORIES.items()}
)


def make_agent(
    source: AgentSource,
    problem: Problem,
    *,
    first_level: float | str | None = None,
    top_k: int | None = None,
) -> Agent:
    """Build an agent for a problem.

    Args:
        source: A name in ``AGENTS``, a folder written by ``qenv train``, an ``Agent`` subclass,
            an ``observation -> action`` function, or ``module:attribute`` naming one of those two.
        problem: The agent gets a copy without its fixed ability, if it has one.
        first_level: The plug-in agents' first question: a level, or ``"easiest"``.
        top_k: On a bank, ask a random one of the agent's k best items.
    """
    if problem.ability is not None:
        problem = problem.replace(ability=None, max_questions=problem.cap)
    if first_level is not None and source not in PLUGINS:
        raise InputError(f"first_level goes with the agents {', '.join(PLUGINS)}")
    if top_k is not None and (source not in RANKERS or not problem.bank):
        raise InputError(f"top_k goes with an item bank and the agents {', '.join(RANKERS)}")
    options = {} if first_level is None else {"first_level": first_level}
    agent = factory_for(source)(problem, **options)
    return agent if top_k is None else Randomesque(agent, top_k)


def factory_for(source: AgentSource) -> Callable[..., Agent]:
    """What builds the agent from a problem."""
    if isinstance(source, str) and source in _FACTORIES:
        return _FACTORIES[source]
    if isinstance(source, str | Path) and str(source) and Path(source).is_dir():
        return partial(Learned, network=Network.load(Path(source)), source=source)
    if isinstance(source, str) and is_reference(source):
        found = load_reference(source)
    elif isinstance(source, Path) or (isinstance(source, str) and "/" in source):
        raise InputError(f"there is no policy folder at {source}")
    elif isinstance(source, str):
        return _FACTORIES[choice("agent", source, AGENTS)]
    else:
        found = source
    if isinstance(found, type) and issubclass(found, Agent):
        return found
    if isinstance(found, type) or not callable(found):
        raise InputError(f"{source} must be a subclass of Agent or a function of the observation")
    return partial(FunctionAgent, function=found)
