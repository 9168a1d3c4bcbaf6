"""The two factors of the lower bound: the questions for each nat, and the nats needed."""

import math
from dataclasses import replace
from functools import partial

from qenv.costs import Costs
from qenv.theory.divergences import Grading, divergences
from qenv.theory.programme import Design, solve


def optimal_design(
    grading: Grading,
    ability: float,
    grade: int | None = None,
    single: bool = False,
    costs: Costs | None = None,
) -> Design:
    """The quickest way to establish a grade: by default, the ability's own.

    With ``costs`` it is the cheapest way, and m* is the cost of a nat. Passages are taken as free,
    which can only lower it.
    """
    questions = grading.questions
    if costs is None:
        curves = partial(divergences, grading, ability, grade=grade)
        return solve(curves, questions.offered, single, likely=ability)
    f1, f2 = divergences(grading, ability, questions.menu, grade)
    design = solve(lambda _: (f1 / costs.divisors, f2 / costs.divisors), questions.menu, single)
    # The programme's weights are shares of the cost, and a design's are shares of the questions.
    counts = (
        design.weights / costs.divisors[[questions.menu.tolist().index(x) for x in design.levels]]
    )
    return replace(design, weights=tuple((counts / counts.sum()).tolist()))


def nats_needed(delta: float, miss: float | None = None) -> float:
    """kl(1 − miss, δ): the evidence that lifts a grade's chance from δ to 1 − miss (or 1 − δ)."""
    miss = delta if miss is None else min(miss, 1 - delta)
    if miss == 1:  # 1 − δ rounds to 1
        return 0.0
    return (1 - miss) * math.log((1 - miss) / delta) + miss * math.log(miss / (1 - delta))
