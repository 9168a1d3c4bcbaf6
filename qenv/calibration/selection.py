"""Which items a calibration keeps, and a fit to those items alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from qenv.calibration.curves import SLOPE
from qenv.calibration.em import Estimates, estimate
from qenv.errors import InputError
from qenv.responses import Responses, answers_of
from qenv.responses.subsets import blocks
from qenv.support.arrays import Bools, Ints
from qenv.support.checks import some

SURE = 2.0  # standard errors
_FEWEST_ITEMS = 3
_REVERSED = "perhaps mis-keyed, since abler examinees do worse"
_FLAT = "useless, since abler examinees do no better"


@dataclass(frozen=True, eq=False)
class Selection:
    kept: Bools  # [item]
    left_out: dict[str, Bools]  # [item], for each cause
    examinees: Bools  # [examinee]: whether they met an item that was kept
    answers: Ints  # [kept item]: how many it has
    estimates: Estimates  # of the kept items


def select(responses: Responses, model: str, progress: Callable[[int, int], None]) -> Selection:
    """Fit the items, leave out the bad ones, and fit the rest again until none is bad.

    A bad item would otherwise count in a shared slope, the slopes' prior and the abilities.
    """
    answers = answers_of(responses)
    tally = answers.tally(len(responses.items))
    right, met = tally[:, 1], tally.sum(axis=1)
    left_out = {
        "no answers": met == 0,
        "answered rightly by everyone": (met > 0) & (right == met),
        "answered rightly by no one": (met > 0) & (right == 0),
        _REVERSED: np.zeros(len(met), bool),
        _FLAT: np.zeros(len(met), bool),
    }
    kept, longest = (right > 0) & (right < met), int(answers.counts().max())
    while True:
        lengths = np.concatenate([(block >= 0).sum(axis=1) for block in blocks(responses, kept)])
        if min(kept.sum(), lengths.max()) < _FEWEST_ITEMS:
            bad = np.array(responses.items, object)[left_out[_REVERSED] | left_out[_FLAT]]
            aside = f", without those on which abler examinees do no better ({some(bad)})"
            raise InputError(
                f"calibration needs {_FEWEST_ITEMS} items with both right and wrong answers, and "
                f"examinees who answered as many; there are {kept.sum()}, and at most "
                f"{lengths.max()} each{aside if len(bad) else ''}"
            )
        chunks = partial(_answers, responses, kept)
        found = estimate(chunks, tally[kept], longest, model, progress)
        is_reversed = found.own_slopes < -SURE * found.own_slope_errors
        is_flat = ~is_reversed & (found.parameters[:, SLOPE] <= 0)
        is_good = ~is_reversed & ~is_flat
        if is_good.all():
            return Selection(kept, left_out, lengths > 0, met[kept], found)
        if not is_good.any():
            raise InputError("no item is answered better by those who do better on the others")
        left_out[_REVERSED][kept], left_out[_FLAT][kept] = is_reversed, is_flat
        kept = kept & ~left_out[_REVERSED] & ~left_out[_FLAT]


def _answers(responses: Responses, items: Bools) -> Iterator[Ints]:
    """Yield blocks of answers to these items, from the examinees who met any of them."""
    for block in blocks(responses, items):
        yield block[(block >= 0).any(axis=1)]
