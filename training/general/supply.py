"""The evidence that each episode's unused items could give, for a critic that knows the ability.

At a *rate* of r nats for each unit of cost, an item's *surplus* is its divergence less r times its
cost, if that is positive. An unread passage's is that of its items, less r times its own cost. If
the surpluses sum to S, then N nats cost at least (N − S) / r. The highest of these bounds, over
the rates, is close to the least that N nats can cost.
"""

import numpy as np

from qenv.costs import Costs
from qenv.support.arrays import Bools, Floats, Ints

_BEST_ITEMS = 8  # the mean rate of so many sets an episode's scale
_RATES = 2.0 ** np.arange(1, -4.5, -0.75)  # as multiples of that scale


class Supply:
    """The surpluses for one test of each episode. Costs are in usual questions.

    Attributes:
        scale: [episode]: the rate of its best items.
        rates: [episode, rate].
        total: [episode]: the divergence of all its unused items.
    """

    def __init__(self, costs: Costs, size: int) -> None:
        self._passage_of, self._slots = costs.passage_of, np.arange(size)[:, None]
        self._own, self._shared = costs.divisors / costs.usual, costs.shared / costs.usual
        self._reading = costs.reading / costs.usual
        self._members = np.eye(len(costs.reading))[costs.passage_of]  # [item, passage]
        self._divergences = np.zeros((size, len(costs.own)))
        self._surpluses = np.zeros((size, len(costs.reading), len(_RATES)))
        self.scale, self.total = np.ones(size), np.ones(size)
        self.rates = np.ones((size, len(_RATES)))

    def start(self, slots: Ints, divergences: Floats) -> None:
        """Take each item's divergence in new episodes, as [episode, item]."""
        best = np.sort(divergences / self._shared)[:, -_BEST_ITEMS:]
        self.scale[slots], self.total[slots] = best.mean(axis=1) + 1e-4, divergences.sum(axis=1)
        self._divergences[slots], self.rates[slots] = divergences, self.scale[slots, None] * _RATES
        surpluses = divergences[..., None] - self._own[:, None] * self.rates[slots, None]
        self._surpluses[slots] = self._members.T @ surpluses.clip(0)

    def use(self, items: Ints) -> None:
        """Take away one item from each episode."""
        slots, items = self._slots, items[:, None]
        self._surpluses[slots, self._passage_of[items]] -= self._surpluses_of(items)
        self.total -= self._divergences[slots, items][:, 0]

    def surpluses(self, is_read: Bools, shortlists: Ints) -> tuple[Floats, Floats]:
        """Return the surplus of what is paid for, and of the rest, each [episode, case, rate].

        Case 0 is the present, and case k follows the k-th item of the shortlist.
        """
        is_paid = (is_read | (self._reading == 0))[..., None]
        net = (self._surpluses - self._reading[:, None] * self.rates[:, None]).clip(0) * ~is_paid
        paid = (self._surpluses * is_paid).sum(axis=1, keepdims=True)
        unread = net.sum(axis=1, keepdims=True)
        opened = self._slots, self._passage_of[shortlists]
        added = (self._surpluses * ~is_paid)[opened] - self._surpluses_of(shortlists)
        return np.hstack([paid, paid + added]).clip(0), np.hstack([unread, unread - net[opened]])

    def _surpluses_of(self, items: Ints) -> Floats:
        costs = self._own[items, None] * self.rates[:, None]
        return np.asarray((self._divergences[self._slots, items, None] - costs).clip(0))
