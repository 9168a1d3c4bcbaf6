"""The built-in tasks, and Gymnasium ids for them and for users' problems."""

import os
from collections.abc import Mapping
from logging import INFO, WARNING
from pathlib import Path
from types import MappingProxyType
from typing import Any

import gymnasium as gym
import numpy as np

from qenv.bank import Bank
from qenv.bank.expected_scores import has_percent
from qenv.bank.family import MOST_DRAWN, Family
from qenv.bank.marking import Marking, marking_of, with_marking
from qenv.bank.mixed_family import SOURCE_SIZE, MixedFamily
from qenv.bank.partial_credit import PartialCreditBank
from qenv.errors import InputError, inform, notes_of, noting
from qenv.models import Logistic, Ratio
from qenv.population import mean_and_sd
from qenv.problem import (
    Interval,
    Origin,
    Problem,
    costs_of,
    origin_of,
    say_what_the_cuts_mean,
    syllabus_of,
    with_origin,
)
from qenv.readers import read_bank
from qenv.readers.enemies import read_enemies
from qenv.skills import SKILL_TASKS, skill_task
from qenv.support.checks import choice, some
from qenv.support.references import is_reference, load_reference
from qenv.theory.caps import warn_if_weak


def _synthetic_bank() -> Bank:
    # RandomState, since NumPy promises that its stream will never change.
    rng = np.random.RandomState(2020)
    return Bank(
        a=rng.lognormal(0.0, 0.3, 300).round(3),
        b=rng.normal(0.0, 1.2, 300).round(3),
        c=rng.uniform(0.05, 0.25, 300).round(3),
        scale=1.7,
    )


def _synthetic_survey() -> Bank:
    rng = np.random.RandomState(2021)
    slopes, centres = rng.lognormal(0.0, 0.4, 200), rng.normal(0.0, 1.2, (200, 1))
    thresholds = rng.uniform(0.3, 0.9, (200, 4)).cumsum(axis=1)
    thresholds += centres - thresholds.mean(axis=1, keepdims=True)
    return PartialCreditBank(a=slopes.round(3), steps=thresholds.round(3), is_graded=True)


def _synthetic_reading() -> Bank:
    """Passages of very different numbers of items. The last item of each is a written answer."""
    rng = np.random.RandomState(2022)
    passage = np.repeat(np.arange(24), rng.randint(2, 15, 24))
    reading, centres = rng.randint(8, 13, 24), rng.normal(0.0, 0.5, 24)
    slopes = rng.lognormal(0.0, 0.3, len(passage)).round(3)
    difficulties = rng.normal(centres[passage], 0.8).round(3)
    is_written = np.diff(passage, append=-1) != 0
    return PartialCreditBank(
        a=slopes,
        b=difficulties,
        c=0.2,
        steps=np.where(is_written[:, None], np.add.outer(difficulties, [-0.5, 0.5]), np.nan),
        is_graded=False,
        scale=1.7,
        labels={
            "passage": (passage + 1).tolist(),
            "reading": reading[passage].tolist(),
            "minutes": np.where(is_written, 3, 1).tolist(),
        },
    )


_PAPER = Problem(
    Ratio(),
    name="Paper",
    levels=range(1, 21),
    cuts=(4, 7, 10),
    ability_range=(1, 13),
    margin=1,
    max_questions=20_000,
)
_MASTERY = Problem(_synthetic_bank(), name="Mastery", cuts=(0,), zone=0.25, distribution="normal")
_QUICK = Problem(
    Logistic(3),
    name="Quick",
    levels=np.linspace(-3, 3, 13),
    cuts=(-1, 1),
    ability_range=(-3, 3),
    margin=0.4,
    delta=0.1,
    max_questions=200,
)
_PROBLEMS = (
    _PAPER,
    _PAPER.replace(name="PaperContinuous", levels=Interval(1, 20)),
    _QUICK,
    Problem(
        Logistic(1.7),
        name="Placement",
        levels=np.linspace(-4, 4, 33),
        cuts=(-2.4, -0.8, 0.8, 2.4),
        margin=0.3,
        max_questions=1_000,
    ),
    Problem(
        Logistic(12, guessing=0.1, ceiling=0.9),
        name="TwoLevel",
        levels=np.linspace(-4, 4, 33),
        cuts=(-2.25, -0.75, 0.75, 2.25),
        ability_range=(-3.75, 3.75),
        margin=0.5,
        delta=0.001,
        max_questions=500,
    ),
    _MASTERY,
    _MASTERY.replace(name="Bank", cuts=(-0.8, 0.8)),
    Problem(
        Logistic(3),
        name="Tiny",
        levels=(-1, 0, 1),
        cuts=(0,),
        ability_range=(-3, 3),
        margin=0.8,
        delta=0.1,
        max_questions=12,
        observation="counts",
    ),
    _QUICK.replace(name="QuickMemory", observation="last"),
    Problem(
        Family(),
        name="AnyBank",
        cuts=(-0.7, 0.7),
        zone=0.35,
        distribution="normal",
        max_questions=MOST_DRAWN,
        observation="hand",
    ),
    Problem(_synthetic_survey(), name="Survey", cuts=(-0.8, 0.8), zone=0.3, distribution="normal"),
    Problem(
        _synthetic_reading(),
        name="Reading",
        cuts=(0,),
        zone=0.3,
        distribution="normal",
        cost="minutes",
        passages="passage:reading",
    ),
    Problem(
        MixedFamily(),
        name="Transfer",
        cuts=(-0.7, 0.7),
        zone=0.45,
        distribution="normal",
        max_questions=SOURCE_SIZE,
        observation="features",
        cost="cost",
        passages="passage:reading",
    ),
    *map(skill_task, SKILL_TASKS),
)
TASKS: Mapping[str, Problem] = MappingProxyType({problem.name: problem for problem in _PROBLEMS})
_REGISTERED_AS = "registered as "  # no task's name or module:attribute starts so
_registered: dict[str, Problem] = {}


def task(problem: str | Problem, /, **options: Any) -> Problem:
    """Return a built-in task or your own problem, with any options applied.

    ``problem`` is a task's name, a ``Problem``, or ``module:attribute`` naming one.

    The options are ``Problem``'s fields, and for a bank task ``bank`` (anything that ``read_bank``
    takes) with ``read_bank``'s ``scale`` and ``partial_credit``. A ``model`` that is a name, "GRM"
    or "GPCM", goes to ``read_bank`` too. On a bank a cut may be a mark, such as ``"70%"``, and
    ``enemies`` may be a file. On a skill task, ``instance`` is the number that its questions are
    drawn from, by default 0. An option that is None is not given.
    """
    if isinstance(problem, str) and problem.startswith(_REGISTERED_AS):
        problem = _labelled(problem)
    if isinstance(problem, str) and is_reference(problem):
        problem = load_problem(problem)
    if not isinstance(problem, Problem):
        problem = TASKS[choice("task", name_in(problem), TASKS)]
    options = {name: value for name, value in options.items() if value is not None}
    if "instance" in options:
        problem = _instance_of(problem, options.pop("instance"))
    if not options:
        return problem
    bank, scale = options.pop("bank", problem.bank), options.pop("scale", None)
    partial_credit = options.pop("partial_credit", None)
    model = options.pop("model") if isinstance(options.get("model"), str) else None
    if bank is problem.bank and model is not None:
        raise InputError(f"model {model!r} goes with a bank's file, or with answers to fit")
    if (
        bank is problem.bank
        and partial_credit is not None
        and not (bank and bank.max_scores.max() > 1)
    ):
        raise InputError(
            f"{problem.name} has no items with partial credit: that option goes with a bank's "
            "file, or with answers"
        )
    if bank is not problem.bank or scale is not None or partial_credit is not None:
        if not problem.bank:
            raise InputError(f"{problem.name} has no item bank: bank and scale go with task Bank")
        options["model"] = read_bank(bank, scale=scale, partial_credit=partial_credit, model=model)
    said: list[str] = []
    if isinstance(source := options.get("enemies"), str | os.PathLike) and problem.bank:
        with noting() as said:
            options["enemies"] = read_enemies(source, options.get("model", problem.bank))
    assumed = _assumptions(problem, options) if bank is not problem.bank else {}
    changed = problem.replace(**options | assumed)
    kept = origin_of(changed)
    with_origin(
        changed, Origin(kept.marks, tuple(assumed) or kept.assumed, tuple(said) or kept.notes)
    )
    if assumed:
        _say_what_is_assumed(changed)
    if bank is not problem.bank and not has_percent(options.get("cuts")):  # or it has been said
        say_what_the_cuts_mean(changed)
    if "content" in options:
        _say_what_is_due(changed)
    if options.keys() & {"cost", "passages"}:
        _say_what_things_cost(changed)
    warn_if_weak(changed, mean_and_sd(changed.population)[1])
    return changed


def _instance_of(problem: Problem, instance: object) -> Problem:
    if not any(problem is TASKS[name] for name in SKILL_TASKS):
        raise InputError(
            f"{problem.name} has no instances: give instance with the name of a skill task, such "
            "as CreditEasy"
        )
    return skill_task(problem.name, instance)


def name_in(id: object) -> str:
    """Return a task's name, given that or its Gymnasium id."""
    return str(id).removeprefix("qenv/").removesuffix("-v0")


def notes_on(problem: Problem) -> list[str]:
    """All that a reader of its results should know of a problem: what was assumed, and doubts."""
    with noting(quietly=True) as notes:
        problem.replace()  # which warns as building it did
        _say_what_is_assumed(problem)
        say_what_the_cuts_mean(problem)
        _say_what_is_due(problem)
        _say_what_things_cost(problem)
        warn_if_weak(problem, mean_and_sd(problem.population)[1])
    return [*notes_of(problem.bank), *origin_of(problem).notes, *notes]


def marked_as(problem: Problem, marking: Marking) -> Problem:
    """The problem, with any cuts in percent found again on the test that examinees really took."""
    marks, bank = origin_of(problem).marks, problem.bank
    if not (marks and bank) or marking.is_like(marking_of(bank)):
        return problem
    remarked = task(problem, bank=with_marking(bank, marking), cuts=marks, zone=problem.zone)
    return with_origin(remarked, origin_of(problem))


def load_problem(reference: str, beside: Path | None = None) -> Problem:
    problem = load_reference(reference, beside)
    if not isinstance(problem, Problem):
        raise InputError(f"{reference} must be a qenv.Problem, not {type(problem).__name__}")
    return problem


def _assumptions(problem: Problem, options: Mapping[str, Any]) -> dict[str, Any]:
    """A user's own bank takes the task's cuts and zone, moved to its population's scale."""
    old_mean, old_sd = mean_and_sd(problem.population)
    mean, sd = mean_and_sd(options.get("population", problem.population))
    moved = {
        "cuts": [mean + sd * (cut - old_mean) / old_sd for cut in problem.cuts],
        "zone": sd * problem.zone / old_sd,
    }
    return {name: value for name, value in moved.items() if name not in options}


def _say_what_is_assumed(problem: Problem) -> None:
    values = {"cuts": ", ".join(f"{cut:g}" for cut in problem.cuts), "zone": f"{problem.zone:g}"}
    if names := origin_of(problem).assumed:
        assumed, own = " and ".join(f"{name} {values[name]}" for name in names), " and ".join(names)
        inform(f"Assumed {assumed}, as in task {problem.name}; give your own {own}.", WARNING)


def _say_what_things_cost(problem: Problem) -> None:
    if costs := costs_of(problem):
        inform(costs.in_words(), WARNING if problem.cost is None else INFO)


def _say_what_is_due(problem: Problem) -> None:
    if content := syllabus_of(problem):
        shares = dict(zip(content.areas, content.shares, strict=True))
        due = ", ".join(f"{area} {share:.1%}" for area, share in shares.items())
        inform(f"Content, from column {content.column!r}: {due}.")
        if unasked := [area for area, share in shares.items() if not share]:
            inform(f"No item is asked from {some(unasked)}, whose share is 0.", WARNING)


class _Label(str):
    """A problem in a Gymnasium spec. JSON stores the text; a worker's pickle has the problem."""

    problem: Problem

    def __getattr__(self, name: str) -> Any:
        """Pass on to the problem, which programs for 0.1.0 expect to find in the spec."""
        if name.startswith("_") or name == "problem":  # copy and pickle must find str's own ways
            raise AttributeError(name)
        return getattr(self.problem, name)


def _labelled(label: str) -> Problem:
    if isinstance(label, _Label):
        return label.problem
    if label not in _registered:
        id = label.removeprefix(_REGISTERED_AS)
        raise InputError(f"{id} is a user's own problem: call qenv.register({id!r}, problem) first")
    return _registered[label]


def register(id: str, problem: str | Problem) -> None:
    """Give a problem an id for ``gym.make`` and ``gym.make_vec``."""
    if isinstance(problem, Problem):
        label = _Label(_REGISTERED_AS + id)
        label.problem = _registered[label] = problem
        problem = label
    gym.register(
        id,
        entry_point="qenv.envs:QuestioningEnv",
        vector_entry_point="qenv.envs:QuestioningVectorEnv",
        kwargs={"problem": problem},
    )
