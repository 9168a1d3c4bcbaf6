"""How recorded answers are stored. No other module knows the packing."""

from array import array
from dataclasses import dataclass

import numpy as np

from qenv.support.arrays import Array, Bools, Ints
from qenv.support.storage import digest

# A table of answers has a byte for each cell: a score, or one of these, which are above any score.
EXCUSED = 254  # unlike a blank, never a wrong answer
UNANSWERED = 255  # a blank

_CHUNK = 1_000_000  # codes to count at a time, since bincount makes a copy that is twice as wide


@dataclass(frozen=True, eq=False)
class PackedAnswers:
    """Each examinee's items and scores. It is sparse, so that memory follows the answers given."""

    _codes: Array  # [answer], examinee after examinee: the item, and in the lowest bits the score
    _starts: Ints  # [examinee + 1]: where each examinee's codes start, and where the last one's end
    # The number of low bits that hold the score. It must stay 1 for right-or-wrong answers, since
    # results folders store digests of the codes.
    bits: int = 1

    def __len__(self) -> int:
        return len(self._codes)

    def digest(self) -> str:
        return digest(self._codes, self._starts)

    def counts(self) -> Ints:
        """Return the number of answers that each examinee gave."""
        return np.diff(self._starts)

    def unpack(self, start: int, stop: int | None) -> tuple[Ints, Ints, Ints]:
        """Return, for a range of examinees, their counts and each answer's item and score."""
        start, stop, _ = slice(start, stop).indices(len(self._starts) - 1)
        starts = self._starts[start : max(start, stop) + 1]
        codes = self._codes[starts[0] : starts[-1]]
        return np.diff(starts), codes >> self.bits, codes & ((1 << self.bits) - 1)

    def tally(self, items: int) -> Ints:
        """Count how often each item was given each score, as [item, score]."""
        tally = np.zeros(items << self.bits, np.int64)
        for start in range(0, len(self), _CHUNK):
            tally += np.bincount(self._codes[start : start + _CHUNK], minlength=len(tally))
        return tally.reshape(items, -1)

    def of_examinees(self, kept: Bools) -> "PackedAnswers":
        """Keep only these examinees. The codes are copied only if some must go."""
        counts = self.counts()
        codes = self._codes[np.repeat(kept, counts)] if counts[~kept].any() else self._codes
        return PackedAnswers(codes, _starts_from(counts[kept]), self.bits)


def pack(counts: Ints, items: Ints, scores: Ints, highest_score: int = 1) -> PackedAnswers:
    """Pack answers that are listed examinee after examinee. This is the reverse of ``unpack``."""
    bits = _bits_for(int(np.max(scores, initial=highest_score)))
    return PackedAnswers(_encode(items, scores, bits), _starts_from(counts), bits)


class Packer:
    """Packs tables of answers as they are read, so that they need not all be held at once."""

    def __init__(self, *, blanks_are_wrong: bool = False, highest_score: int = 1) -> None:
        self._blanks_are_wrong, self._bits = blanks_are_wrong, _bits_for(highest_score)
        self._codes, self._counts = array("I"), array("q")

    def add(self, items: Ints, table: Ints) -> None:
        """Add an [examinee, column] table of bytes, given each column's item.

        Blanks that count as wrong answers are overwritten in ``table``.
        """
        if self._blanks_are_wrong:
            table[blanks_in(table)] = 0
        is_score = table < EXCUSED
        self._codes.frombytes(_encode(items, table, self._bits)[is_score].tobytes())
        self._counts.extend(is_score.sum(axis=1).tolist())

    def packed(self) -> PackedAnswers:
        starts = _starts_from(np.asarray(self._counts))
        return PackedAnswers(np.asarray(self._codes), starts, self._bits)


def blanks_in(table: Ints) -> Bools:
    """Find a table's blanks, except those of examinees who answered nothing and so were absent."""
    return np.asarray((table == UNANSWERED) & (table < EXCUSED).any(axis=1, keepdims=True))


def _bits_for(highest_score: int) -> int:
    return max(highest_score, 1).bit_length()


def _encode(items: Ints, scores: Ints, bits: int) -> Array:
    return np.asarray(items, np.uint32) * (1 << bits) + scores


def _starts_from(counts: Ints) -> Ints:
    return np.concatenate([[0], counts.cumsum()])
