"""Content and exposure limits, as a mask over a bank's unused items.

They narrow only what may be asked, and the guarantee holds for any choice of questions.
"""

import numpy as np

from qenv.kernels.draws import uniform_rows
from qenv.kernels.jit import kernel
from qenv.problem import Problem, syllabus_of
from qenv.support.arrays import Array, Bools, Floats, Ints
from qenv.theory.divergences import fisher_information

_HORIZON = 1_000  # the most questions that the check on content looks ahead
_SLACK = 1e-9  # so that rounding cannot move a quota across a whole number


class Control:
    """An exposure control: each item opens to a candidate after pace · (price + log u) questions.

    u is uniform on (0, 1), so an item is open from the start to a share exp(−price) of the
    candidates, and opens to more as an episode goes on. A long one can use the whole bank.
    """

    is_random_order = False

    def __init__(self, prices: Floats, pace: float, is_random_order: bool = False) -> None:
        self.prices, self.pace, self.is_random_order = prices, pace, is_random_order

    def openings(self, keys: Array) -> Floats:
        """Return the number of questions after which each item opens, as [episode, item]."""
        logs: Floats = np.log(uniform_rows(keys, len(self.prices)) + 1e-300)
        return self.pace * (self.prices + logs)


class Limits:
    """The limits on content and exposure, for a batch of episodes.

    With no ``control``, each candidate is offered only ``max_exposure`` of the bank. That keeps the
    limit even for an agent that is not known.
    """

    def __init__(self, problem: Problem, size: int, control: Control | None) -> None:
        items, content = len(problem.questions.menu), syllabus_of(problem)
        self._area_of = content.area_of if content else np.zeros(items, np.int64)
        self._shares = content.shares if content else np.ones(1)
        self._control, self._share = control, None if control else problem.max_exposure
        strength = fisher_information(problem, problem.cuts).sum(axis=0)
        self._order = np.lexsort((strength, self._area_of))
        self._taken = np.zeros((size, len(self._shares)), np.int64)
        self._openings = np.zeros((size, items if control else 0), np.float32)

    def start(self, slots: Ints, keys: Array) -> Bools:
        """Start new episodes, and return the items that each can ever be asked."""
        self._taken[slots] = 0
        if self._control:
            self._openings[slots] = self._control.openings(keys)
        offered = np.ones((len(slots), len(self._order)), bool)
        if self._share:
            offered = self._forms(keys, self._share)
        return np.asarray(offered & (self._shares[self._area_of] > 0))

    def count(self, slots: Ints, items: Ints) -> None:
        """Add these answered items to their areas' counts."""
        np.add.at(self._taken, (slots, self._area_of[items]), 1)

    def mask(self, slots: Ints, unused: Bools, asked: Ints) -> Bools:
        """Remove from ``unused``, in place, the items that are withheld now, but never all."""
        due, is_due = np.empty_like(self._shares), np.empty(len(self._shares), bool)
        _keep_content(self._area_of, self._shares, self._taken[slots], due, is_due, unused)
        if self._control:
            _keep_closed(self._openings, slots, asked, unused)
        return unused

    def _forms(self, keys: Array, share: float) -> Bools:
        """Draw a share of the bank for each episode, such that all are about equally strong.

        The items are sorted by area and information, and one is drawn from each run of them.
        """
        items = len(self._order)
        runs = int(np.ceil(share * items))
        places = ((np.arange(runs) + uniform_rows(keys, runs)) / share).astype(int)
        forms = np.zeros((len(keys), items + 1), bool)  # the last run may reach past the bank
        np.put_along_axis(forms, np.append(self._order, items)[places.clip(max=items)], True, 1)
        return forms[:, :items]


@kernel
def _keep_content(
    area_of: Ints, shares: Floats, taken: Ints, due: Floats, is_due: Bools, unused: Bools
) -> None:
    """Remove from each row of ``unused`` the items of any area that may not come next."""
    for i in range(len(unused) if len(shares) > 1 else 0):
        due[:] = 0
        for item, area in enumerate(area_of):  # an area that has run out gives up its share
            if unused[i, item]:
                due[area] = shares[area]
        _due_areas(due, taken[i], is_due)
        for item, area in enumerate(area_of):
            unused[i, item] &= is_due[area]


@kernel
def _due_areas(shares: Floats, taken: Ints, out: Bools) -> None:
    """Allow an area only if it is below its quota, and asking it cannot make another miss its own.

    An area's quota after n items is its share of n, and it must stay within one item of that. If
    the next k questions are all needed to meet quotas, only areas that need one of them may come.
    """
    total, length, least = 0.0, 0, 1.0
    for area, share in enumerate(shares):
        if share > 0:
            total, length, least = total + share, length + taken[area], min(least, share)
    if total == 0:
        return
    shares /= total
    tight = 0  # the least such k, or 0
    for ahead in range(1, int(min(total / least, _HORIZON)) + 2):
        needed = 0
        for area, share in enumerate(shares):
            needed += max(int(share * (length + ahead) + _SLACK) - taken[area], 0)
        if needed >= ahead:
            tight = ahead
            break
    furthest, behind, count = 0, -np.inf, 0
    for area, share in enumerate(shares):
        lag = share * (length + 1) - taken[area]
        is_needed = not tight or int(share * (length + tight) + _SLACK) > taken[area]
        out[area] = share > 0 and lag > _SLACK and is_needed
        count += out[area]
        if share > 0 and lag > behind:
            furthest, behind = area, lag
    if not count:  # an area has just run out, and its share has gone to the others
        out[furthest] = True


@kernel
def _keep_closed(openings: Floats, slots: Ints, asked: Ints, unused: Bools) -> None:
    """Remove the items that have not opened yet. If that is all, keep the next one to open."""
    for i, slot in enumerate(slots):
        own, row, now = openings[slot], unused[i], np.float32(asked[i])
        count = 0
        for item in range(len(own)):
            count += row[item] & (own[item] <= now)
        if not count:
            now = np.float32(np.inf)
            for item in range(len(own)):
                now = min(now, own[item]) if row[item] else now
        for item in range(len(own)):
            row[item] &= own[item] <= now
