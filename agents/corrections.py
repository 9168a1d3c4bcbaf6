"""Warning that a policy was trained on observations that a later release corrected."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qenv.engine.tables import longest_sum
from qenv.errors import warn
from qenv.models import log_rows
from qenv.problem import Problem, bar_of

# 0.1.0's mixture statistic was accurate for a side of a cut within this many nats of the peak.
# Further down it lost precision, and at 60 nats it underflowed.
_EXACT_NATS = 45.0
_MIXTURE_LAG = 14.0  # the most nats by which the mixture's statistic can trail the GLR


def warn_if_outdated(description: Mapping[str, Any], problem: Problem, source: object) -> None:
    """Warn if 0.1.0 trained the policy, on a problem whose observation it could get wrong."""
    if description.get("packages", {}).get("qenv") == "0.1.0" and _shows_far_cuts(problem):
        warn(
            f"{source} was trained by qenv 0.1.0, whose observation could show a far cut as passed "
            "the wrong way. That is corrected, so the policy may now ask more questions than it "
            "did; train it again"
        )


def _shows_far_cuts(problem: Problem) -> bool:
    """Whether an episode can run on with a cut's log-likelihood _EXACT_NATS below the peak."""
    if problem.threshold != "mixture":
        return False
    questions, zone = problem.questions, problem.zone
    abilities = np.array([*problem.ability_range, problem.cuts[0] - zone, problem.cuts[-1] + zone])
    logs = log_rows(questions.model, questions.menu, abilities)
    gaps = (logs[..., :2].max(axis=2) - logs[..., 2:].min(axis=2)).max(axis=1)
    deepest = longest_sum(problem, gaps)
    if len(problem.cuts) == 1:  # the episode ends once either test has passed
        deepest = min(deepest, bar_of(problem)(0) + _MIXTURE_LAG + gaps.max())
    return bool(deepest > _EXACT_NATS)
