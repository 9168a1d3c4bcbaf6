"""Figures in words and cells: what the terminal, the report and the leaderboard all show."""

import math
from collections.abc import Sequence

from qenv.evaluation.seeds import SeedSummary
from qenv.evaluation.summary import Summary
from qenv.rules import RULES
from qenv.support.text import printable

Table = list[dict[str, str]]


def agent_name(row: Summary) -> str:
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
    """The cap and the seed are named only if they differ ``among`` the same problem's runs."""
    alike = [other for other in among if _setting(other) == _setting(row)]
    cap = f", at most {row.max_questions:,} questions" * any(
        other.max_questions != row.max_questions for other in alike
    )
    seed = f", seed {row.seed}" * any(other.seed != row.seed for other in alike)
    ability = "" if row.ability is None else f", ability {row.ability:g}"
    return f"δ = {row.delta:g}, {row.threshold} rule{ability}{cap}, {who(row)}{seed}"


def who(row: Summary) -> str:
    return f"{row.episodes:,} {'episodes' if row.agreement is None else 'real examinees'}"


def _setting(row: Summary) -> tuple[object, ...]:
    return row.problem, row.threshold, row.delta, row.ability, row.episodes


def notes(rows: Sequence[Summary]) -> list[str]:
    """What a reader must know to take the table rightly."""
    row = rows[0]
    strict = "Inside a zone either neighbouring grade is right; the strict rate allows one."
    return [
        f"Lower bound: {questions(row.lower_bound)} questions. Intervals are 95%.",
        f"The {row.threshold} rule: {RULES[row.threshold].promise}.",
        *_below_the_bound(rows),
        *[strict] * (row.zone > 0),
        *caveats(rows),
    ]


def _below_the_bound(rows: Sequence[Summary]) -> list[str]:
    if min(row.mean_questions for row in rows) >= rows[0].lower_bound:
        return []
    if rows[0].agreement is not None:
        cause = "real examinees differ from those, and a test ends when their answers run out"
    else:
        cause = "an undecided test stops short, and a rule with no proof may err more than δ"
    return [
        "× bound is below 1 because the bound is for tests that decide every simulated candidate; "
        f"{cause}."
    ]


def caveats(rows: Sequence[Summary]) -> list[str]:
    row, lines = rows[0], []
    if any(other.undecided_rate for other in rows):
        lines.append("Undecided tests count at their full length; their grades are only guesses.")
    if row.exposure and {other.threshold for other in rows} == {"mixture"}:
        lines.append(
            "For a real test use --threshold betting: the same guarantee, in fewer questions."
        )
    if row.agreement is not None:
        lines.append(
            "Errors and agreement are against the grade from the whole test. The guarantee "
            "assumes that the model fits these examinees."
        )
        if row.mark_agreement is not None:
            lines.append(
                "Mark agreement is against the examinee's own mark. The model weighs items by how "
                "much they tell, and not by their points, so the two grades can differ."
            )
        lines.append(
            f"Near the zone: errors among the {row.near_examinees:,} examinees just outside it."
        )
    if row.folds:
        lines.append(f"Each was replayed on parameters fitted without them ({row.folds} folds).")
    return lines + [f"Warning: {why}." for why in doubts(rows)]


def doubts(rows: Sequence[Summary]) -> list[str]:
    return [why for why in (misfit(rows), overexposure(rows), fallback(rows)) if why]


def ranking(rows: Sequence[Summary], full: bool = False) -> Table:
    """One setting's rows, fewest questions first. ``full`` adds what a wide page has room for."""
    table = []
    for row in sorted(rows, key=lambda row: row.mean_questions):
        cells = {
            "agent": agent_name(row),
            "questions": plus_minus(row.mean_questions, row.mean_questions_high),
            "× bound": f"{row.mean_questions / row.lower_bound:.2f}" if row.lower_bound else "",
        }
        if full and row.minus_plugin is not None and row.over_plugin is not None:
            cells["− plugin"] = plus_minus(
                row.minus_plugin, row.minus_plugin_high, row.mean_questions
            )
            cells["÷ plugin"] = ratio(row.over_plugin, row.over_plugin_low, row.over_plugin_high)
        if full:
            quantiles = row.median_questions, row.p90_questions, row.p99_questions
            cells["median, 90%, 99%"] = ", ".join(map(str, quantiles))
        cells["errors, %"] = percent(row.error_rate, row.error_rate_low, row.error_rate_high)
        if row.near_examinees is not None:
            cells["near the zone, %"] = near_errors(row)
        if row.zone:
            cells["strict, %"] = f"{100 * row.strict_error_rate:.2f}"
        cells["undecided, %"] = f"{100 * row.undecided_rate:.2f}"
        if row.agreement is not None:
            cells["agreement"] = f"{row.agreement:.3f}"
        if row.mark_agreement is not None:
            cells["mark agreement"] = f"{row.mark_agreement:.3f}"
        if row.exposure:
            cells["top exposure"] = f"{max(row.exposure.values()):.2f}"
        table.append(cells)
    return table


def content(rows: Sequence[Summary]) -> Table:
    """Each area's share of the answers, beside the share that it is due."""
    return [
        {"area": printable(area), "due, %": f"{100 * due:.1f}"}
        | {agent_name(row): f"{100 * (row.content_reached or {})[area]:.1f}" for row in rows}
        for area, due in (rows[0].content_due or {}).items()
    ]


def most_exposed(rows: Sequence[Summary], count: int) -> Table:
    """The items that any of these runs used most, with each run's share of candidates."""
    rates = {agent_name(row): row.exposure or {} for row in rows}
    top = {item: max(own[item] for own in rates.values()) for item in rows[0].exposure or {}}
    return [
        {"item": printable(item)} | {name: f"{own[item]:.3f}" for name, own in rates.items()}
        for item in sorted(filter(top.get, top), key=lambda item: -top[item])[:count]
    ]


def overexposure(rows: Sequence[Summary]) -> str | None:
    """In words, if an item was clearly seen by more candidates than the limit allows."""
    for row in rows:
        if (limit := row.max_exposure) and row.exposure:
            top, noise = max(row.exposure.values()), math.sqrt(limit * (1 - limit) / row.episodes)
            if top > limit + 0.01 + 4 * noise:
                return (
                    f"{agent_name(row)} showed an item to {top:.2f} of the candidates, against a "
                    f"limit of {limit:g}: they differ from the simulated ones that the control was "
                    "fitted to"
                )
    return None


def fallback(rows: Sequence[Summary]) -> str | None:
    """In words, if the exposure control took the choice of items away from an agent."""
    names = dict.fromkeys(printable(row.agent) for row in rows if row.in_random_order)
    if not names:
        return None
    return (
        f"no control kept {', '.join(names)} within the limit on exposure, so those figures are "
        "for items in random order, and not for the agent; raise the limit"
    )


def near_errors(row: Summary) -> str:
    value, low, high = row.near_error_rate, row.near_error_rate_low, row.near_error_rate_high
    return "" if value is None or low is None or high is None else percent(value, low, high)


def misfit(rows: Sequence[Summary]) -> str | None:
    """In words, if errors near a zone are clearly above what a proven rule allows."""
    worse = [
        row
        for row in rows
        if RULES[row.threshold].is_proven and (row.near_error_rate_low or 0) > row.delta
    ]
    if not worse:
        return None
    row = max(worse, key=lambda row: row.near_error_rate or 0)
    return (
        f"the model does not fit these examinees: just outside the zone, {agent_name(row)} graded "
        f"{near_errors(row)}% of {row.near_examinees} wrongly, against δ = {row.delta:g}, so the "
        "guarantee does not hold for them"
    )


def seed_table(rows: Sequence[SeedSummary]) -> Table:
    table = []
    for row in rows:
        if row.ability is None:
            name = row.bank or row.task
            is_shared = any((r.bank or r.task) == name and r.problem != row.problem for r in rows)
            ends = [questions(q) for q in (row.fewest_questions, row.most_questions) if q]
            table.append(
                {
                    "task": printable(row.problem if is_shared else name),
                    "rule, δ": f"{row.threshold}, {row.delta:g}" if row.delta else "",
                    "agent": row.agent,
                    "seeds": str(row.seeds),
                    "best to worst": " to ".join(ends),
                    "IQM ÷ plugin": ratio(row.iqm, row.iqm_low, row.iqm_high),
                    "P(beats plugin)": ratio(
                        row.improvement, row.improvement_low, row.improvement_high, 2
                    ),
                    "chosen seed": "" if row.chosen_seed is None else str(row.chosen_seed),
                    "cost of a seed": f"{row.steps / 1e6:.1f}M steps, {row.seconds:.0f} s",
                }
            )
    return table


def questions(value: float) -> str:
    return f"{value:,.{_decimals(value)}f}"


def plus_minus(value: float, high: float | None, like: float | None = None) -> str:
    decimals = _decimals(like or value)
    return f"{value:z,.{decimals}f}" + ("" if high is None else f" ± {high - value:,.{decimals}f}")


def ratio(value: float | None, low: float | None, high: float | None, decimals: int = 3) -> str:
    if value is None:
        return ""
    return f"{value:.{decimals}f}" + (
        "" if low is None else f" [{low:.{decimals}f}, {high:.{decimals}f}]"
    )


def percent(value: float, low: float, high: float) -> str:
    """With enough decimals to show the interval's upper end."""
    decimals = max(2, -math.floor(math.log10(100 * high)))
    return ratio(100 * value, 100 * low, 100 * high, decimals)


def _decimals(value: float) -> int:
    return 2 if abs(value) < 100 else 1 if abs(value) < 1_000 else 0
