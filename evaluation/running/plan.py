"""Planning a study: its runs, each one agent on one problem for a fixed set of episodes."""

import dataclasses
import inspect
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from qenv.agents.base import Agent, Informed
from qenv.agents.general import General
from qenv.agents.learned import Learned
from qenv.agents.libraries import Forward, Predicting
from qenv.agents.registry import (
    PLUGINS,
    RANKERS,
    AgentSource,
    Builder,
    builder_for,
    explain_first_level,
)
from qenv.bank import Bank
from qenv.bank.expected_scores import expected_share, percent_in
from qenv.bounds.theorem import capped_bounds, mean_lower_bound
from qenv.calibration.folds import Replay
from qenv.errors import InputError, notes_of, noting, warn
from qenv.evaluation.records import Facts, Manifest, RunRecord
from qenv.evaluation.running.steadiness import is_users, warn_if_unsteady
from qenv.fingerprint import fingerprint
from qenv.problem import Problem, origin_of, syllabus_of
from qenv.readers.responses import digest_of, marks_of
from qenv.simulation import VALIDATION_SEED
from qenv.simulation.exposure import check_exposure
from qenv.support.checks import some, whole
from qenv.support.storage import digest, package_versions
from qenv.tasks import notes_on, task
from qenv.training.recipe import Recipe

_LONG_EPISODES = 100  # a lower bound from which episodes come in smaller pieces
_CURVE_POINTS = 120
_MOST_EPISODES = 100_000_000
_FACTS: WeakKeyDictionary[Problem, Facts] = WeakKeyDictionary()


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


@dataclass(frozen=True, eq=False)
class Run:
    problem: Problem
    entrant: Entrant
    episodes: int
    seed: int
    replay: Replay | None = None

    def __post_init__(self) -> None:
        vars(self)["seed"] = checked_seed(self.seed)
        check_exposure(self.problem)
        if self.replay is None:
            return
        if self.problem.ability is not None:
            raise InputError("real examinees cannot be given an ability: drop it or the responses")
        if self.entrant.told_ability:
            raise InputError("the oracle needs the true ability, which real examinees do not give")
        if self.replay.folds and isinstance(self.entrant.maker, Training):
            raise InputError(
                "a policy is trained for one bank, but each fold of a replay has its own"
            )

    @cached_property
    def problems(self) -> list[Problem]:
        """What is played: the problem itself, or one for each fold of a replay."""
        folds = self.replay.folds if self.replay else ()
        return [_on_a_fold(self.problem, fold.bank) for fold in folds] or [self.problem]


def _on_a_fold(problem: Problem, bank: Bank) -> Problem:
    """A fold's bank has a scale of its own, on which a pass mark is another ability."""
    with noting(quietly=True):  # the whole bank has had its warnings
        if marks := origin_of(problem).marks:
            try:
                return task(problem, bank=bank, cuts=marks, zone=problem.zone)
            except InputError:
                pass
        else:
            return problem.replace(model=bank)
    warn("a fold's bank cannot reach the pass mark, so that fold uses the whole bank's cut")
    return problem.replace(model=bank)


@dataclass(frozen=True, eq=False)
class Plan:
    """A study that has been checked, and is ready to be executed."""

    runs: Sequence[Run]
    trainings: dict[str, Training]  # by the name of the policy's folder
    manifest: Manifest


def plan_for(
    runs: Sequence[Run], title: str, skipped: list[str], configuration: dict[str, Any] | None = None
) -> Plan:
    if (total := sum(run.episodes for run in runs)) > _MOST_EPISODES:
        raise InputError(
            f"the {len(runs):,} runs come to {total:,} episodes, and the limit is "
            f"{_MOST_EPISODES:,}, since all are held in memory; ask for fewer, or split the study"
        )
    records, problems, names = [], dict[Problem, int](), dict[Training, str]()
    marked, notes_for = dict[Replay, int](), cache(notes_on)
    for run in runs:
        policy, maker = None, run.entrant.maker
        if isinstance(maker, Training):
            policy = names.setdefault(maker, f"{len(names):03d}-{maker.recipe.algo}-{maker.seed}")
        with noting() as notes:
            record = _record(run, problems.setdefault(run.problem, len(problems)), policy)
        said = [*notes_of(run.replay), *notes_for(run.problem), *run.entrant.notes, *notes]
        changes: dict[str, Any] = {"notes": tuple(dict.fromkeys(said))}
        if run.replay and (pass_marks := _pass_marks(run.problem)):
            changes |= {
                "pass_marks": pass_marks,
                "marks": marked.setdefault(run.replay, len(marked)),
            }
        records.append(dataclasses.replace(record, **changes))
    facts = [_facts_about(problem) for problem in problems]
    marks = tuple(marks_of(replay.responses).tolist() for replay in marked)
    manifest = Manifest(title, configuration, skipped, package_versions(), records, facts, marks)
    return Plan(runs, {name: training for training, name in names.items()}, manifest)


def checked_seed(seed: object) -> int:
    return whole("seed", seed, 0, VALIDATION_SEED - 1)


def episodes_for(problem: Problem, episodes: int | None, replay: Replay | None) -> int:
    """By default every examinee, or 10,000 simulated ones (1,000 where tests are long)."""
    if episodes is None:
        return len(replay.responses) if replay else _usual_piece(problem)
    return whole("episodes", episodes, high=len(replay.responses) if replay else _MOST_EPISODES)


def enter(
    label: str,
    source: AgentSource,
    problem: Problem,
    top_k: int | None,
    first_level: float | str | None,
    beside: Path | None = None,
) -> Entrant:
    """Build the agent once, so that a bad one is refused before any work starts."""
    top_k = top_k if source in RANKERS else None
    first_level = first_level if source in PLUGINS else None
    with noting() as notes:
        builder = builder_for(source, top_k=top_k, first_level=first_level, beside=beside)
        agent = builder(problem)
        explain_first_level(problem, first_level)
        pinned = None
        if isinstance(agent, Learned | General):
            pinned = digest(*(array for layer in agent.network.layers for array in layer))
        elif is_users(source, agent):
            pinned = _digest_of_users(agent)
            warn_if_unsteady(label, builder, problem)
    return Entrant(
        label, builder, isinstance(agent, Informed), pinned, top_k, first_level, tuple(notes)
    )


def labelled(agents: Sequence[AgentSource] | Mapping[str, AgentSource]) -> dict[str, AgentSource]:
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


def _record(run: Run, facts: int, policy: str | None) -> RunRecord:
    problem, entrant = run.problem, run.entrant
    training = entrant.maker if isinstance(entrant.maker, Training) else None
    return RunRecord(
        problem=fingerprint(problem),
        bank=getattr(problem.bank, "name", "") or None,
        bank_path=getattr(problem.bank, "path", "") or None,
        scale=getattr(problem.bank, "scale", None),
        agent=entrant.label,
        told_ability=entrant.told_ability,
        digest=entrant.digest,
        top_k=entrant.top_k,
        first_level=entrant.first_level,
        training_seed=training.seed if training else None,
        recipe=dataclasses.asdict(training.recipe) if training else None,
        responses=digest_of(run.replay.responses) if run.replay else None,
        folds=len(run.problems) if run.replay and run.replay.folds else 0,
        too_few=getattr(problem.bank, "too_few", None),
        episodes=run.episodes,
        seed=run.seed,
        piece=max(1, min(_usual_piece(problem), 20_000_000 // len(problem.questions.menu))),
        facts=facts,
        policy=policy,
    )


def _pass_marks(problem: Problem) -> tuple[float, ...]:
    """Every cut in percent, if any was given so."""
    if not (bank := problem.bank):
        return ()
    return tuple(
        percent_in(cut) if isinstance(cut, str) else 100 * expected_share(bank, cut)
        for cut in origin_of(problem).marks
    )


def _facts_about(problem: Problem) -> Facts:
    if problem not in _FACTS:
        has_curve = problem.ability is None and len(problem.questions.menu) < 10_000
        abilities = np.linspace(*problem.ability_range, _CURVE_POINTS * has_curve)
        curve = abilities.round(4).tolist(), capped_bounds(problem, abilities).round(4).tolist()
        content = syllabus_of(problem)
        _FACTS[problem] = Facts(
            mean_lower_bound(problem),
            curve,
            list(problem.questions.ids),
            [content.areas[k] for k in content.area_of] if content else [],
            dict(zip(content.areas, content.shares.tolist(), strict=True)) if content else {},
        )
    return _FACTS[problem]


def _usual_piece(problem: Problem) -> int:
    return 1_000 if _facts_about(problem).lower_bound > _LONG_EPISODES else 10_000


def _digest_of_users(agent: Agent) -> str | None:
    """Of a model's weights or the agent's file, so that an edited agent is a different study."""
    if isinstance(agent, Predicting | Forward):
        return digest(*(np.asarray(w.detach().cpu().float()) for w in agent.module.parameters()))
    try:
        file = inspect.getfile(getattr(agent, "__wrapped__", type(agent)))
        return digest(Path(file).read_bytes())
    except (OSError, TypeError):  # typed at a prompt, or compiled
        return None
