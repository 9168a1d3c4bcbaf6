"""The stopping rules. Each module holds its rules' names, promises, set-up and kernels."""

from qenv.kernels.jit import kernel
from qenv.kernels.state import Fit, Tables
from qenv.rules import betting, classical, mixture, paper
from qenv.rules.base import (
    BETTING,
    CI,
    GLR,
    HEURISTIC,
    PAPER,
    SPRT,
    Rule,
    grade_from_every_cut,
)
from qenv.rules.betting.deadline import count_reserve
from qenv.support.arrays import Bools, Floats

RULES: dict[str, Rule] = {
    rule.name: rule
    for rule in (
        mixture.Mixture(),
        betting.Betting(),
        paper.Paper(),
        paper.Heuristic(),
        classical.Sprt(),
        classical.Glr(),
        classical.ConfidenceInterval(),
    )
}


@kernel
def start_tests(tables: Tables, available: Bools, asked: int, tests: Floats) -> None:
    """Tell the rule what one episode can still be asked."""
    constants = tables.constants[0]
    if constants["rule"] == BETTING and constants["has_zone"]:
        count_reserve(tables, available, constants["cap"] - asked, tests)


@kernel
def update_tests(
    tables: Tables, log_likelihood: Floats, fit: Fit, asked: int, is_kept: bool, tests: Floats
) -> None:
    """Bring one episode's tests up to date, by any rule that needs only the logs and the peak."""
    rule = tables.constants[0]["rule"]
    if rule == SPRT:
        classical.update_sprt(tables, log_likelihood, is_kept, tests)
    elif rule == GLR:
        classical.update_glr(tables, log_likelihood, fit, tests)
    elif rule == CI:
        classical.update_interval(tables, fit, tests)
    elif rule in (PAPER, HEURISTIC):
        paper.update_paper(tables, log_likelihood, fit, asked, tests)


@kernel
def declared_grade(tables: Tables, tests: Floats, likeliest: int) -> int:
    """The grade that the tests have established, or −1."""
    constants = tables.constants[0]
    if constants["rule"] == PAPER or constants["rule"] == HEURISTIC:
        return paper.grade_from_nearest_cuts(tests, constants["cuts"], likeliest)
    return grade_from_every_cut(tests, constants["cuts"], likeliest)
