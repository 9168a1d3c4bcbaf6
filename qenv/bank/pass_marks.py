"""Cuts that are given as marks in percent: finding them on a bank, and saying what they mean."""

from collections.abc import Sequence
from logging import INFO, WARNING

from qenv.bank import Bank
from qenv.bank.expected_scores import cut_at, in_both_units, other_items_in_words
from qenv.bank.marking import marking_of
from qenv.errors import InputError, inform
from qenv.support.checks import some


def cuts_from_marks(
    bank: Bank | None, marks: Sequence[float | str], ability_range: tuple[float, float]
) -> list[float]:
    """Return the ability that expects each mark. A number among the marks is a cut already."""
    if bank is None:
        raise InputError("a cut in percent is a score on all of a bank's items, so it needs a bank")
    return [cut_at(bank, mark, ability_range) if isinstance(mark, str) else mark for mark in marks]


def say_what_cuts_mean(bank: Bank, cuts: Sequence[float], zone: float, were_marks: bool) -> None:
    """Give each cut as an expected score, and say how the items that the bank lacks count."""
    level = WARNING if were_marks else INFO  # of a converted mark, Python's users are told too
    for cut in cuts:
        inform(in_both_units(bank, cut, zone), level)
    if marking_of(bank).other_points:
        inform(other_items_in_words(marking_of(bank)), level)
    elif bank.left_out and were_marks:
        why = f"since no answers show what they earn: {some(bank.left_out)}"
        inform(f"A mark does not count the items that were left out, {why}.", level)
