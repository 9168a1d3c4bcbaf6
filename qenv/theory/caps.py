"""Whether the cap, or the bank, leaves room for a test to reach its decision."""

import math
from collections.abc import Callable
from itertools import takewhile
from statistics import NormalDist

import numpy as np

from qenv.errors import warn
from qenv.support.arrays import Floats
from qenv.support.text import rounded_up
from qenv.theory.divergences import Grading
from qenv.theory.rates import nats_needed, optimal_design

Bar = Callable[[int], float]  # the nats that a test must reach after so many questions

_HEADROOM = 10  # a scaled cap allows this many times the questions that an ideal agent needs
_HOPELESS = 1_000_000  # questions beyond which no cap is worth scaling to
_NO_ZONE_REACH = 0.25
_EFFICIENCY = 0.75  # a test that may stop early gets about this share out of a whole bank


def scaled_cap(cap: int, old_bar: Bar, bar: Bar, grading: Grading, ability: float | None) -> int:
    """A cap for a new bar and ability that is as generous, for each nat needed, as ``cap`` was."""
    per_nat = cap / old_bar(cap)
    if ability is not None:
        m_star = optimal_design(grading, ability).m_star
        if questions_to_reach(bar, m_star) <= _HOPELESS:
            per_nat = max(per_nat, _HEADROOM * m_star)
        else:
            warn(
                f"ability {ability:g} is too near a cut for tests to end, so the cap will "
                "decide most of them; give a zone or max_questions"
            )
    return max(cap, round(questions_to_reach(bar, per_nat)))


def questions_to_reach(bar: Bar, per_nat: float) -> float:
    """The t at which t = per_nat · β(t, δ)."""
    if not per_nat < 1e12:
        return math.inf
    questions = per_nat
    for _ in range(20):
        questions = per_nat * bar(round(questions))
    return questions


def warn_if_weak(grading: Grading, unit: float) -> None:
    """Warn of each cut at which even the whole bank holds less evidence than δ demands.

    ``unit`` is the population's standard deviation.
    """
    delta = grading.delta
    needed, reach = nats_needed(delta), grading.zone or _NO_ZONE_REACH * unit
    for cut in grading.cuts:
        if (nats := _whole_bank(grading, cut, reach).min()) < needed:
            warn(
                f"the bank is too weak at cut {cut:g}: all its items give {nats:.2g} nats to tell "
                f"{cut - reach:g} from {cut + reach:g}, and δ = {delta:g} needs {needed:.2g}, so "
                f"many tests will end undecided. {_what_it_supports(grading, cut, reach, delta)}"
            )


def _whole_bank(grading: Grading, cut: float, reach: float) -> Floats:
    """The nats that all the questions give at each edge of a zone, against the other edge."""
    questions, edges = grading.questions, np.array([[cut - reach], [cut + reach]])
    return questions.total(questions.model.divergence(questions.menu, edges, edges[::-1]))


def _what_it_supports(grading: Grading, cut: float, reach: float, delta: float) -> str:
    """The zone, or the δ, at which a test of all the items could grade nearly everyone."""

    def error_at_the_edges(zone: float) -> float:
        return NormalDist().cdf(-math.sqrt(_EFFICIENCY * _whole_bank(grading, cut, zone).sum()) / 2)

    low, high = grading.ability_range
    gaps = np.diff(grading.cuts).min(initial=math.inf) / 2
    widest = min(gaps, 0.999 * (grading.cuts[0] - low), 0.999 * (high - grading.cuts[-1]))
    zones = (rounded_up(reach * 1.05**k) for k in range(200))
    allowed = takewhile(lambda zone: zone <= widest, zones)
    remedies = []
    if zone := next((zone for zone in allowed if error_at_the_edges(zone) <= delta), None):
        remedies.append(f"a zone of {zone:g}")
    if (least := rounded_up(error_at_the_edges(reach))) < 0.5:
        remedies.append(f"δ = {least:g}" + ("" if grading.zone else f" with a zone of {reach:g}"))
    if not remedies:
        return "No zone or δ would mend that; check the scale and the cut"
    return f"Under the betting rule it would support {', or '.join(remedies)}; or check the scale"
