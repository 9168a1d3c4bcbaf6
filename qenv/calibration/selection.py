"""Which items a calibration keeps, and a fit to those items alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from qenv.calibration.curves import SLOPE
from qenv.calibration.em import Estimates, estimate
from qenv.errors import InputError
from qenv.responses import Responses, answers_of, max_scores_of
from qenv.responses.subsets import blocks
from qenv.support.arrays import Bools, Ints
from qenv.support.checks import some
from qenv.support.progress import Progress

SURE = 2.0  # standard errors
_FEWEST_ITEMS = 3
_REVERSED = "perhaps mis-keyed, since abler examinees do worse"
_REVERSED_SCORES = "perhaps reverse-worded or mis-keyed, since abler examinees score lower"
_FLAT = "useless, since abler examinees do no better"


@dataclass(frozen=True, eq=False)
class Selection:
    kept: Bools  # [item]
    left_out: dict[str, Bools]  # [item], for each cause
    examinees: Bools  # [examinee]: whether they met an item that was kept
    answers: Ints  # [kept item]: how many it has
    estimates: Estimates  # of the kept items


def select(responses: Responses, model: str, progress: Progress) -> Selection:
    """Fit the items, leave out the bad ones, and fit the rest again until none is bad.

    A bad item would otherwise count in a shared slope, the slopes' prior and the abilities.
    """
    tops, tally = max_scores_of(responses), _tally(responses)
    met, has_steps = tally.sum(axis=1), tops > 1
    is_constant = (met > 0) & (tally.max(axis=1) == met)
    left_out = {
        "no answers": met == 0,
        "answered rightly by everyone": is_constant & ~has_steps & (tally[:, 1] > 0),
        "answered rightly by no one": is_constant & ~has_steps & (tally[:, 0] > 0),
        "on which everyone has the same score": is_constant & has_steps,
        **{cause: np.zeros(len(met), bool) for cause in (_REVERSED, _REVERSED_SCORES, _FLAT)},
    }
    usable = kept = (met > 0) & ~is_constant
    most_answers = int(answers_of(responses).counts().max())
    while True:
        lengths = np.concatenate([(block >= 0).sum(axis=1) for block in blocks(responses, kept)])
        if min(kept.sum(), lengths.max()) < _FEWEST_ITEMS:
            bad = np.array(responses.items, object)[usable & ~kept]
            aside = f", without those on which abler examinees do no better ({some(bad)})"
            varied = "more than one score" if has_steps.any() else "both right and wrong answers"
            raise InputError(
                f"calibration needs {_FEWEST_ITEMS} items with {varied}, and examinees who "
                f"answered as many; there are {kept.sum()}, and at most "
                f"{lengths.max()} each{aside if len(bad) else ''}"
            )
        chunks, longest = partial(_answers, responses, kept), most_answers
        if has_steps[kept].any():  # each step narrows the posterior about as much as an item does
            longest = max(int(((b >= 0) @ tops[kept]).max(initial=0)) for b in chunks())
        found = estimate(chunks, tally[kept], tops[kept], longest, model, progress)
        is_reversed = found.own_slopes < -SURE * found.own_slope_errors
        is_flat = ~is_reversed & (found.parameters[:, SLOPE] <= 0)
        is_good = ~is_reversed & ~is_flat
        if is_good.all():
            return Selection(kept, left_out, lengths > 0, met[kept], found)
        if not is_good.any():
            raise InputError("no item is answered better by those who do better on the others")
        left_out[_REVERSED][kept] = is_reversed & ~has_steps[kept]
        left_out[_REVERSED_SCORES][kept] = is_reversed & has_steps[kept]
        left_out[_FLAT][kept] = is_flat
        kept = ~np.any(list(left_out.values()), axis=0)


def _tally(responses: Responses) -> Ints:
    """Count each item's scores, as [item, score], up to the highest that any item could have."""
    tally = answers_of(responses).tally(len(responses.items))
    missing = max(int(max_scores_of(responses).max()) + 1 - tally.shape[1], 0)
    return np.pad(tally, [(0, 0), (0, missing)])


def _answers(responses: Responses, items: Bools) -> Iterator[Ints]:
    """Yield blocks of answers to these items, from the examinees who met any of them."""
    for block in blocks(responses, items):
        yield block[(block >= 0).any(axis=1)]
