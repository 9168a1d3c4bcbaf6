"""Deciding which results need a warning. Each check returns its reason in words, or None."""

import math
from collections.abc import Sequence

from qenv.evaluation.report.formatting import agent_name, rate
from qenv.evaluation.summary import Summary
from qenv.rules import RULES
from qenv.support.text import printable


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
