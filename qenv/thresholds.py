"""The stopping rules' names, and what each promises. ``kernels.stopping`` computes them."""

import math

THRESHOLDS = {
    "mixture": "error at most δ, proven for every agent",
    "paper": "error at most δ is claimed by the paper, whose proof has gaps",
    "heuristic": "no proven guarantee",
    "sprt": "error at most δ/(1−δ) with one cut and twice that with more; needs a zone",
    "glr": "no guarantee: Wald's bound is not valid for a maximised likelihood",
    "ci": "no guarantee: the interval is valid for one look, not one after every answer",
}


def grid_size(delta: float) -> int:
    """The paper's m = |X_δ| = ⌈√log(1/δ)⌉, the number of levels that it takes from an interval."""
    return math.ceil(math.sqrt(-math.log(delta)))
