"""A comparison in words: its verdict, the notes under its tables, and its warnings."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qenv.errors import WARNED
from qenv.evaluation.findings import Findings
from qenv.evaluation.findings.records import FIXED, RunRecord
from qenv.evaluation.findings.statistics import Estimate, paired_ratio
from qenv.evaluation.findings.summary import Summary, from_fields, mean_spent
from qenv.evaluation.report import formatting
from qenv.evaluation.report.formatting import agent_name, amount, rate
from qenv.evaluation.running.player import repeats_in_words
from qenv.rules import RULES
from qenv.simulation import Played, spent_in
from qenv.support.arrays import Array
from qenv.support.checks import counted
from qenv.support.text import printable

_MANY_UNDECIDED = 0.15


def verdict(findings: Findings, runs: Sequence[int]) -> list[str]:
    """Say which of one setting's runs spends least, and how its tests end, in a few short lines."""
    rows = findings.rows
    honest = [k for k in runs if not rows[k].told_ability] or runs
    best, *others = sorted(honest, key=lambda k: mean_spent(rows[k]))
    return [
        *_too_few(findings.manifest.runs[best]),
        _length(findings, best, others),
        *_against_fixed(findings, best),
        *_undecided(rows[best], findings.played[best].outcomes),
        *_errors(rows[best]),
    ]


def warnings_and_notes(findings: Findings, runs: Sequence[int]) -> tuple[list[str], list[str]]:
    """Return these runs' warnings, and their notes on what was understood or assumed."""
    notes = dict.fromkeys(note for k in runs for note in findings.manifest.runs[k].notes)
    for k in runs:
        row = findings.rows[k]
        if waste := repeats_in_words(f"{row.agent} on {row.task}", findings.played[k]):
            notes[f"{WARNED}{waste}."] = None
    return (
        [printable(note) for note in notes if note.startswith(WARNED)],
        [printable(note) for note in notes if not note.startswith(WARNED)],
    )


def _too_few(record: RunRecord) -> Iterator[str]:
    if record.too_few:
        usual, needed = record.too_few
        yield (
            f"There are too few examinees to rely on a shorter test: the usual item was fitted to "
            f"{usual:,} answers, and about {needed:,} are needed."
        )


def _length(findings: Findings, best: int, others: Sequence[int]) -> str:
    """Say what the best run spends, and how it stands to ``plugin``, or else to the next best."""

    def name(run: int) -> str:
        return formatting.agent_name(findings.rows[run])

    def ratio(run: int) -> Estimate:
        return _ratio(findings.played[best], findings.played[run])

    row = findings.rows[best]
    unit = "questions" if row.agreement is None else f"of the {len(row.exposure or ()):,} items"
    count = f"{formatting.questions(row.mean_questions)} {unit}"
    first, fewer, length = "shortest", "fewer", f"{count} on average"
    if row.mean_cost is not None:
        cost = formatting.amount(row, row.mean_cost)
        first, fewer, length = "cheapest", "less", f"{cost} on average (for {count})"
    if not others:
        return f"{name(best)} needs {length}."
    rival = next((k for k in others if findings.rows[k].agent == "plugin"), others[0])
    tied = [name(k) for k in others if k != rival and not ratio(k).high < 1]
    ties = f" It ties with {', '.join(tied)}." if tied else ""
    lead = f"though not clearly {fewer} than {name(rival)}"
    if ratio(rival).high < 1:
        saving, interval = _saving(ratio(rival))
        lead = f"{saving} {fewer} than {name(rival)} {interval}"
    return f"{name(best)} is {first}, at {length}, {lead}.{ties}"


def _against_fixed(findings: Findings, best: int) -> Iterator[str]:
    """On a bank, say how much of the saving is owed to adapting."""
    row, played, fixed = findings.rows[best], findings.played[best], findings.fixed_beside(best)
    if not (row.exposure and fixed):
        return
    if fixed is played:
        yield f"{FIXED} asks everyone the items in one order, so adapting saves nothing here."
        return
    order = "One fixed order for everyone"
    if fixed.in_random_order:
        order = "Under the limit on exposure, a fixed order falls back on a random one, which"
    ratio, worth = _ratio(played, fixed), "adapting saves nothing clear"
    if ratio.high < 1:
        worth = f"{formatting.agent_name(row)} saves {' '.join(_saving(ratio))}"
    elif ratio.low > 1:
        worth = f"{formatting.agent_name(row)} does worse"
    spent = formatting.amount(row, float(spent_in(fixed.outcomes).mean()))
    yield f"{order} (the agent {FIXED}) needs {spent}, so {worth}."


def _undecided(row: Summary, outcomes: Array) -> Iterator[str]:
    """Say how many tests reach no decision, and if they are many, why."""
    lengths = outcomes["questions"][~outcomes["decided"]]
    who = f"{_percent(row.undecided_rate)} of the {_people(row)}"
    has_items_left = not row.exposure or row.max_questions < len(row.exposure)
    if row.undecided_rate < _MANY_UNDECIDED:
        yield from [f"{who} end undecided."] if len(lengths) else []
    elif has_items_left and (lengths == row.max_questions).mean() > 0.5:
        cap = counted(row.max_questions, "question")
        yield f"A cap of {cap} is too low for {who}: they reach it undecided."
    else:
        yield f"This test is too weak to be shortened for {who}: they run out of items undecided."


def _errors(row: Summary) -> Iterator[str]:
    def wrong(name: str) -> str:
        share, _, high = from_fields(row, name)
        count = round(share * row.episodes)
        return f"{count:,} of {row.episodes:,} ({_percent(share)}, and up to {_percent(high)})"

    allowed = f"δ allows {100 * row.delta:g}%"
    if row.undecided_rate:
        yield f"Wrong grades, counting their guesses: {wrong('error_rate_with_guesses')}."
        yield f"Decided and wrong: {wrong('error_rate')}; {allowed}."
    else:
        yield f"Wrong grades: {wrong('error_rate')}; {allowed}. No test ends undecided."
    if row.mark_agreement is not None:
        differ = round((1 - row.mark_agreement) * row.episodes)
        yield (
            f"{differ:,} of {row.episodes:,} get a different grade from the one that their mark "
            "gives."
        )


def _people(row: Summary) -> str:
    return "candidates" if row.agreement is None else "examinees"


def _ratio(played: Played, other: Played) -> Estimate:
    return paired_ratio(spent_in(played.outcomes), spent_in(other.outcomes))


def _saving(ratio: Estimate) -> tuple[str, str]:
    """Return what a ratio below 1 saves, and the interval of that, as text."""
    value, most, least = (100 * (1 - end) for end in ratio)
    return f"{value:.1f}%", f"(95% interval {least:.1f}% to {most:.1f}%)"


def _percent(share: float) -> str:
    """Format a share in percent. Only the whole reads as 100%."""
    if share < 0.0995:
        return f"{np.format_float_positional(100 * share, 2, fractional=False, trim='-')}%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def notes(rows: Sequence[Summary]) -> list[str]:
    """Return the notes under one setting's ranking."""
    row = rows[0]
    return [
        f"Lower bound: {amount(row, row.lower_bound)}. Intervals are 95%.",
        f"The {row.threshold} rule: {RULES[row.threshold].promise}.",
        *_below_the_bound(rows),
        *(["Inside a zone, either neighbouring grade is right."] if row.zone > 0 else []),
        *caveats(rows),
    ]


def notes_on_details(rows: Sequence[Summary]) -> list[str]:
    """Return the notes under the figures that the ranking leaves out."""
    row, lines = rows[0], []
    if row.near_examinees is not None:
        lines.append(
            f"Near the zone: errors among the {row.near_examinees:,} examinees just outside it."
        )
    if row.mark_agreement is not None:
        lines.append(
            "Mark agreement is against the examinee's own mark. The model weighs items by how "
            "much they tell, and not by their points, so the two grades can differ."
        )
    return lines


def _below_the_bound(rows: Sequence[Summary]) -> list[str]:
    """Explain why a mean is below the lower bound, if any is."""
    if min(map(mean_spent, rows)) >= rows[0].lower_bound:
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
    """Return the caveats and warnings that apply to any table of these rows."""
    row, lines = rows[0], []
    if any(other.undecided_rate for other in rows):
        lines.append(
            "Undecided tests count at their full length. Their grades are only guesses, which δ "
            "does not cover."
        )
    if row.exposure and {other.threshold for other in rows} == {"mixture"}:
        lines.append(
            "For a real test use --threshold betting: the same guarantee, in fewer questions."
        )
    if row.agreement is not None:
        lines.append(
            "Errors are against the grade from the whole test. The guarantee assumes that the "
            "model fits these examinees."
        )
    if row.folds:
        lines.append(f"Each was replayed on parameters fitted without them ({row.folds} folds).")
    return lines + [f"{WARNED}{why}." for why in doubts(rows)]


def doubts(rows: Sequence[Summary]) -> list[str]:
    """Return the reason for each warning that these rows need."""
    return [why for why in (misfit(rows), overexposure(rows), fallback(rows)) if why]


def misfit(rows: Sequence[Summary]) -> str | None:
    """Check whether errors near a zone are clearly above what a proven rule allows."""
    worse = [
        row
        for row in rows
        if RULES[row.threshold].is_proven and (row.near_error_rate_low or 0) > row.delta
    ]
    if not worse:
        return None
    row = max(worse, key=lambda row: row.near_error_rate or 0)
    errors = rate(row, "near_error_rate")
    return (
        f"the model does not fit these examinees: just outside the zone, {agent_name(row)} graded "
        f"{errors}% of {row.near_examinees} wrongly, against δ = {row.delta:g}, so the "
        "guarantee does not hold for them"
    )


def overexposure(rows: Sequence[Summary]) -> str | None:
    """Check whether an item was clearly seen by more candidates than the limit allows."""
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
    """Check whether the exposure control took the choice of items away from an agent."""
    names = dict.fromkeys(printable(row.agent) for row in rows if row.in_random_order)
    if not names:
        return None
    return (
        f"no control kept {', '.join(names)} within the limit on exposure, so those figures are "
        "for items in random order, and not for the agent; raise the limit"
    )
