"""From a file's marks to recorded scores, their marking and each examinee's own mark."""

from dataclasses import replace

import numpy as np

from qenv.bank import Bank
from qenv.bank.marking import Marking, marking_of, table_of_shares
from qenv.readers.responses.marks.bank_scales import bank_scales
from qenv.readers.responses.marks.item_marks import FileMarks
from qenv.readers.responses.marks.odd_marks import refuse_above_full, refuse_codes, refuse_unstated
from qenv.readers.responses.marks.scales import Scale, full_marks_scale, ordered_scale
from qenv.readers.responses.marks.wording import tell_of_full_marks, tell_of_scores
from qenv.readers.responses.options import Options
from qenv.readers.responses.recorded import Recorded, Scored
from qenv.responses import Responses, Totals, in_percent
from qenv.responses.packed import pack
from qenv.support.arrays import Floats


def score_marks(
    name: str, found: Recorded, file: FileMarks, bank: Bank | None, options: Options
) -> Scored:
    """Turn the marks into scores. Examinees who have none are left out."""
    scales, given = _scales(name, file, bank, options), file.given
    # A blank that counts as wrong keeps the lowest score, and earns nothing.
    scores, earned = np.zeros(len(given), np.uint8), np.zeros(len(given))
    for item, scale, answers in zip(file.items, scales, file.answers, strict=True):
        marked = answers[~np.isnan(file.marks[answers])]
        which = item.values.searchsorted(file.marks[marked])
        scores[marked], earned[marked] = scale.scores[which], scale.earned[which]
    points = np.array([scale.points for scale in scales])
    ungraded = [k for k, most in found.points.items() if not most]
    if len(ungraded) < sum(len(answers) > 0 for answers in file.answers):
        points[ungraded] = 0
    tops = np.array([len(scale.ranges) - 1 for scale in scales])
    shares = table_of_shares([scale.shares for scale in scales])
    marking = Marking(points, shares=shares, marks=tuple(scale.ranges for scale in scales))

    full = np.array([item.full for item in file.items])
    own = _totals(file, earned * points[given.items], points)
    in_file = _totals(
        file, np.nan_to_num(file.marks) * (points > 0)[given.items], full * (points > 0)
    )
    is_present = given.sizes > 0
    responses = Responses(
        tuple(found.names[k] for k in np.flatnonzero(is_present)),
        tuple(item.id for item in file.items),
        pack(given.sizes[is_present], given.items, scores, int(tops.max())),
        marking,
        in_percent(own.earned, own.possible),
        tops if tops.max() > 1 else None,
    )
    return Scored(responses, own, in_file)


def _scales(name: str, file: FileMarks, bank: Bank | None, options: Options) -> list[Scale]:
    """Choose each item's scale, and say what was chosen."""
    refuse_above_full(file)
    is_full = options.partial_credit == "full"
    # A bank that lists its marks decides the scores, even under "full".
    if bank is not None and (not is_full or marking_of(bank).marks is not None):
        return bank_scales(name, file, bank)
    if options.partial_credit is None:
        refuse_unstated(file)
    refuse_codes(file)
    if not is_full:
        scales = [ordered_scale(item) for item in file.items]
        tell_of_scores(name, file.items, scales)
        return scales
    tell_of_full_marks(name, file.items)
    scales = [full_marks_scale(item) for item in file.items]
    if bank is None:
        return scales
    return [
        scale if item.stated or item.full != 1 else replace(scale, points=points)
        for item, scale, points in zip(file.items, scales, marking_of(bank).points, strict=True)
    ]


def _totals(file: FileMarks, earned: Floats, points: Floats) -> Totals:
    """Add up the points that each answer earned, by examinee and by item."""
    given = file.given
    starts = (given.sizes.cumsum() - given.sizes)[given.sizes > 0]
    met = np.bincount(given.items, minlength=len(points))
    means = np.bincount(given.items, earned, len(points)) / np.maximum(met, 1)
    possible = np.add.reduceat(points[given.items], starts)
    return Totals(np.add.reduceat(earned, starts), possible, points * (met > 0), means)
