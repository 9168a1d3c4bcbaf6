"""The notes under a table: what a reader must know to read it correctly."""

from collections.abc import Sequence

from qenv.errors import WARNED
from qenv.evaluation.report.doubts import doubts
from qenv.evaluation.report.formatting import amount
from qenv.evaluation.summary import Summary, mean_spent
from qenv.rules import RULES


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
