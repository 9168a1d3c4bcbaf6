"""Content and exposure limits, as a mask over a bank's unused items.

They narrow only what may be asked, and the guarantee holds for any choice of questions.
"""

import numpy as np

from qenv.kernels.draws import uniform_rows
from qenv.kernels.jit import kernel
from qenv.problem import Problem, syllabus_of
from qenv.support.arrays import Array, Bools, Floats, Ints
from qenv.theory.divergences import fisher_information

_HORIZON = 1_000  # questions that a deadline is seen ahead
_SLACK = 1e-9


class Control:
    """When each item opens to a candidate: after ``pace · (price + log u)`` questions.

    u is uniform, so an item is open from the start for a share exp(−price) of the candidates, and
    opens to more as a test goes on. A long test can therefore use the whole bank.
    """

    is_random_order = False

    def __init__(self, prices: Floats, pace: float, is_random_order: bool = False) -> None:
        self.prices, self.pace, self.is_random_order = prices, pace, is_random_order

    def openings(self, keys: Array) -> Floats:
        """[episode, item]."""
        logs: Floats = np.log(uniform_rows(keys, len(self.prices)) + 1e-300)
        return self.pace * (self.prices + logs)


class Limits:
    """What a batch of episodes may be asked. With no ``control``, a limit on exposure is kept by
    offering each candidate only that share of the bank, which binds even an unknown agent."""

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
        """[slot, item]: what each new episode can ever be asked."""
        self._taken[slots] = 0
        if self._control:
            self._openings[slots] = self._control.openings(keys)
        offered = np.ones((len(slots), len(self._order)), bool)
        if self._share:
            offered = self._forms(keys, self._share)
        return np.asarray(offered & (self._shares[self._area_of] > 0))

    def count(self, slots: Ints, items: Ints) -> None:
        """Note answered items."""
        np.add.at(self._taken, (slots, self._area_of[items]), 1)

    def mask(self, slots: Ints, unused: Bools, asked: Ints) -> Bools:
        """Narrow ``unused`` in place. A row is left empty only if it came so."""
        due, is_due = np.empty_like(self._shares), np.empty(len(self._shares), bool)
        _keep_content(self._area_of, self._shares, self._taken[slots], due, is_due, unused)
        if self._control:
            _keep_closed(self._openings, slots, asked, unused)
        return unused

    def _forms(self, keys: Array, share: float) -> Bools:
        """One item from each run of like items, so that every form is about as strong."""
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
    """Every area that can come next and leave all within one item of their shares, now and later.

    An area may not get ahead. If the next few questions are all owed, it must be owed one of them.
    """
    total, length, least = 0.0, 0, 1.0
    for area, share in enumerate(shares):
        if share > 0:
            total, length, least = total + share, length + taken[area], min(least, share)
    if total == 0:
        return
    shares /= total
    tight = 0
    for ahead in range(1, int(min(total / least, _HORIZON)) + 2):
        owed = 0
        for area, share in enumerate(shares):
            owed += max(int(share * (length + ahead) + _SLACK) - taken[area], 0)
        if owed >= ahead:
            tight = ahead
            break
    furthest, behind, count = 0, -np.inf, 0
    for area, share in enumerate(shares):
        lag = share * (length + 1) - taken[area]
        is_owed = not tight or int(share * (length + tight) + _SLACK) > taken[area]
        out[area] = share > 0 and lag > _SLACK and is_owed
        count += out[area]
        if share > 0 and lag > behind:
            furthest, behind = area, lag
    if not count:  # the shares have just changed
        out[furthest] = True


@kernel
def _keep_closed(openings: Floats, slots: Ints, asked: Ints, unused: Bools) -> None:
    """If nothing is open yet, the item that would open next does."""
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
