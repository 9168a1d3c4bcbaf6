"""Telling an agent that it asks items which can give no evidence."""

from qenv.errors import warn
from qenv.simulation import Played


def warn_of_repeats(who: str, played: Played) -> None:
    if waste := repeats_in_words(who, played):
        warn(waste)


def repeats_in_words(who: str, played: Played) -> str | None:
    """Say how many questions went on items that gave no evidence, if any did."""
    asked = int(played.outcomes["questions"].sum())
    if len(played.exposure) and (wasted := asked - int(played.exposure.sum())):
        return (
            f"{who} spent {wasted:,} of its {asked:,} questions on items that were used or not on "
            "offer, which give no evidence. Heed the mask: view.available, a function's second "
            "argument, or MaskablePPO"
        )
    return None
