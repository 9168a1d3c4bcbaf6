"""Planning a study: its runs, how many episodes they play, and the manifest that records them."""

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from qenv.agents.registry import builder_for
from qenv.bank import Bank
from qenv.bank.expected_scores import expected_share, percent_in
from qenv.bounds.theorem import capped_bounds, mean_lower_bound
from qenv.calibration.folds import Replay
from qenv.errors import InputError, notes_of, noting, warn
from qenv.evaluation.findings.records import FIXED, Facts, Manifest, RunRecord
from qenv.evaluation.findings.summary import grouped
from qenv.evaluation.running.entrants import Entrant, Training
from qenv.fingerprint import fingerprint
from qenv.problem import Problem, costs_of, origin_of, syllabus_of
from qenv.responses import digest_of, marks_of
from qenv.simulation import VALIDATION_SEED
from qenv.simulation.exposure import check_exposure
from qenv.support.checks import whole
from qenv.support.storage import package_versions
from qenv.tasks import notes_on, task

Folders = dict[Training, str]  # the name of each trained policy's folder
_LONG_EPISODES = 100  # a lower bound from which episodes come in smaller pieces
_CURVE_POINTS = 120
_MOST_EPISODES = 100_000_000
_FACTS: WeakKeyDictionary[Problem, Facts] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Run:
    """One agent on one problem, with simulated candidates or the examinees of a replay."""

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
        if self.replay.folds and self.training:
            raise InputError(
                "a policy is trained for one bank, but each fold of a replay has its own"
            )

    @property
    def training(self) -> Training | None:
        """The training that makes the agent, if the study trains it."""
        return self.entrant.maker if isinstance(self.entrant.maker, Training) else None

    @cached_property
    def problems(self) -> list[Problem]:
        """The problems to play: the run's own, or one for each fold of a replay."""
        folds = self.replay.folds if self.replay else ()
        return [_on_a_fold(self.problem, fold.bank) for fold in folds] or [self.problem]


def _on_a_fold(problem: Problem, bank: Bank) -> Problem:
    """Move a problem to a fold's bank, finding any pass mark again on that bank's scale."""
    with noting(quietly=True):  # the whole bank has had its warnings
        if not (marks := origin_of(problem).marks):
            return problem.replace(model=bank)
        with suppress(InputError):
            return task(problem, bank=bank, cuts=marks, zone=problem.zone)
    warn("a fold's bank cannot reach the pass mark, so that fold uses the whole bank's cut")
    return problem.replace(model=bank)


def checked_seed(seed: object) -> int:
    return whole("seed", seed, 0, VALIDATION_SEED - 1)


@dataclass(frozen=True, eq=False)
class Plan:
    """A study that has been checked, and is ready to be executed."""

    runs: Sequence[Run]
    trainings: dict[str, Training]  # by the name of the policy's folder
    manifest: Manifest
    fixed: "Plan | None" = None  # what the verdict on a bank needs besides: the runs of ``fixed``


def plan_for(
    runs: Sequence[Run], title: str, skipped: list[str], configuration: dict[str, Any] | None = None
) -> Plan:
    """Check a study's size, name the policies that it trains, and build its manifest."""
    plan = _plan(runs, title, skipped, configuration)
    with noting(quietly=True):  # its problems have had their warnings
        fixed = list(_runs_of_fixed(plan))
        return dataclasses.replace(plan, fixed=_plan(fixed, title, [], None)) if fixed else plan


def _runs_of_fixed(plan: Plan) -> Iterator[Run]:
    """Yield a run of ``fixed`` for each setting on a bank that has none of its own."""
    pairs = zip(plan.runs, plan.manifest.runs, strict=True)
    for setting in grouped(pairs, lambda pair: pair[1].candidates()):
        run = setting[0][0]
        if run.problem.bank and all(record.agent != FIXED for _, record in setting):
            yield dataclasses.replace(run, entrant=Entrant(FIXED, builder_for(FIXED)))


def _plan(
    runs: Sequence[Run], title: str, skipped: list[str], configuration: dict[str, Any] | None
) -> Plan:
    if (total := sum(run.episodes for run in runs)) > _MOST_EPISODES:
        raise InputError(
            f"the {len(runs):,} runs come to {total:,} episodes, and the limit is "
            f"{_MOST_EPISODES:,}, since all are held in memory; ask for fewer, or split the study"
        )
    problems = list(dict.fromkeys(run.problem for run in runs))
    trainings = dict.fromkeys(run.training for run in runs if run.training)
    policies = {own: f"{k:03d}-{own.recipe.algo}-{own.seed}" for k, own in enumerate(trainings)}
    marked = list(dict.fromkeys(run.replay for run in runs if run.replay and _pass_marks(run)))
    notes = {problem: notes_on(problem) for problem in problems}
    records = [_record(run, notes[run.problem], problems, marked, policies) for run in runs]
    facts = [_facts_about(problem) for problem in problems]
    marks = tuple(marks_of(replay.responses).tolist() for replay in marked)
    manifest = Manifest(title, configuration, skipped, package_versions(), records, facts, marks)
    return Plan(runs, {name: training for training, name in policies.items()}, manifest)


def episodes_for(problem: Problem, episodes: int | None, replay: Replay | None) -> int:
    """Check the number of episodes, or choose it.

    The default is every examinee, or 10,000 simulated ones (1,000 where tests are long).
    """
    if episodes is None:
        return len(replay.responses) if replay else _usual_piece(problem)
    return whole("episodes", episodes, high=len(replay.responses) if replay else _MOST_EPISODES)


def _record(
    run: Run, notes: list[str], problems: list[Problem], marked: list[Replay], policies: Folders
) -> RunRecord:
    """Describe a run in plain data. ``notes`` are those on its problem.

    The manifest's facts follow the order of ``problems``, and its marks that of ``marked``.
    """
    problem, entrant, training = run.problem, run.entrant, run.training
    with noting() as on_folds:
        folds = len(run.problems) if run.replay and run.replay.folds else 0
    notes = [*notes_of(run.replay), *notes, *entrant.notes, *on_folds]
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
        folds=folds,
        too_few=getattr(problem.bank, "too_few", None),
        episodes=run.episodes,
        seed=run.seed,
        piece=max(1, min(_usual_piece(problem), 20_000_000 // len(problem.questions.menu))),
        facts=problems.index(problem),
        policy=policies[training] if training else None,
        notes=tuple(dict.fromkeys(notes)),
        pass_marks=_pass_marks(run),
        marks=marked.index(run.replay) if run.replay and _pass_marks(run) else None,
    )


def _pass_marks(run: Run) -> tuple[float, ...]:
    """Return every cut in percent, if the run is a replay and any cut was given in percent."""
    if not (run.replay and (bank := run.problem.bank)):
        return ()
    return tuple(
        percent_in(cut) if isinstance(cut, str) else 100 * expected_share(bank, cut)
        for cut in origin_of(run.problem).marks
    )


def _facts_about(problem: Problem) -> Facts:
    """Return what a report needs of a problem. It is computed once for each."""
    if problem not in _FACTS:
        has_curve = problem.ability is None and len(problem.questions.menu) < 10_000
        abilities = np.linspace(*problem.ability_range, _CURVE_POINTS if has_curve else 0)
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
    questions = _facts_about(problem).lower_bound
    if costs := costs_of(problem):
        questions /= float(costs.divisors.mean())
    return 1_000 if questions > _LONG_EPISODES else 10_000
