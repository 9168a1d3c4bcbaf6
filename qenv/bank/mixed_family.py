"""A family of banks of every kind: with or without partial credit, costs and passages."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from qenv.bank.family import Pool
from qenv.bank.partial_credit import PartialCreditBank
from qenv.support.arrays import Bools, Floats, Ints

SCORINGS = ("right or wrong", "mixed", "partial credit")
TIMINGS = ("even", "costs", "passages")
SOURCE_SIZE = 220  # items
_SOURCES_OF_A_KIND = 2
_KEPT = (0.5, 0.9)  # the share of its source that a bank keeps is drawn between these
_MOST_STEPS = 4
# A source's style. Each trait is drawn evenly between its two ends.
_TRAITS = {
    "log_slope": (np.log(1.2), np.log(2.2)),
    "slope_sd": (0.25, 0.45),
    "location": (-0.4, 0.4),
    "location_sd": (1.0, 1.5),
    "guessing": (-0.15, 0.25),  # below 0, the source has none
    "step_gap": (0.4, 1.0),
}


class Source(NamedTuple):
    """A simulated bank, as columns with an entry for each item."""

    a: Floats
    b: Floats
    c: Floats
    steps: Floats  # [item, step], padded with NaN
    is_graded: Bools
    cost: Floats
    passage: Ints  # −1 for none
    reading: Floats  # the cost of its passage

    def labels(self) -> dict[str, list[Any]]:
        """Return the columns that a problem's ``cost`` and ``passages`` name."""
        passages = [str(k + 1) if k >= 0 else "" for k in self.passage]
        return {"cost": self.cost.tolist(), "passage": passages, "reading": self.reading.tolist()}


def draw_source(rng: np.random.RandomState, scoring: str, timing: str, size: int) -> Source:
    """Draw a bank in a style of its own. With its share of a passage, a mean item costs 1."""
    trait = {name: rng.uniform(*ends) for name, ends in _TRAITS.items()}
    passage = np.full(size, -1)
    locations = trait["location_sd"] * rng.normal(size=size)
    if timing == "passages":
        passage = np.repeat(np.arange(size), rng.randint(2, 15, size))[:size]
        locations = 0.8 * locations + 0.6 * trait["location_sd"] * rng.normal(size=size)[passage]
    b = trait["location"] + locations
    share_with_steps = dict(zip(SCORINGS, (0.0, 0.3, 1.0), strict=True))[scoring]
    tops = np.where(rng.rand(size) < share_with_steps, rng.randint(2, _MOST_STEPS + 1, size), 1)
    offsets = (np.arange(_MOST_STEPS) - (tops[:, None] - 1) / 2) * trait["step_gap"]
    has_step = (np.arange(_MOST_STEPS) < tops[:, None]) & (tops[:, None] > 1)
    is_graded = rng.rand() < 0.5
    a = np.exp(trait["log_slope"] + trait["slope_sd"] * rng.normal(size=size))
    cost, reading = _costs(rng, timing, tops, passage)
    return Source(
        # At one slope, a GPCM item is far more informative than a graded one.
        a=np.where(is_graded, a, a / np.sqrt(tops)).round(3),
        b=b.round(3),
        c=(max(trait["guessing"], 0) * rng.uniform(0.5, 1.5, size)).round(3),
        steps=np.where(has_step, b[:, None] + offsets, np.nan).round(3),
        is_graded=np.full(size, is_graded),
        cost=cost.round(3),
        passage=passage,
        reading=reading.round(3),
    )


def _costs(
    rng: np.random.RandomState, timing: str, tops: Ints, passage: Ints
) -> tuple[Floats, Floats]:
    """Return each item's own cost, and its passage's. More points take longer to earn."""
    own: Floats = np.ones(len(tops))
    reading: Floats = np.zeros(len(tops))
    if timing == "costs":
        own = np.sqrt(tops) * rng.lognormal(0.0, rng.uniform(0.3, 0.6), len(tops))
    if timing == "passages":
        own = tops ** rng.uniform(0.5, 1.3)
        reading = (rng.uniform(3, 12) * rng.uniform(0.8, 1.2, len(tops)))[passage]
    usual = (own + reading / np.bincount(passage + 1)[passage + 1]).mean()
    return own / usual, reading / usual


class MixedFamily(Pool, PartialCreditBank):
    """A pool of sources of every kind. A bank is a random part of one source.

    The part is made of whole *blocks*. A block is a passage, or an item that has none.
    """

    draws = 2 + SOURCE_SIZE
    _blocks: Ints  # [source, item]

    def __init__(self) -> None:
        rng = np.random.RandomState(2023)  # since NumPy promises that its stream will never change
        kinds = [*product(SCORINGS, TIMINGS)] * _SOURCES_OF_A_KIND
        sources = [draw_source(rng, *kind, SOURCE_SIZE) for kind in kinds]
        passages = np.array([source.passage for source in sources])
        apart = passages + SOURCE_SIZE * np.arange(len(sources))[:, None]
        pool = Source(*map(np.concatenate, zip(*sources, strict=True)))
        pool = pool._replace(passage=np.where(passages < 0, -1, apart).ravel())
        super().__init__(
            a=pool.a,
            b=pool.b,
            c=pool.c,
            steps=pool.steps,
            is_graded=pool.is_graded,
            labels=pool.labels(),
        )
        vars(self)["_blocks"] = np.where(passages < 0, np.arange(SOURCE_SIZE), passages)

    def members(self, shares: Floats) -> Bools:
        rows, sources = np.arange(len(shares)), (shares[:, 0] * len(self._blocks)).astype(int)
        kept = _KEPT[0] + (_KEPT[1] - _KEPT[0]) * shares[:, 1:2]
        members = np.zeros((len(shares), *self._blocks.shape), bool)
        by_block = shares[rows[:, None], 2 + self._blocks[sources]]
        # The block with the least number is always kept, so that no bank is empty.
        is_kept = (by_block < kept) | (by_block == by_block.min(axis=1, keepdims=True))
        members[rows, sources] = is_kept
        return members.reshape(len(shares), len(self))
