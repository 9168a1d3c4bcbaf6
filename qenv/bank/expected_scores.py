"""Abilities as expected scores on a whole bank, and back: how a pass mark in percent is read."""

from typing import Any

import numpy as np

from qenv.bank import Bank
from qenv.bank.marking import Marking, marking_of
from qenv.errors import InputError
from qenv.support.text import ascii_number


def expected_share(bank: Bank, ability: float) -> float:
    """The share of the whole test's points that this ability is expected to earn."""
    marking, items = marking_of(bank), np.arange(len(bank))
    if marking.shares is None:
        return marking.expected_share(bank(items, ability))
    return marking.expected_share((bank.chances(items, ability) * marking.shares).sum(axis=1))


def has_percent(cuts: Any) -> bool:
    return isinstance(cuts, list | tuple) and any(isinstance(cut, str) for cut in cuts)


def percent_in(mark: str) -> float:
    typed = ascii_number(mark)
    try:
        return float(typed[:-1] if typed.endswith("%") else "")
    except ValueError:
        raise InputError(f"a cut is a number, or a mark such as '70%', not {mark!r}") from None


def cut_at(bank: Bank, mark: str, ability_range: tuple[float, float]) -> float:
    """The ability whose expected score is a mark such as "70%"."""
    typed, share, marking = ascii_number(mark), percent_in(mark) / 100, marking_of(bank)
    guessing, ceiling = marking.share_at(bank.c), marking.share_at(bank.d)
    if not guessing < share < ceiling:
        others = ", with the items that the bank lacks" if marking.other_earned else ""
        has_floor = marking.shares is not None and marking.shares[:, 0].any()
        floor = "the lowest scores earn" if has_floor else "guessing alone scores"
        cause = (
            f"{floor} {guessing:.1%}{others}"
            if share <= guessing
            else f"no one can expect more than {ceiling:.1%}"
        )
        raise InputError(f"no ability expects a score of {typed} on this bank: {cause}")
    low, high = ability_range
    least, most = expected_share(bank, low), expected_share(bank, high)
    if not least < share < most:
        raise InputError(
            f"a score of {typed} is outside the ability range: {low:g} to {high:g} expect "
            f"{least:.1%} to {most:.1%}; give the population, or a wider ability range"
        )
    from scipy.optimize import brentq  # slow to import, and few callers need it

    exact = brentq(lambda p: expected_share(bank, p) - share, low, high, xtol=1e-12 * (high - low))
    # Rounded, so that another processor finds the same cut and can resume a stored exam or study.
    return round(float(exact), 4 - int(np.floor(np.log10(high - low))))


def in_both_units(bank: Bank, cut: float, zone: float) -> str:
    marking = marking_of(bank)
    is_plain = not marking.other_points and (marking.points == 1).all()
    test = "the whole bank" if is_plain else f"the whole test of {marking.total:g} points"
    text = f"Cut {cut:g} is an expected score of {expected_share(bank, cut):.1%} on {test}"
    if not zone:
        return f"{text}."
    low, high = (expected_share(bank, cut + side * zone) for side in (-1, 1))
    return f"{text}; its zone, {cut - zone:.5g} to {cut + zone:.5g}, is {low:.1%} to {high:.1%}."


def other_items_in_words(marking: Marking) -> str:
    return (
        f"A mark counts the {marking.other_points:g} points of items that are not in the bank. "
        f"Every ability is expected to earn {marking.other_earned:.3g} of them: the mean earned."
    )
