"""The paper's lower bound and its structural results. docs/theory/paper.md lists them."""

from qenv.bounds.assumptions import Finding, check_assumptions
from qenv.bounds.programme import Design, solve_envelope
from qenv.bounds.structure import bisect_single_level, peak_level
from qenv.bounds.theorem import Bound, lower_bound

__all__ = [
    "Bound",
    "Design",
    "Finding",
    "bisect_single_level",
    "check_assumptions",
    "lower_bound",
    "peak_level",
    "solve_envelope",
]
