"""Simulated candidates: the hidden half of an episode."""

from typing import Any

import numpy as np

from qenv.engine.evidence import Evidence
from qenv.engine.meter import Meter, current_meter
from qenv.engine.step import draw_answers
from qenv.kernels.draws import ABILITY, AGENT, ANSWERS, subkeys, uniforms
from qenv.kernels.state import DECIDED
from qenv.models import chances_of_at_least
from qenv.problem import Problem
from qenv.support.arrays import Array, Floats, Ints

_MOST_CHANCES = 20_000  # slots times questions, up to which all chances are computed beforehand
_NO_CHANCES: Floats = np.empty((0, 0))


def episode_keys(seed: int, start: int, stop: int) -> Array:
    """Return the random keys of a seed's episodes. They do not depend on how these are batched."""
    root = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return subkeys(root, np.arange(start, stop))


def agent_keys(keys: Array) -> Array:
    """Return a key for each episode's agent, from which the candidate cannot be inferred."""
    return subkeys(keys, AGENT)


class Candidates:
    """One candidate in each slot, whose ability and answers follow from the episode's key."""

    meter: Meter | None = None  # unless they were made by a learner in the benchmark

    def __init__(self, problem: Problem, size: int) -> None:
        self.problem, self.meter = problem, current_meter()
        self.abilities = np.zeros(size)
        self._keys = np.zeros(size, np.uint64)
        # A continuum's chances cannot be tabulated, and few of a long menu's would be used.
        questions = problem.questions
        is_lazy = not questions.count or size * len(questions.menu) > _MOST_CHANCES
        self._chances = np.zeros((size, 0 if is_lazy else len(questions.menu), questions.top_score))
        self._recorded: Ints | None = None

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        vars(self).update(
            pickled, _chances=np.atleast_3d(pickled["_chances"])
        )  # 0.2.0's had two axes

    def draw(self, slots: Ints, keys: Array, ability: float | None = None) -> None:
        """Put a new candidate in each slot, of this ability if one is given."""
        problem = self.problem
        ability = problem.ability if ability is None else ability
        self.abilities[slots] = (
            problem.ability_distribution.quantile(uniforms(keys, ABILITY))
            if ability is None
            else ability
        )
        self._keys[slots] = subkeys(keys, ANSWERS)
        if self._chances.size:
            self._chances[slots] = chances_of_at_least(
                problem.questions.model, problem.questions.menu, self.abilities[slots, None]
            )

    def replay(self, answers: Ints, estimates: Floats) -> None:
        """Fill the slots with real examinees, who are certain to answer as they did."""
        self._recorded, self.abilities[:] = answers, estimates

    def answer(self, evidence: Evidence, slots: Ints, actions: Array) -> Ints:
        """Return each candidate's answer, or NO_ANSWER to an item that is not on offer."""
        if self.meter:
            self.meter.count(len(slots))
        return evidence.offer.screened(slots, actions, self._answers(evidence, slots, actions))

    def _answers(self, evidence: Evidence, slots: Ints, actions: Array) -> Ints:
        if self._recorded is not None:
            return np.asarray(self._recorded[slots, actions], np.int64)
        questions, out = self.problem.questions, np.empty(len(slots), np.int64)
        rows, asked = questions.rows(actions), _NO_CHANCES
        if not self._chances.size:
            asked = chances_of_at_least(
                questions.model, questions.levels(actions), self.abilities[slots]
            )
        status, used_up = evidence.status, questions.used_up
        draw_answers(self._chances, asked, self._keys, status, used_up, slots, rows, out)
        return out

    def verdicts(self, evidence: Evidence, slots: Ints) -> dict[str, Array]:
        """Return the grades of finished episodes, beside the true abilities and grades."""
        abilities, grades = self.abilities[slots], evidence.status["grade"][slots]
        return {
            "decided": evidence.status["ending"][slots] == DECIDED,
            "grade": grades,
            "true_grade": self.problem.grade(abilities),
            "ability": abilities,
            "correct": self.problem.accepts(grades, abilities),
        }
