"""A study's tables as rows of text, with their key: for the terminal, notebooks and the report."""

from collections.abc import Iterable, Sequence

from qenv.agents import AGENTS
from qenv.evaluation.findings import Findings
from qenv.evaluation.findings.seeds import SeedSummary
from qenv.evaluation.findings.summary import (
    Summary,
    agent_of,
    from_fields,
    grouped,
    mean_spent,
    setting_of,
)
from qenv.evaluation.report import formatting
from qenv.evaluation.report.formatting import (
    agent_name,
    length_cells,
    plus_minus,
    questions,
    rate,
    ratio,
)
from qenv.evaluation.report.text import caveats, notes, verdict
from qenv.rules import RULES
from qenv.support.display import Block
from qenv.support.text import printable

Table = list[dict[str, str]]
WITH_GUESSES = "errors with guesses, %"
_DETAILS = (
    *("− plugin", "÷ plugin", "median, 90%, 99%", "near the zone, %", "strict, %"),
    *("agreement", "mark agreement"),
)
COLUMNS = {
    "cost": "The mean cost of a test, by which the agents are ranked. The bound and the figures "
    "against plugin are costs too. The bound leaves out the cost of passages.",
    "questions": "The mean length of a test.",
    "× bound": "That mean over the lower bound: the least that a test with error δ can average, if "
    "it decides every simulated candidate.",
    "− plugin": "The mean difference from plugin on the same candidates. Below 0 is shorter.",
    "÷ plugin": "The mean over plugin's on the same candidates. Below 1 is shorter.",
    "median, 90%, 99%": "The lengths that half, 90% and 99% of the tests stayed within.",
    "longest": "The longest test.",
    "cap": "The most questions that a test was allowed.",
    "errors, %": "Tests that were decided, and wrongly.",
    "undecided, %": "Tests that reached the cap or emptied the bank without a decision.",
    WITH_GUESSES: "All wrong grades, if each undecided test gets the grade of its estimate.",
    "near the zone, %": "Errors among the examinees just outside a zone, who are the hardest.",
    "strict, %": "Errors, if inside a zone only the true grade counts as right.",
    "agreement": "The share whose grade, decided or guessed, is the one from all their answers.",
    "mark agreement": "The share whose grade is the one that their own mark gives.",
    "top exposure": "The share of candidates who met the most used item.",
}


def ranking(rows: Sequence[Summary], full: bool = False) -> Table:
    """Rank one setting's rows, the best first, by what a reader needs to choose an agent.

    ``full`` adds the columns of ``details``.
    """
    has_guesses = any(row.undecided_rate for row in rows)
    table = [_cells(row, has_guesses) for row in sorted(rows, key=mean_spent)]
    left_out = () if full else _detailed(rows)
    return [{name: cell for name, cell in row.items() if name not in left_out} for row in table]


def details(rows: Sequence[Summary]) -> Table:
    """Tabulate the figures that the ranking leaves out, in its order."""
    shown = {"agent", *_detailed(rows)}
    return [
        {name: cell for name, cell in row.items() if name in shown}
        for row in ranking(rows, full=True)
    ]


def _detailed(rows: Sequence[Summary]) -> tuple[str, ...]:
    """Name the columns that are details. Under a limit on exposure, the top exposure is none."""
    return _DETAILS if rows[0].max_exposure else (*_DETAILS, "top exposure")


def _cells(row: Summary, has_guesses: bool) -> dict[str, str]:
    cells = {
        "agent": agent_name(row),
        **length_cells(row),
        "× bound": f"{mean_spent(row) / row.lower_bound:.2f}" if row.lower_bound else "",
    }
    if row.minus_plugin is not None and row.over_plugin is not None:
        cells["− plugin"] = plus_minus(row.minus_plugin, row.minus_plugin_high, mean_spent(row))
        cells["÷ plugin"] = ratio(*from_fields(row, "over_plugin"))
    quantiles = row.median_questions, row.p90_questions, row.p99_questions
    cells["median, 90%, 99%"] = ", ".join(map(str, quantiles))
    cells["errors, %"] = rate(row, "error_rate")
    if row.near_examinees is not None:
        cells["near the zone, %"] = rate(row, "near_error_rate")
    if row.zone:
        cells["strict, %"] = f"{100 * row.strict_error_rate:.2f}"
    cells["undecided, %"] = f"{100 * row.undecided_rate:.2f}"
    if has_guesses:
        cells[WITH_GUESSES] = rate(row, "error_rate_with_guesses")
    if row.agreement is not None:
        cells["agreement"] = f"{row.agreement:.3f}"
    if row.mark_agreement is not None:
        cells["mark agreement"] = f"{row.mark_agreement:.3f}"
    if row.exposure:
        cells["top exposure"] = f"{max(row.exposure.values()):.2f}"
    return cells


def content(rows: Sequence[Summary]) -> Table:
    """Tabulate each area's share of the answers, beside the share that it is due."""
    return [
        {"area": printable(area), "due, %": f"{100 * due:.1f}"}
        | {agent_name(row): f"{100 * (row.content_reached or {})[area]:.1f}" for row in rows}
        for area, due in (rows[0].content_due or {}).items()
    ]


def most_exposed(rows: Sequence[Summary], count: int) -> Table:
    """Tabulate the items that these runs used most, with each run's share of candidates."""
    rates = {agent_name(row): row.exposure or {} for row in rows}
    top = {item: max(own[item] for own in rates.values()) for item in rows[0].exposure or {}}
    return [
        {"item": printable(item)} | {name: f"{own[item]:.3f}" for name, own in rates.items()}
        for item in sorted(filter(top.get, top), key=lambda item: -top[item])[:count]
    ]


def seed_table(rows: Sequence[SeedSummary]) -> Table:
    """Tabulate the figures across training seeds, leaving out runs at a fixed ability."""
    return [_seed_cells(row, rows) for row in rows if row.ability is None]


def _seed_cells(row: SeedSummary, among: Sequence[SeedSummary]) -> dict[str, str]:
    name = row.bank or row.task
    is_shared = any((r.bank or r.task) == name and r.problem != row.problem for r in among)
    ends = [questions(q) for q in (row.fewest_questions, row.most_questions) if q]
    return {
        "task": printable(row.problem if is_shared else name),
        "rule, δ": f"{row.threshold}, {row.delta:g}" if row.delta else "",
        "agent": row.agent,
        "seeds": str(row.seeds),
        "best to worst": " to ".join(ends),
        "IQM ÷ plugin": ratio(*from_fields(row, "iqm")),
        "P(beats plugin)": ratio(*from_fields(row, "improvement"), decimals=2),
        "chosen seed": "" if row.chosen_seed is None else str(row.chosen_seed),
        "cost of a seed": f"{row.steps / 1e6:.1f}M steps, {row.seconds:.0f} s",
    }


def plans(rows: Sequence[Summary]) -> list[list[Summary]]:
    """Find each set of runs that meet the same candidates under more than one cap or rule."""
    groups = grouped(rows, lambda r: (r.problem, r.delta, r.ability, r.seed, r.episodes))
    return [group for group in groups if len({(r.threshold, r.max_questions) for r in group}) > 1]


def plan_series(rows: Sequence[Summary]) -> list[list[Summary]]:
    """Group runs by agent and rule, each group from the lowest cap to the highest."""
    return [
        sorted(runs, key=lambda row: row.max_questions)
        for own in grouped(rows, lambda row: (agent_of(row), row.training_seed))
        for runs in grouped(own, lambda row: row.threshold)
    ]


def varies_cap(rows: Sequence[Summary]) -> bool:
    return any(runs[0].max_questions < runs[-1].max_questions for runs in plan_series(rows))


def plan_heading(rows: Sequence[Summary]) -> str:
    row = rows[0]
    ability = "" if row.ability is None else f", ability {row.ability:g}"
    return f"δ = {row.delta:g}{ability}, {formatting.who(row)}"


def plan_table(rows: Sequence[Summary]) -> Table:
    has_guesses = any(row.undecided_rate for row in rows)
    return [_plan_cells(row, has_guesses) for runs in plan_series(rows) for row in runs]


def _plan_cells(row: Summary, has_guesses: bool) -> dict[str, str]:
    cells = {
        "agent": formatting.agent_name(row),
        "rule": row.threshold,
        "cap": f"{row.max_questions:,}",
        **formatting.length_cells(row),
        "longest": f"{row.longest_questions:,}",
        "undecided, %": formatting.rate(row, "undecided_rate"),
        "errors, %": formatting.rate(row, "error_rate"),
    }
    if has_guesses:
        cells[WITH_GUESSES] = formatting.rate(row, "error_rate_with_guesses")
    return cells


def plan_notes(rows: Sequence[Summary]) -> list[str]:
    rules = dict.fromkeys(row.threshold for row in rows)
    return [
        "Intervals are 95%.",
        *(f"The {rule} rule: {RULES[rule].promise}." for rule in rules),
        *caveats(rows),
    ]


def key_to_agents(rows: Iterable[Summary]) -> dict[str, str]:
    described = {}
    for row in rows:
        name = printable(row.agent)
        if row.training_seed is not None:
            described[name] = f"A {row.agent.upper()} policy that this study trained."
        else:
            described.setdefault(name, AGENTS.get(row.agent, "Your own agent."))
    return described


def key_to_columns(shown: Iterable[Table]) -> dict[str, str]:
    names = {name for table in shown for name in table[0]}
    names |= {"cost" for name in names if name.startswith("cost, ")}
    return {name: meaning for name, meaning in COLUMNS.items() if name in names}


def blocks_of(findings: Findings, rankings: bool) -> list[Block]:
    """Rank each setting's runs. Runs under several caps or rules share one table.

    ``rankings`` also ranks each of those caps and rules.
    """
    rows = findings.rows

    def verdict_on(own: Sequence[Summary]) -> list[str]:
        ids = set(map(id, own))
        return verdict(findings, [k for k in findings.shown if id(rows[k]) in ids])

    together = [plan for plan in plans(rows) if not rankings or varies_cap(plan)]
    planned = {id(row) for plan in together for row in plan}
    ranked = grouped((row for row in rows if rankings or id(row) not in planned), setting_of)
    blocks = []
    for own in ranked:
        headings = [formatting.problem_name(own[0]), formatting.setting(own[0], rows)]
        blocks.append(Block(headings, ranking(own), notes(own), verdict_on(own)))
    for plan in together:
        headings = [formatting.problem_name(plan[0]), plan_heading(plan)]
        verdicts = []
        for own in grouped(plan, setting_of):
            verdicts.append(f"Under {own[0].threshold}, with a cap of {own[0].max_questions:,}:")
            verdicts += [f"  {line}" for line in verdict_on(own)]
        blocks.append(Block(headings, plan_table(plan), plan_notes(plan), verdicts))
    return blocks
