"""Comparing agents on the same candidates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from qenv.agents.base import DoesNotApply, NeedsRightOrWrong
from qenv.agents.registry import AgentSource, check_options
from qenv.calibration.folds import replay_for
from qenv.errors import InputError, inform
from qenv.evaluation.results import Results, conduct
from qenv.evaluation.running.entrants import enter, labelled
from qenv.evaluation.running.plan import Plan, Run, checked_seed, episodes_for, plan_for
from qenv.problem import Problem, costs_of
from qenv.readers.responses import Responses
from qenv.responses import marking_of_answers
from qenv.support.progress import Progress, watching
from qenv.support.storage import FilePath
from qenv.tasks import marked_as, task

DEFAULT_AGENTS = ("random", "staircase", "fisher", "plugin", "lookahead", "ppo")


def compare(
    problem: str | Problem | Sequence[str | Problem] = "TwoLevel",
    agents: Sequence[AgentSource] | Mapping[str, AgentSource] | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    responses: Responses | None = None,
    top_k: int | None = None,
    first_level: float | str | None = None,
    out: FilePath | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run every agent on the same candidates, with the same random draws.

    Args:
        problem: A problem or a task's name, or several.
        agents: A list of whatever ``make_agent`` takes, or a dict of those under labels of your
            choice. By default, six built-in agents, less any that do not apply.
        episodes: By default 10,000, or 1,000 where tests run to hundreds of questions.
        seed: Fixes the candidates and the draws.
        responses: Replay these real examinees in place of simulated ones. If ``calibrate``
            fitted the bank to them, each is replayed on parameters fitted without them.
        top_k: For the agents that rank a bank's items: ask a random one of the k best.
        first_level: For the plug-in agents: the first question.
        out: A folder for the episodes, the CSV files and the report. An interrupted run resumes.
        jobs: The number of local processes.
        scheduler: A Dask scheduler's address, in place of ``jobs``.
        progress: A function that is told how many pieces of the work are done, and how many there
            are. Without one, long work shows its progress in a notebook or a terminal.
    """
    with watching("Comparing", progress) as report:
        plan = _plan_of(problem, agents, episodes, seed, responses, top_k, first_level)
        return conduct(plan, out, jobs, scheduler, report)


def _plan_of(
    problem: str | Problem | Sequence[str | Problem],
    agents: Sequence[AgentSource] | Mapping[str, AgentSource] | None,
    episodes: int | None,
    seed: int,
    responses: Responses | None,
    top_k: int | None,
    first_level: float | str | None,
) -> Plan:
    problems = [task(p) for p in ([problem] if isinstance(problem, str | Problem) else problem)]
    sources = labelled(DEFAULT_AGENTS if agents is None else agents)
    if not problems or not sources:
        raise InputError("a comparison needs at least one problem and one agent")
    check_options(list(sources.values()), top_k, first_level)
    runs, skipped = [], dict[str, None]()
    replays = {
        bank: None if responses is None else replay_for(bank, responses, checked_seed(seed))
        for bank in dict.fromkeys(one.bank for one in problems)
    }
    for one in problems:
        if replay := replays[one.bank]:
            one = marked_as(one, marking_of_answers(replay.responses))
        count = episodes_for(one, episodes, replay)
        for label, source in (sources | _baselines(one) if agents is None else sources).items():
            try:
                entrant = enter(label, source, one, top_k, first_level)
            except DoesNotApply as error:
                if agents is not None and not isinstance(error, NeedsRightOrWrong):
                    raise
                if label != "ppo" or not one.questions.used_up:
                    skipped[f"{label} on {one.name}: {error}"] = None
                    continue
                inform(note := "No shipped ppo policy fits this bank, so general takes its place.")
                general = enter("general", "general", one, top_k, first_level)
                entrant = replace(general, notes=(note,))
            runs.append(Run(one, entrant, count, seed, replay))
    if not runs:
        raise DoesNotApply(next(iter(skipped)))
    return plan_for(runs, "Comparison of agents", list(skipped))


def _baselines(problem: Problem) -> dict[str, AgentSource]:
    """Return the agents that show what ``lookahead`` gains by heeding costs, and by planning."""
    costs = costs_of(problem)
    names = ["lookahead-blind"] if costs and not costs.are_even else []
    return labelled([*names, "lookahead-myopic"] if costs and costs.reading.any() else names)
