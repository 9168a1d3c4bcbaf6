"""How much a question tells about ability."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from qenv.questions import Questions
from qenv.support.arrays import Floats, Ints


class Grading(Protocol):
    """All that the theory and the stopping rules need to know. A ``Problem`` is one."""

    @property
    def questions(self) -> Questions: ...
    @property
    def cuts(self) -> Sequence[float]: ...
    @property
    def zone(self) -> float: ...
    @property
    def delta(self) -> float: ...
    @property
    def ability_range(self) -> tuple[float, float]: ...


def grade_of(cuts: Sequence[float] | Floats, ability: ArrayLike) -> Ints:
    """A cut belongs to the grade above it."""
    return np.asarray(np.asarray(cuts).searchsorted(np.asarray(ability), side="right"))


def fisher_information(grading: Grading, abilities: ArrayLike) -> Floats:
    """Return Σ P′² / P over the scores, for each ability (rows) and each question (columns)."""
    low, high = grading.ability_range
    model, menu, step = grading.questions.model, grading.questions.menu, 1e-6 * (high - low)
    centre = np.clip(np.asarray(abilities, float), low + step, high - step)[:, None]
    pairs = zip(*(model.log_chances(menu, centre + own) for own in (-step, step)), strict=True)
    if grading.questions.top_score == 1:  # it is then h′² / (h (1 − h)), which needs no exp
        wrong, right = (above - below for below, above in pairs)
        return np.asarray(-right * wrong / (2 * step) ** 2)
    terms = (np.exp((below + above) / 2) * (above - below) ** 2 for below, above in pairs)
    return np.asarray(sum(terms) / (2 * step) ** 2)


def rivals(grading: Grading, grade: ArrayLike) -> tuple[Floats, Floats]:
    """The nearest abilities below and above for which a grade is wrong: the paper's uᵢ and uᵢ₊₁.

    With a zone they are its far edges. The lowest and highest grades have one rival, given twice.
    """
    cuts, zone, grade = np.array(grading.cuts), grading.zone, np.asarray(grade)
    below = np.concatenate([cuts[:1] + zone, cuts - zone])
    above = np.concatenate([cuts + zone, cuts[-1:] - zone])
    return below[grade], above[grade]


def divergences(
    grading: Grading, abilities: ArrayLike, levels: ArrayLike, grade: ArrayLike | None = None
) -> tuple[Floats, Floats]:
    """The paper's f₁ and f₂, with ``levels`` along a new last axis."""
    abilities = np.asarray(abilities, float)
    below, above = rivals(grading, grade_of(grading.cuts, abilities) if grade is None else grade)
    divergence = grading.questions.model.divergence
    return (
        divergence(levels, abilities[..., None], below[..., None]),
        divergence(levels, abilities[..., None], above[..., None]),
    )
