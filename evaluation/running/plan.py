"""Planning a study: how many episodes its runs play, and the manifest that records them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from qenv.bank.expected_scores import expected_share, percent_in
from qenv.bounds.theorem import capped_bounds, mean_lower_bound
from qenv.calibration.folds import Replay
from qenv.errors import InputError, notes_of, noting
from qenv.evaluation.records import Facts, Manifest, RunRecord
from qenv.evaluation.running.entrants import Training
from qenv.evaluation.running.runs import Run
from qenv.fingerprint import fingerprint
from qenv.problem import Problem, origin_of, syllabus_of
from qenv.readers.responses import digest_of, marks_of
from qenv.support.checks import whole
from qenv.support.storage import package_versions
from qenv.tasks import notes_on

_LONG_EPISODES = 100  # a lower bound from which episodes come in smaller pieces
_CURVE_POINTS = 120
_MOST_EPISODES = 100_000_000
_FACTS: WeakKeyDictionary[Problem, Facts] = WeakKeyDictionary()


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


def episodes_for(problem: Problem, episodes: int | None, replay: Replay | None) -> int:
    """By default every examinee, or 10,000 simulated ones (1,000 where tests are long)."""
    if episodes is None:
        return len(replay.responses) if replay else _usual_piece(problem)
    return whole("episodes", episodes, high=len(replay.responses) if replay else _MOST_EPISODES)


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
