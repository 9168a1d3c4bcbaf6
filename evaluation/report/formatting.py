"""Names, headings and numbers as text, for the terminal, the report and the leaderboard."""

import math
from collections.abc import Sequence

from qenv.evaluation.findings.summary import Summary, from_fields
from qenv.support.text import printable


def agent_name(row: Summary) -> str:
    """Name a row's agent, with its options in brackets."""
    notes = [
        "told the ability" if row.told_ability else "",
        "" if row.training_seed is None else f"seed {row.training_seed}",
        "" if row.top_k is None else f"top {row.top_k}",
        "" if row.first_level is None else f"first {row.first_level}",
        "fell back to random order" if row.in_random_order else "",
    ]
    return printable(row.agent + "".join(f" ({note})" for note in notes if note))


def problem_name(row: Summary) -> str:
    return printable(row.problem)


def setting(row: Summary, among: Sequence[Summary] = ()) -> str:
    """Describe a run's setting. The cap and the seed are named only if they vary ``among`` runs."""
    alike = [other for other in among if _setting(other) == _setting(row)]
    caps_differ = any(other.max_questions != row.max_questions for other in alike)
    cap = f", at most {row.max_questions:,} questions" if caps_differ else ""
    seed = f", seed {row.seed}" if any(other.seed != row.seed for other in alike) else ""
    ability = "" if row.ability is None else f", ability {row.ability:g}"
    return f"δ = {row.delta:g}, {row.threshold} rule{ability}{cap}, {who(row)}{seed}"


def who(row: Summary) -> str:
    return f"{row.episodes:,} {'episodes' if row.agreement is None else 'real examinees'}"


def _setting(row: Summary) -> tuple[object, ...]:
    return row.problem, row.threshold, row.delta, row.ability, row.episodes


def rate(row: Summary, name: str) -> str:
    """Format the rate in field ``name`` in percent, with its interval. A missing one is blank."""
    return "" if getattr(row, name) is None else percent(*from_fields(row, name))


def unit(row: Summary) -> str:
    """Name what a run is ranked by: "questions", "cost", or the column of costs, as "minutes"."""
    return "questions" if row.cost_unit is None else printable(row.cost_unit)


def amount(row: Summary, value: float) -> str:
    """Format a value in the run's unit, as in "12.50 minutes"."""
    number = questions(value)
    return f"a cost of {number}" if row.cost_unit == "cost" else f"{number} {unit(row)}"


def length_cells(row: Summary) -> dict[str, str]:
    """Return a table's cells for the mean cost, if there are costs, and for the mean length."""
    cells = {"questions": plus_minus(row.mean_questions, row.mean_questions_high)}
    if row.mean_cost is None:
        return cells
    name = "cost" if row.cost_unit == "cost" else f"cost, {unit(row)}"
    return {name: plus_minus(row.mean_cost, row.mean_cost_high)} | cells


def questions(value: float) -> str:
    return f"{value:,.{_decimals(value)}f}"


def plus_minus(value: float, high: float | None, like: float | None = None) -> str:
    """Format a value ± its distance to ``high``, with the decimals that suit ``like``."""
    decimals = _decimals(like or value)
    return f"{value:z,.{decimals}f}" + ("" if high is None else f" ± {high - value:,.{decimals}f}")


def ratio(value: float | None, low: float | None, high: float | None, decimals: int = 3) -> str:
    """Format a value with its interval in brackets, if it has one."""
    if value is None:
        return ""
    interval = "" if low is None else f" [{low:.{decimals}f}, {high:.{decimals}f}]"
    return f"{value:.{decimals}f}{interval}"


def percent(value: float, low: float, high: float) -> str:
    """Format a rate and its interval in percent, with enough decimals to show the upper end."""
    decimals = max(2, -math.floor(math.log10(100 * high)))
    return ratio(100 * value, 100 * low, 100 * high, decimals)


def _decimals(value: float) -> int:
    if 0 < abs(value) < 0.1:  # a cost in a large unit
        return 2 - math.floor(math.log10(abs(value)))
    return 2 if abs(value) < 100 else 1 if abs(value) < 1_000 else 0
