"""Resuming an exam that was saved before one of qenv's results was corrected."""

import numpy as np

from qenv.bank.expected_scores import cut_at
from qenv.bank.marking import Marking, with_marking
from qenv.errors import warn
from qenv.problem import Problem, origin_of
from qenv.support.checks import some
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


def warn_if_regraded(was: int | None, now: int | None, path: FilePath) -> None:
    """Warn if counting every answer before the minimum has changed a grade. None is undecided."""
    if was != now:
        old, new = ("undecided" if g is None else f"decided, with grade {g}" for g in (was, now))
        warn(
            f"{path} was graded again, since the qenv that saved it could ignore answers before "
            f"min_questions. It was {old}, and is now {new}"
        )
