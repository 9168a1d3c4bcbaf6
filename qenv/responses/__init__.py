"""Recorded answers to a test's items, and the marks that they earn."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qenv.bank.marking import Marking
from qenv.support.arrays import Array, Floats, Ints
from qenv.support.storage import digest

_CHUNK = 1_000_000  # answers that are added up at a time


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """Recorded answers to a bank's items. ``read_responses`` builds one.

    Attributes:
        examinees: Their names in the order of the file, or their numbers from 1.
        items: The bank's ids, or with no bank the file's.
    """

    examinees: tuple[str, ...]
    items: tuple[str, ...]
    # Sparse, so that memory follows the answers given: 2 item + answer, examinee after examinee.
    _codes: Array
    _starts: Ints
    # These two count every item of the file, even where ``items`` has only some.
    _marking: Marking | None = None
    _marks: Floats | None = None  # [examinee], in percent

    def __len__(self) -> int:
        return len(self.examinees)

    def __repr__(self) -> str:
        return f"<Responses: {len(self):,} examinees, {len(self._codes):,} answers>"

    def matrix(self, start: int = 0, stop: int | None = None) -> Ints:
        """[examinee, item] for a range of examinees: 1 right, 0 wrong, −1 not answered."""
        starts = self._starts[start : None if stop is None else stop + 1]
        codes = self._codes[starts[0] : starts[-1]]
        answers = np.full((len(starts) - 1, len(self.items)), -1, np.int8)
        answers[np.repeat(np.arange(len(answers)), np.diff(starts)), codes >> 1] = codes & 1
        return answers


def digest_of(responses: Responses) -> str:
    return digest(responses._codes, responses._starts)  # noqa: SLF001


def marking_of_answers(responses: Responses) -> Marking:
    """How the test that these examinees took is marked. An item that no one met is worth 0."""
    stated = responses._marking or Marking(np.ones(len(responses.items)))  # noqa: SLF001
    is_met = np.zeros(len(responses.items), bool)
    for start in range(0, len(codes := responses._codes), _CHUNK):  # noqa: SLF001
        is_met[codes[start : start + _CHUNK] >> 1] = True
    return replace(stated, points=stated.points * is_met)


def marks_of(responses: Responses) -> Floats:
    """Each examinee's points, in percent of those of the items that they met."""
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
    codes, starts = responses._codes, responses._starts  # noqa: SLF001
    earned, possible, tally = [], [], np.zeros((len(points), 2))
    size = max(1, _CHUNK * len(responses) // len(codes))
    for first in range(0, len(responses), size):
        ends = starts[first : first + size + 1]
        own = codes[ends[0] : ends[-1]]
        worth = points[own >> 1]
        possible.append(np.add.reduceat(worth, ends[:-1] - ends[0]))
        earned.append(np.add.reduceat(worth * (own & 1), ends[:-1] - ends[0]))
        tally += np.bincount(own, minlength=tally.size).reshape(-1, 2)
    met = tally.sum(axis=1)
    means = points * tally[:, 1] / np.maximum(met, 1)
    return Totals(np.concatenate(earned), np.concatenate(possible), points * (met > 0), means)


def in_percent(earned: Floats, possible: Floats) -> Floats:
    # Rounded, so that 7 tenths of the points is 70% however they add up.
    return np.round(100 * earned / np.where(possible > 0, possible, 1), 9)
