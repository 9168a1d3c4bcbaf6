"""Recorded answers to a test's items, and the marks that they earn."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qenv.bank.marking import Marking, plain_marking
from qenv.errors import notes_of
from qenv.responses.packed import PackedAnswers
from qenv.support.arrays import Floats, Ints
from qenv.support.checks import counted
from qenv.support.display import Block, Shown

_CHUNK = 1_000_000  # answers that are added up at a time
_SHOWN_EXAMINEES, _SHOWN_ITEMS = 5, 8


@dataclass(frozen=True, eq=False, repr=False)
class Responses(Shown):
    """Recorded answers to a bank's items. ``read_responses`` builds one.

    Attributes:
        examinees: Their names in the order of the file, or their numbers from 1.
        items: The bank's ids, or with no bank the file's.
    """

    examinees: tuple[str, ...]
    items: tuple[str, ...]
    _answers: PackedAnswers
    # These two count every item of the file, even where ``items`` has only some.
    _marking: Marking | None = None
    _marks: Floats | None = None  # [examinee], in percent
    _max_scores: Ints | None = None  # [item]; None if every item is right or wrong
    _notes: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_codes" in state:  # pickled by 0.2.0 or earlier
            state["_answers"] = PackedAnswers(state.pop("_codes"), state.pop("_starts"))
        vars(self).update(state)

    def __len__(self) -> int:
        return len(self.examinees)

    def __repr__(self) -> str:
        return f"<Responses: {len(self):,} examinees, {len(self._answers):,} answers>"

    @property
    def notes(self) -> tuple[str, ...]:
        """How the source was understood, and the warnings that were given as it was read."""
        return notes_of(self)

    def matrix(self, start: int = 0, stop: int | None = None) -> Ints:
        """Return the scores of the examinees from ``start`` up to ``stop``, by default all.

        There is a row for each examinee and a column for each item, with −1 for no answer.
        """
        counts, items, scores = self._answers.unpack(start, stop)
        table = np.full((len(counts), len(self.items)), -1, np.int8)
        table[np.repeat(np.arange(len(counts)), counts), items] = scores
        return table

    def _shown_blocks(self) -> list[Block]:
        heading = f"{counted(len(self), 'examinee')} on {counted(len(self.items), 'item')}"
        return [Block([heading], first_rows(self), ["These are the first. matrix() has them all."])]

    def _shown_notes(self) -> tuple[str, ...]:
        return self.notes


def first_rows(responses: Responses) -> list[dict[str, str]]:
    """Return the first few examinees' scores on the first few items that they met."""
    first = responses.matrix(0, _SHOWN_EXAMINEES)
    shown = np.flatnonzero((first >= 0).any(axis=0))[:_SHOWN_ITEMS]
    return [
        {"examinee": name}
        | {responses.items[k]: str(answers[k]) if answers[k] >= 0 else "" for k in shown}
        for name, answers in zip(responses.examinees, first, strict=False)
    ]


def answers_of(responses: Responses) -> PackedAnswers:
    return responses._answers  # noqa: SLF001


def max_scores_of(responses: Responses) -> Ints:
    """Return each item's highest score, whether or not any of these examinees reached it."""
    stated = responses._max_scores  # noqa: SLF001
    return np.ones(len(responses.items), np.int64) if stated is None else stated


def digest_of(responses: Responses) -> str:
    return answers_of(responses).digest()


def marking_of_answers(responses: Responses) -> Marking:
    """Return how these examinees' test is marked. An item that no one met has no points."""
    stated = responses._marking or plain_marking(max_scores_of(responses))  # noqa: SLF001
    is_met = answers_of(responses).tally(len(responses.items)).any(axis=1)
    return replace(stated, points=stated.points * is_met)


def marks_of(responses: Responses) -> Floats:
    """Return each examinee's points, in percent of those of the items that they met."""
    if responses._marks is not None:  # noqa: SLF001
        return responses._marks  # noqa: SLF001
    totals = totals_of(responses, marking_of_answers(responses).points)
    return in_percent(totals.earned, totals.possible)


class Totals(NamedTuple):
    """Points, added up by examinee and by item."""

    earned: Floats  # [examinee]
    possible: Floats  # [examinee]: on the items that they met
    points: Floats  # [item], but 0 if no one met it
    mean_earned: Floats  # [item]


def totals_of(responses: Responses, points: Floats) -> Totals:
    """Add up the points earned and possible, given each item's points."""
    answers, earned, possible = answers_of(responses), [], []
    by_score = replace(marking_of_answers(responses), points=points).by_score()
    size = max(1, _CHUNK * len(responses) // len(answers))
    for first in range(0, len(responses), size):
        counts, items, scores = answers.unpack(first, first + size)
        starts = counts.cumsum() - counts
        possible.append(np.add.reduceat(points[items], starts))
        earned.append(np.add.reduceat(by_score[items, scores], starts))
    tally = answers.tally(len(points))
    met = tally.sum(axis=1)
    scores = min(tally.shape[1], by_score.shape[1])
    means = (by_score[:, :scores] * tally[:, :scores]).sum(axis=1) / np.maximum(met, 1)
    return Totals(np.concatenate(earned), np.concatenate(possible), points * (met > 0), means)


def in_percent(earned: Floats, possible: Floats) -> Floats:
    # Rounded, so that 7 tenths of the points is 70% however they add up.
    return np.round(100 * earned / np.where(possible > 0, possible, 1), 9)
