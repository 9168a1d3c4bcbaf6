"""Theorem 1 for a problem: the fewest questions that any δ-correct test can average."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qenv.bounds.structure import peak_level
from qenv.errors import InputError
from qenv.problem import Problem, checked_ability, costs_of
from qenv.support.arrays import Floats
from qenv.tasks import task
from qenv.theory.divergences import rivals
from qenv.theory.rates import nats_needed, optimal_design

_FREE = 1e-5  # of a question's usual cost: a bound below this comes from questions that cost 0


@dataclass(frozen=True)
class Bound:
    """The lower bound at one ability. On a bank, a level is an item's position from 0.

    The design is for the ability's own grade. Inside a zone, if no question can establish that
    grade, it is for the other right one. If the problem has costs, every count of questions
    below is a cost.

    Attributes:
        ability: The ability that it is for.
        m_star: Questions needed for each nat of evidence.
        levels: The one or two optimal levels.
        weights: The share of the questions at each.
        dual_weight: The dual's λ.
        duality_gap: How far, as a share, the primal may be from the optimum.
        lower_bound: m* · kl(δ, 1 − δ). Less inside a zone, where two grades are right.
        paper_bound: The paper's looser m* · log(1/2.4δ); None inside a zone.
        single_level: The best level for a test that is held to one.
        single_m_star: Questions for each nat at that level.
        peak_levels: x₁* and x₂*, the best level against each rival alone; none on a bank, or
            with costs.
        case: C1, C2 or C3; None for the lowest and highest grades, which have one constraint.
    """

    ability: float
    m_star: float
    levels: tuple[float, ...]
    weights: tuple[float, ...]
    dual_weight: float
    duality_gap: float
    lower_bound: float
    paper_bound: float | None
    single_level: float
    single_m_star: float
    peak_levels: tuple[float, ...]
    case: str | None


def lower_bound(problem: str | Problem, ability: float) -> Bound:
    """Return the fewest questions that any test with error δ can average for this ability.

    The result also has the levels that reach that bound. It solves the paper's Theorem 1.
    """
    problem = task(problem)
    ability = checked_ability(problem, ability)
    costs = costs_of(problem)
    grade = int(problem.grade(ability))
    design = optimal_design(problem, ability, grade, costs=costs)
    for other in _right_grades(problem, ability):
        if math.isinf(design.m_star):  # inside a zone, the other right grade may be within reach
            grade, design = other, optimal_design(problem, ability, other, costs=costs)
    if math.isinf(design.m_star):
        if ability in problem.cuts and not problem.zone:
            raise InputError(f"ability {ability:g} is on a cut, where no test can end; give a zone")
        raise InputError(f"no question tells ability {ability:g} from the nearest cut")
    single = optimal_design(problem, ability, grade, single=True, costs=costs)
    dual_weight = design.dual_weight
    case: str | None = {0.0: "C1", 1.0: "C2"}.get(dual_weight, "C3")
    if grade in (0, len(problem.cuts)):
        case, dual_weight = None, float(grade > 0)
    paper_nats = max(0.0, -math.log(2.4 * problem.delta))
    in_zone = len(_right_grades(problem, ability)) > 1
    has_peaks = problem.questions.on_a_line and not costs
    others = set(map(float, rivals(problem, grade))) if has_peaks else set()
    return Bound(
        ability=ability,
        m_star=design.m_star,
        levels=design.levels,
        weights=design.weights,
        dual_weight=dual_weight,
        duality_gap=design.duality_gap,
        lower_bound=_fewest_questions(problem, ability),
        paper_bound=None if in_zone else design.m_star * paper_nats,
        single_level=single.levels[0],
        single_m_star=single.m_star,
        peak_levels=tuple(peak_level(problem, ability, rival) for rival in sorted(others)),
        case=case,
    )


def capped_bounds(problem: Problem, abilities: Floats) -> Floats:
    """The bound at each ability, held between the shortest and the longest test allowed."""
    bounds = [_fewest_questions(problem, ability) for ability in abilities.tolist()]
    ends: Sequence[float] = problem.min_questions or 0, problem.cap
    if costs := costs_of(problem):
        bounds = [0.0 if own < _FREE * costs.usual else own for own in bounds]
        ends = [costs.cheapest(int(count), problem.questions.used_up) for count in ends]
    return np.clip(bounds, ends[0], ends[1])


def mean_lower_bound(problem: Problem) -> float:
    """The capped bound, averaged over the problem's candidates."""
    if problem.ability is not None:
        return float(capped_bounds(problem, np.array([problem.ability]))[0])
    nodes = 400 if len(problem.questions.menu) < 10_000 else 40
    return float(capped_bounds(problem, problem.ability_distribution.spread(nodes)).mean())


def _right_grades(problem: Problem, ability: float) -> list[int]:
    grades = np.arange(len(problem.cuts) + 1)
    return [int(grade) for grade in grades[problem.accepts(grades, ability)]]


def _fewest_questions(problem: Problem, ability: float) -> float:
    delta, design = problem.delta, partial(optimal_design, costs=costs_of(problem))
    m_stars = [design(problem, ability, grade).m_star for grade in _right_grades(problem, ability)]
    if len(m_stars) == 1:
        return m_stars[0] * nats_needed(delta)
    return _fewest_for_two_grades(delta, min(m_stars), max(m_stars))


def _fewest_for_two_grades(delta: float, easier: float, harder: float) -> float:
    """The bound inside a zone, given the m* of each of the two right grades.

    A test may split its chance of 1 − δ between them. Each share must stand out from the δ that
    its rivals allow it, so the bound is lowest where the two demands are equal.
    """
    low, high = delta, (1 - delta) / 2  # the harder grade's share, of which δ needs no evidence
    if low >= high:
        return 0.0
    for _ in range(50):
        share = (low + high) / 2
        if harder * nats_needed(delta, 1 - share) < easier * nats_needed(delta, delta + share):
            low = share
        else:
            high = share
    # Not the harder grade's demand: with steep questions that is a vast m* times a rounding error.
    return easier * nats_needed(delta, delta + high)
