"""The skill tasks: five skills, each with an easy, a medium and a hard task.

A task's questions are drawn from a number, its *instance*, and nothing that it shows says which
action is which. docs/reference/skills.md describes them.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.random import RandomState  # NumPy promises that its stream will never change

from qenv.bank import Bank
from qenv.bank.shelf import BANK_SIZE, TRAITS, Shelf
from qenv.models import Logistic
from qenv.problem import Problem
from qenv.questions.kinds import Shuffled
from qenv.support.checks import whole

MOST_INSTANCE = 2**32 - 1
_NEW_BANKS = 64  # of an Unseen task, on which policies are scored


def _credit(name: str, rng: RandomState, delta: float, cap: int) -> Problem:
    """A smaller δ makes tests longer, so that more questions share the credit for the end."""
    return Problem(
        Logistic(6),
        name=name,
        levels=Shuffled(rng.permutation(np.linspace(-4, 4, 33)).tolist()),
        cuts=(-2.4, -0.8, 0.8, 2.4),
        margin=0.4,
        delta=delta,
        max_questions=cap,
    )


def _explore(name: str, rng: RandomState, items: int, sharp: int, grades: int) -> Problem:
    """A few sharp items lie among many dull ones, which are just good enough to settle for."""
    cuts, reach = _cuts(grades, 1.0), (grades - 1) / 2
    is_sharp = rng.permutation(items) < sharp
    difficulties = rng.uniform(-reach, reach, items)
    difficulties[is_sharp] = rng.permutation(np.linspace(-reach, reach, sharp))
    return Problem(
        Bank(a=np.where(is_sharp, 8.0, 1.0), b=difficulties.round(3)),
        name=name,
        cuts=cuts,
        ability_range=(-grades / 2, grades / 2),
        zone=0.3,
        delta=0.1,
        max_questions=100,
    )


def _memory(name: str, rng: RandomState, slope: float, noise: float, cap: int) -> Problem:
    """Only the last answer is shown, and guesses and slips make one answer a poor guide."""
    return Problem(
        Logistic(slope, guessing=noise, ceiling=1 - noise),
        name=name,
        levels=Shuffled(rng.permutation(np.linspace(-3, 3, 9)).tolist()),
        cuts=(-1.5, 0, 1.5),
        ability_range=(-3, 3),
        margin=0.5,
        delta=0.1,
        max_questions=cap,
        observation="last-one-hot",
    )


def _plan(
    name: str,
    rng: RandomState,
    reading: float,
    grades: int = 2,
    passages: int = 4,
    singles: int = 24,
    slope: float = 2.0,
    delta: float = 0.01,
) -> Problem:
    """A passage of 16 items costs four times as much to read as that of a single item.

    The passages take turns at the cuts, and so do the single items.
    """
    cuts, count = _cuts(grades, 2.0), passages + singles
    passage = rng.permutation(np.repeat(range(count), [16] * passages + [1] * singles))
    bank = Bank(
        a=(slope * rng.uniform(0.9, 1.1, len(passage))).round(3),
        b=rng.normal(np.resize(cuts, count)[passage], 0.2).round(3),
        labels={
            "passage": (1 + rng.permutation(count)[passage]).tolist(),
            "reading": np.where(passage < passages, reading, reading / 4).tolist(),
        },
    )
    return Problem(
        bank,
        name=name,
        cuts=cuts,
        ability_range=(-grades, grades),
        zone=0.5,
        delta=delta,
        cost=1,
        passages="passage:reading",
    )


def _unseen(name: str, rng: RandomState, banks: int, noise: float, is_new: bool = False) -> Problem:
    """Training draws from so many banks, and scoring from new ones.

    An item's description is its traits, turned by a rotation. ``noise`` is the spread of the
    meaningless traits in the training banks. In the new banks it is 1.
    """
    rotation, triangle = np.linalg.qr(rng.normal(size=(TRAITS, TRAITS)))
    rotation *= np.sign(np.diag(triangle))  # which makes it the same with any LAPACK
    traits = rng.uniform(-1, 1, ((banks + _NEW_BANKS) * BANK_SIZE, TRAITS))
    traits[: banks * BANK_SIZE, 2:] *= noise
    shelf = Shelf(
        a=(3.0 * 2.5 ** traits[:, 0]).round(3),
        b=(2.0 * traits[:, 1]).round(3),
        descriptions=(np.sqrt(3) * traits @ rotation).round(3),
        open_banks=range(banks, banks + _NEW_BANKS) if is_new else range(banks),
    )
    return Problem(
        shelf,
        name=name,
        cuts=(-0.7, 0.7),
        ability_range=(-2, 2),
        zone=0.4,
        delta=0.1,
        max_questions=BANK_SIZE,
        observation="bank",
    )


def _cuts(grades: int, gap: float) -> list[float]:
    """Return evenly spaced cuts around 0."""
    return [gap * (k - grades / 2) for k in range(1, grades)]


_RECIPES: dict[str, Callable[..., Problem]] = {
    "CreditEasy": partial(_credit, delta=0.1, cap=100),
    "CreditMedium": partial(_credit, delta=1e-4, cap=200),
    "CreditHard": partial(_credit, delta=1e-30, cap=700),
    "ExploreEasy": partial(_explore, items=100, sharp=40, grades=5),
    "ExploreMedium": partial(_explore, items=300, sharp=56, grades=9),
    "ExploreHard": partial(_explore, items=500, sharp=120, grades=21),
    "MemoryEasy": partial(_memory, slope=3, noise=0.1, cap=150),
    "MemoryMedium": partial(_memory, slope=8, noise=0.2, cap=200),
    "MemoryHard": partial(_memory, slope=12, noise=0.3, cap=400),
    "PlanEasy": partial(_plan, reading=4),
    "PlanMedium": partial(_plan, reading=16),
    "PlanHard": partial(_plan, reading=64, grades=11, passages=10, singles=80, slope=4, delta=1e-3),
    "UnseenEasy": partial(_unseen, banks=64, noise=1),
    "UnseenMedium": partial(_unseen, banks=2, noise=1),
    "UnseenHard": partial(_unseen, banks=1, noise=0.1),
}
SKILLS = {
    skill: tuple(name for name in _RECIPES if name.startswith(skill))
    for skill in ("Credit", "Explore", "Memory", "Plan", "Unseen")
}
SKILL_TASKS = tuple(_RECIPES)


def skill_task(name: str, instance: object = 0, for_scoring: bool = False) -> Problem:
    """Return an instance of a skill task. For scoring, an Unseen task has new banks."""
    number = whole("instance", instance, 0, MOST_INSTANCE)
    return _built(name, number, for_scoring and name in SKILLS["Unseen"])


@lru_cache(maxsize=64)  # environments of one problem share its tables
def _built(name: str, instance: int, is_new: bool) -> Problem:
    # With the name in the seed, what is learned on one task is of no use on the next.
    rng = RandomState([instance, *name.encode()])
    return _RECIPES[name](name, rng, **({"is_new": True} if is_new else {}))
