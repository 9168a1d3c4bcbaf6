"""Saying how marks became scores."""

from collections.abc import Iterable, Sequence

from qenv.bank.marking import MarkRanges
from qenv.errors import inform, warn
from qenv.readers.responses.marks.item_marks import ItemMarks
from qenv.readers.responses.marks.scales import (
    BANDS,
    FEWEST_EXAMINEES,
    MOST_MARKS,
    Scale,
    has_bands,
)
from qenv.support.checks import counted, some

_SHOWN_GROUPS = 6


def ranges_in_words(ranges: MarkRanges) -> str:
    return ", ".join(f"{low:g}" + (f" to {high:g}" if high > low else "") for low, high in ranges)


def by_scale(items: Sequence[ItemMarks], scales: Sequence[Scale]) -> str:
    """List the marks of each score in turn, with the items that have the same ones together."""
    return _grouped((item, ranges_in_words(scales[item.index].ranges)) for item in items)


def tell_of_scores(name: str, items: Sequence[ItemMarks], scales: Sequence[Scale]) -> None:
    """Say how the marks were ordered, banded and merged."""
    inform(f"{name}: marks became ordered scores, from 0: {by_scale(items, scales)}.")
    if unstated := [item for item in items if not item.stated and item.full != 1]:
        inform(f"{name}: took each item's highest mark for its full marks: {_full(unstated)}.")
    if banded := [item for item in items if has_bands(item)]:
        warn(
            f"{name}: cut marks with more than {MOST_MARKS} values into at most {BANDS} bands of "
            f"about equal size: {by_scale(banded, scales)}"
        )
    few = [item for item in items if not has_bands(item)]
    if merged := [item for item in few if len(scales[item.index].ranges) < len(item.values)]:
        warn(
            f"{name}: merged scores that fewer than {FEWEST_EXAMINEES} examinees got with a "
            f"neighbour, which leaves {by_scale(merged, scales)}"
        )


def tell_of_full_marks(name: str, items: Sequence[ItemMarks]) -> None:
    """Say what was taken for full marks, where only they are right."""
    sources = {
        "as stated": [item for item in items if item.stated and len(item.values)],
        "by the highest mark given": [i for i in items if not i.stated and len(i.values)],
    }
    told = [f"Full marks {how}: {_full(own)}." for how, own in sources.items() if own]
    inform(f"{name}: only full marks are right. {' '.join(told)}")


def _full(items: Sequence[ItemMarks]) -> str:
    return _grouped((item, f"{item.full:g}") for item in items)


def _grouped(described: Iterable[tuple[ItemMarks, str]]) -> str:
    groups: dict[str, list[str]] = {}
    for item, words in described:
        if len(item.values):
            groups.setdefault(words, []).append(item.id)
    listed = sorted(groups.items(), key=lambda group: -len(group[1]))
    parts = [
        f"{words} in {counted(len(ids), 'item')} ({some(ids, 3)})"
        for words, ids in listed[:_SHOWN_GROUPS]
    ]
    if rest := [id for _, ids in listed[_SHOWN_GROUPS:] for id in ids]:
        parts.append(f"others in {counted(len(rest), 'item')} ({some(rest)})")
    return "; ".join(parts)
