"""Agents by name."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from logging import WARNING
from pathlib import Path
from types import MappingProxyType
from typing import Any, Protocol

from qenv.agents.base import Agent, DoesNotApply, FunctionAgent
from qenv.agents.fisher import Cut, Fisher
from qenv.agents.from_shortlist import on_items
from qenv.agents.general import general_for
from qenv.agents.kl import PosteriorKL
from qenv.agents.learned import DESCRIPTION, ITEM_SCORES, Learned, Network, shipped
from qenv.agents.libraries import factory_for_model, zip_refusal
from qenv.agents.lookahead import Blind, Lookahead, Myopic
from qenv.agents.naive import Fixed, Random, Staircase
from qenv.agents.optimal import Optimal
from qenv.agents.plugin import Oracle, Plugin, PluginGrid, PluginSingle, find_first_level
from qenv.agents.randomesque import Randomesque
from qenv.errors import InputError, inform, warn
from qenv.fingerprint import FREE_FOR_AGENTS, difference, fingerprint
from qenv.problem import Problem
from qenv.support.checks import choice
from qenv.support.references import is_reference, load_reference
from qenv.tasks import task


class Predictor(Protocol):
    """A Stable-Baselines3 model."""

    def predict(self, *arguments: Any, **options: Any) -> Any: ...


AgentSource = str | Path | Agent | Callable[..., Any] | Predictor
Builder = Callable[[Problem], Agent]

# These choose among all the questions, so they are wrapped where the actions are a shortlist.
_FROM_THE_MENU: dict[str, Callable[..., Agent]] = {
    "plugin": Plugin,
    "plugin-single": PluginSingle,
    "plugin-grid": PluginGrid,
    "oracle": Oracle,
    "lookahead": Lookahead,
    "lookahead-blind": Blind,
    "lookahead-myopic": Myopic,
    "optimal": Optimal,
    "fisher": Fisher,
    "cut": Cut,
    "kl": PosteriorKL,
    "staircase": Staircase,
    "fixed": Fixed,
}
_FACTORIES: dict[str, Callable[..., Agent]] = _FROM_THE_MENU | {
    "random": Random,
    "general": general_for,
    "ppo": partial(shipped, "ppo"),
    "dqn": partial(shipped, "dqn"),
    "sac": partial(shipped, "sac"),
}
PLUGINS = ("plugin", "plugin-single", "plugin-grid")  # these take a first level
_LOOKAHEADS = ("lookahead", "lookahead-blind", "lookahead-myopic")
RANKERS = (*PLUGINS, *_LOOKAHEADS, "fisher", "cut", "kl", "general")  # these take a top k


def _summary(name: str, factory: Callable[..., Agent]) -> str:
    """The line that ``AGENTS`` shows for a built-in agent."""
    if isinstance(factory, partial):
        return f"The {name.upper()} policy shipped for the task."
    return (factory.__doc__ or "").partition("\n")[0]


AGENTS: Mapping[str, str] = MappingProxyType(
    {name: _summary(name, factory) for name, factory in _FACTORIES.items()}
)


def make_agent(
    source: AgentSource,
    problem: str | Problem,
    *,
    first_level: float | str | None = None,
    top_k: int | None = None,
) -> Agent:
    """Build an agent for a problem.

    Args:
        source: A name in ``AGENTS``, a folder written by ``qenv train``, an ``Agent`` or its class,
            a Stable-Baselines3 model, a torch module, a function of the observation (and the mask),
            or ``module:attribute`` naming one of those.
        problem: A problem or a task's name. The agent gets it without any fixed ability.
        first_level: The plug-in agents' first question: ``"easiest"``, or a level. On a bank it
            is an item's id as text, or its position from 0 as a number.
        top_k: On a bank, ask a random one of the agent's k best items.
    """
    agent = builder_for(source, first_level=first_level, top_k=top_k)(task(problem))
    explain_first_level(agent.problem, first_level)
    return agent


def explain_first_level(problem: Problem, first_level: float | str | None) -> None:
    """Tell the user how an ambiguous ``first_level`` was read."""
    if first_level is not None and (understood := find_first_level(problem, first_level)[1]):
        inform(f"The first level {understood}", WARNING)


def builder_for(
    source: AgentSource,
    *,
    first_level: float | str | None = None,
    top_k: int | None = None,
    beside: Path | None = None,
) -> Builder:
    """Return a function that builds the agent for a problem.

    Any files are read now, so that the function can be sent to a worker.
    """
    check_options([source], top_k, first_level)
    factory = _factory(source, beside)
    if first_level is not None:
        factory = partial(factory, first_level=first_level)
    return partial(build, factory, top_k=top_k)


def check_options(sources: list[Any], top_k: int | None, first_level: float | str | None) -> None:
    """Refuse an option that none of the agents takes, which would otherwise be ignored."""
    for name, value, takers in (("top_k", top_k, RANKERS), ("first_level", first_level, PLUGINS)):
        if value is not None and not any(source in takers for source in sources):
            raise InputError(f"{name} goes with the agents {', '.join(takers)}")


def build(factory: Builder, problem: Problem, top_k: int | None = None) -> Agent:
    """Call the factory on the problem, with any fixed ability hidden, and apply ``top_k``."""
    if problem.ability is not None:
        problem = problem.replace(ability=None, max_questions=problem.cap)
    agent = factory(problem)
    return agent if top_k is None else Randomesque(agent, top_k)


def _factory(source: AgentSource, beside: Path | None) -> Callable[..., Agent]:
    """Turn any source that ``make_agent`` accepts into a function of the problem."""
    if isinstance(source, str) and source in _FACTORIES:
        if (Path(source) / DESCRIPTION).is_file():
            warn(f"{source} is the built-in agent; for the folder of that name, give ./{source}")
        factory = _FACTORIES[source]
        return partial(on_items, factory) if source in _FROM_THE_MENU else factory
    if isinstance(source, str | Path) and str(source) and Path(source).is_dir():
        network = Network.load(Path(source))
        kind = general_for if network.description["output"] in ITEM_SCORES else Learned
        return partial(kind, network=network, source=source)
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".zip":
        raise zip_refusal(source)
    if isinstance(source, str) and is_reference(source):
        found = load_reference(source, beside)
    elif isinstance(source, Path) or (isinstance(source, str) and "/" in source):
        raise InputError(f"there is no policy folder at {source}")
    elif isinstance(source, str):
        return _FACTORIES[choice("agent", source, AGENTS)]
    else:
        found = source
    if isinstance(found, Agent):
        return partial(_already_built, found)
    if isinstance(found, type) and issubclass(found, Agent):
        if inspect.isabstract(found):
            raise InputError(f"{source} must define act(self, view)")
        return found
    if for_model := factory_for_model(found):
        return for_model
    if isinstance(found, type) or not callable(found):
        raise InputError(
            f"{source} must be an Agent, its class, a Stable-Baselines3 model, a torch module, or "
            "a function of the observation"
        )
    return partial(FunctionAgent, function=found)


def _already_built(agent: Agent, problem: Problem) -> Agent:
    """Return the agent, after checking that it was built for this problem."""
    if why := difference(fingerprint(agent.problem), fingerprint(problem), FREE_FOR_AGENTS):
        raise DoesNotApply(f"the agent was built for a different problem: {why}")
    return agent
