"""A comparison's verdict and its warnings, as both the terminal and the report give them."""

from collections.abc import Sequence

from qenv.errors import WARNED
from qenv.evaluation.findings import Findings
from qenv.evaluation.report import formatting
from qenv.evaluation.running.waste import repeats_in_words
from qenv.evaluation.statistics import Estimate, paired_ratio
from qenv.evaluation.summary import mean_spent
from qenv.simulation import spent_in
from qenv.support.text import printable

_MANY_UNDECIDED = 0.15


def verdict(findings: Findings, runs: Sequence[int]) -> str:
    """Say which of one setting's runs spends least, after any reason not to shorten the test."""
    rows = findings.rows
    honest = [k for k in runs if not rows[k].told_ability] or runs
    best, *others = sorted(honest, key=lambda k: mean_spent(rows[k]))
    return " ".join([*_obstacles(findings, best), _ranking(findings, best, others)])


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


def _obstacles(findings: Findings, run: int) -> list[str]:
    """Return a sentence for each reason not to shorten this test."""
    row, record, sentences = findings.rows[run], findings.manifest.runs[run], []
    if record.too_few:
        usual, needed = record.too_few
        sentences.append(
            f"There are too few examinees to rely on a shorter test: the usual item was fitted to "
            f"{usual:,} answers, and about {needed:,} are needed."
        )
    if row.undecided_rate >= _MANY_UNDECIDED:
        outcomes = findings.played[run].outcomes
        lengths = outcomes["questions"][~outcomes["decided"]]
        has_items_left = not row.exposure or row.max_questions < len(row.exposure)
        who = f"{row.undecided_rate:.0%} of the {'examinees' if record.responses else 'candidates'}"
        if has_items_left and (lengths == row.max_questions).mean() > 0.5:
            cause = f"A cap of {row.max_questions:,} questions is too low for {who}: they reach it"
        else:
            cause = f"This test is too weak to be shortened for {who}: they run out of items"
        sentences.append(f"{cause} with no decision.")
    return sentences


def _ranking(findings: Findings, best: int, others: Sequence[int]) -> str:
    def name(run: int) -> str:
        return formatting.agent_name(findings.rows[run])

    def ratio(run: int) -> Estimate:
        return paired_ratio(*(spent_in(findings.played[k].outcomes) for k in (best, run)))

    row = findings.rows[best]
    unit = "questions" if row.agreement is None else f"of the {len(row.exposure or ()):,} items"
    length = f"{formatting.questions(row.mean_questions)} {unit} on average"
    first, fewer = "shortest", "fewer"
    if row.mean_cost is not None:
        cost, count = (
            formatting.amount(row, row.mean_cost),
            formatting.questions(row.mean_questions),
        )
        first, fewer, length = "cheapest", "less", f"{cost} on average (for {count} {unit})"
    outcome = (
        f"{_percent(row.error_rate)} graded wrongly (up to {_percent(row.error_rate_high)}; δ "
        f"allows {100 * row.delta:g}%) and {_percent(row.undecided_rate)} undecided."
    )
    if row.mark_agreement is not None:
        differ = round((1 - row.mark_agreement) * row.episodes)
        outcome += f" It grades {differ:,} of the {row.episodes:,} otherwise than their marks do."
    if not others:
        return f"{name(best)} needs {length}, with {outcome}"
    rival = next((k for k in others if findings.rows[k].agent == "plugin"), others[0])
    tied = [name(k) for k in others if k != rival and not ratio(k).high < 1]
    ties = f" It ties with {', '.join(tied)}." if tied else ""
    lead = _lead(ratio(rival), name(rival), fewer)
    return f"{name(best)} is {first}, at {length}, {lead}, with {outcome}{ties}"


def _lead(ratio: Estimate, rival: str, fewer: str) -> str:
    if not ratio.high < 1:
        return f"though not clearly {fewer} than {rival}"
    value, most, least = (100 * (1 - end) for end in ratio)
    return f"{value:.1f}% {fewer} than {rival} (95% interval {least:.1f}% to {most:.1f}%)"


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"
