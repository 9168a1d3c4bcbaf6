"""Building a problem's tables: a grid of abilities, and each answer's log chance on it."""

import math
from functools import lru_cache, partial

import numpy as np

from qenv.kernels.likelihood import float32_table
from qenv.kernels.maximum import STENCIL
from qenv.kernels.simd.vectors import WIDTH
from qenv.kernels.state import BIN_STEP, BINS, CONSTANTS, RIGHT, Constants, Tables
from qenv.models import log_rows
from qenv.problem import Problem
from qenv.rules import RULES
from qenv.rules.base import RuleTables
from qenv.support.arrays import Floats, Ints
from qenv.support.rows import fill_rows, new_rows
from qenv.theory.divergences import fisher_information

_GLR_TOLERANCE = 0.004  # nats
_MOST_POINTS = 4_000  # on the grid
_MOST_ENTRIES = 20_000_000  # grid points times questions times the highest score
_TRIAL_POINTS = 200  # on the grid that is used to estimate the error of interpolation
_CHUNK = 2_048  # levels worked on at once, which bounds the temporaries for a large bank


@lru_cache(maxsize=4)
def tables_for(problem: Problem) -> Tables:
    questions = problem.questions
    grid = np.linspace(*problem.ability_range, _grid_points(problem))
    at_cuts = np.add.outer(problem.cuts, [-problem.zone, 0.0, problem.zone]).ravel()
    points = np.concatenate([grid, at_cuts])
    points = np.pad(points, (0, -len(points) % WIDTH), mode="edge")
    places, (logs, right) = new_rows(len(questions.menu), partial(_menu_rows, problem, points))
    constants = Constants(
        cap=problem.cap,
        min_answers=0 if problem.min_questions in (None, 1) else problem.min_questions,  # 1 is none
        cuts=len(problem.cuts),
        grid=len(grid),
        used_up=questions.used_up,
        has_zone=problem.zone > 0,
        keeps_likelihood=RULES[problem.threshold].kernels.depends_on_order,
    )
    right = right.reshape(-1, len(points))
    tops = questions.max_scores if questions.top_score > 1 else np.empty(0, np.int64)
    return Tables(np.array([constants], CONSTANTS), points, places, logs, right, tops)


@lru_cache(maxsize=4)
def rule_tables_for(problem: Problem) -> tuple[RuleTables, Floats]:
    """Return the stopping rule's own tables, and its tests as they stand before any question."""
    rule = RULES[problem.threshold].for_scores(problem.questions.top_score)
    return rule.tables(problem, tables_for(problem)), rule.first_tests(problem)


def tabulate(problem: Problem, tables: Tables, choices: Ints) -> None:
    """Compute the rows of any of these questions that has none yet."""
    rows = partial(_menu_rows, problem, tables.points)
    right = tables.right.reshape(len(tables.places), -1)
    fill_rows(tables.places, (tables.logs, right), choices, rows)


def tables_for_levels(
    problem: Problem, tables: Tables, own: RuleTables, levels: Floats
) -> tuple[Tables, RuleTables]:
    """Return the problem's tables and its rule's, with a row for each of these levels."""
    logs, right = _rows(problem, levels, tables.points)
    own = RULES[problem.threshold].tables_for_levels(problem, own, levels)
    return tables._replace(places=np.arange(len(levels)), logs=logs, right=right), own


def grid_for(problem: Problem) -> Floats:
    tables = tables_for(problem)
    return tables.points[: tables.constants[0]["grid"]]


def longest_sum(problem: Problem, per_question: Floats) -> float:
    """Return the most that a quantity, given for each question, can add up to in one episode."""
    longest = int(min(problem.cap, problem.questions.supply))
    return float(problem.questions.best_mean(per_question, longest) * longest)


def _menu_rows(problem: Problem, points: Floats, choices: Ints) -> tuple[Floats, Floats]:
    return _rows(problem, problem.questions.menu[choices], points)


def _rows(problem: Problem, levels: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Return these levels' rows of ``Tables.logs`` and of ``Tables.right``."""
    logs = log_rows(problem.questions.model, levels, points)
    width = problem.questions.top_score * len(points)  # not -1, since there may be no levels
    return logs, float32_table(np.exp(logs[:, RIGHT:]).reshape(len(levels), width))


def _grid_points(problem: Problem) -> int:
    """Return how many grid points keep the GLR accurate on any history that the cap allows."""
    low, high = problem.ability_range
    most = min(
        _MOST_POINTS, _MOST_ENTRIES // len(problem.questions.menu) // problem.questions.top_score
    )
    unit = BINS * BIN_STEP
    # At any spacing finer than this, the grid has the most points allowed.
    finest = (high - low) / max(unit * (math.ceil(most / unit) - 1), 1)
    spacing = _spacing_for_interpolation(problem, finest)
    if not problem.zone:
        # The mixture needs a grid point near any candidate whom the cap leaves time to pass a cut.
        information = longest_sum(problem, fisher_information(problem, problem.cuts).max(axis=0))
        nearest = math.sqrt(-2 * math.log(problem.delta) / max(information, 1e-12))
        spacing = min(spacing, 1.25 * nearest)
    return unit * math.ceil(min((high - low) / spacing + 1, most) / unit)


def _spacing_for_interpolation(problem: Problem, finest: float) -> float:
    """Return the grid spacing at which the interpolated maximum is within the GLR's tolerance.

    Once that is below ``finest``, the rest of the menu is not looked at.
    """
    model, menu = problem.questions.model, problem.questions.menu
    trial, spacing = np.linspace(*problem.ability_range, _TRIAL_POINTS, retstep=True)
    # The error of interpolating through 7 points is about this share of the 7th difference, and a
    # larger share at the two ends of the range.
    share = np.full(_TRIAL_POINTS - STENCIL, 0.0025)
    share[[0, -1]] = 0.02
    errors, needed = np.zeros(len(menu)), math.inf
    for start in range(0, len(menu), _CHUNK):
        differences = np.diff(log_rows(model, menu[start : start + _CHUNK], trial), STENCIL)
        errors[start : start + _CHUNK] = (np.abs(differences) * share).max(axis=(1, 2))
        error = max(longest_sum(problem, errors), 1e-30)
        if (needed := float(spacing * (_GLR_TOLERANCE / error) ** (1 / STENCIL))) < finest:
            break
    return needed
