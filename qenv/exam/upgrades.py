"""Resuming an exam that was saved before one of qenv's results was corrected."""

import copy

import numpy as np

from qenv.bank.expected_scores import cut_at
from qenv.bank.marking import Marking, with_marking
from qenv.errors import InputError, noting, warn
from qenv.problem import Problem, origin_of
from qenv.support.checks import some, whole
from qenv.support.storage import FilePath


def with_saved_cuts(problem: Problem, saved: list[float], path: FilePath) -> Problem:
    """Give the problem the saved cuts, if they are its own pass marks as 0.2.0 found them.

    That release counted each of the bank's items as 1, and no others.
    """
    marks, bank = origin_of(problem).marks, problem.bank
    if not (marks and bank) or saved == list(problem.cuts):
        return problem
    plain, ends = with_marking(bank, Marking(np.ones(len(bank)))), problem.ability_range
    if saved != [cut_at(plain, cut, ends) if isinstance(cut, str) else cut for cut in marks]:
        return problem
    warn(
        f"{path} was saved when a cut in percent ignored points and left-out items, and goes on "
        f"with its cuts of {some(saved)}, not {some(problem.cuts)}"
    )
    return problem.replace(cuts=saved)


def with_saved_minimum(problem: Problem, saved: object, path: FilePath) -> Problem:
    """Give the problem the saved minimum length, if 0.3.0 took it but enemies put it out of reach.

    No problem can be built with that minimum now, so the exam could not otherwise be opened.
    """
    if not problem.enemies or saved in (None, problem.min_questions):
        return problem
    minimum = whole("min_questions", saved, high=problem.cap)
    try:
        with noting(quietly=True):
            problem.replace(min_questions=minimum)
    except InputError as error:
        warn(f"{path} keeps its min_questions of {minimum:,}, so it cannot be decided: {error}")
        problem = copy.copy(problem)
        vars(problem)["min_questions"] = minimum
    return problem


def warn_if_regraded(was: int | None, now: int | None, path: FilePath) -> None:
    """Warn if counting every answer before the minimum has changed a grade. None is undecided."""
    if was != now:
        old, new = ("undecided" if g is None else f"decided, with grade {g}" for g in (was, now))
        warn(
            f"{path} was graded again, since the qenv that saved it could ignore answers before "
            f"min_questions. It was {old}, and is now {new}"
        )
