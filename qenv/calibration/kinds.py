"""What EM must know of a kind of item. Items of one kind have the same curves and scores."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from qenv.support.arrays import Floats, Ints


class Curves(NamedTuple):
    """An item model. All but ``start`` take [item, parameter] and the nodes of ability."""

    start: Callable[[Ints], Floats]  # from [item, score] counts to first parameters
    log_chances: Callable[[Floats, Floats], Sequence[Floats]]  # [score][node, item]
    log_gradients: Callable[[Floats, Floats], Floats]  # [score, node, item, parameter]
    # Given also [score, node, item] counts: the log-likelihood's gradient, and the information.
    derivatives: Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]


class Kind(NamedTuple):
    """Items that are worked on together, so that none pays for scores that only others have."""

    items: Ints | slice
    scores: int  # how many each item has
    size: int  # how many parameters each item has
    curves: Curves

    def own(self, parameters: Floats) -> Floats:
        """Return these items' parameters, from all the items' padded table."""
        return parameters[self.items, : self.size]
