"""A family of banks: each episode draws its own from one large pool of items."""

import numpy as np

from qenv.bank import Bank
from qenv.support.arrays import Bools, Floats, Ints

_SLOPES = np.geomspace(0.4, 5.0, 32)
_DIFFICULTIES = np.linspace(-3.5, 3.5, 64) + 1e-3  # off centre, or rounding would rank mirror items
_GUESSING = np.linspace(0.0, 0.3, 4)
# A bank's style. Each trait is drawn evenly between its two ends.
_TRAITS = {
    "size": (80, 301),
    "log_slope": (np.log(1.0), np.log(2.8)),
    "slope_sd": (0.15, 0.45),
    "location": (-1.0, 1.0),
    "location_sd": (0.7, 1.5),
    "guessing": (-0.15, 0.25),  # below 0, the bank has none
}
MOST_DRAWN = 300


class Pool(Bank):
    """All the items of a family of banks."""

    draws: int  # the random numbers that one bank takes

    def members(self, shares: Floats) -> Bools:
        """Return which items are in each bank, as [bank, item], from ``draws`` uniform numbers."""
        raise NotImplementedError


class Family(Pool):
    """A pool with an item at each point of a lattice of slopes, difficulties and guessing."""

    draws = len(_TRAITS) + 3 * MOST_DRAWN

    def __init__(self) -> None:
        a, b, c = (
            axis.ravel() for axis in np.meshgrid(_SLOPES, _DIFFICULTIES, _GUESSING, indexing="ij")
        )
        super().__init__(a=a, b=b, c=c)

    def members(self, shares: Floats) -> Bools:
        """Draw each bank's traits and then its items. An item drawn twice counts once."""
        trait = {
            name: low + (high - low) * shares[:, k, None]
            for k, (name, (low, high)) in enumerate(_TRAITS.items())
        }
        for_a, for_b, for_c = np.split(shares[:, len(_TRAITS) :], 3, axis=1)
        lattice = (
            _nearest(np.log(_SLOPES), trait["log_slope"] + trait["slope_sd"] * _score(for_a)),
            _nearest(_DIFFICULTIES, trait["location"] + trait["location_sd"] * _score(for_b)),
            _nearest(_GUESSING, np.maximum(trait["guessing"], 0) * (0.5 + for_c)),
        )
        items = np.ravel_multi_index(lattice, (len(_SLOPES), len(_DIFFICULTIES), len(_GUESSING)))
        items = np.where(np.arange(1, MOST_DRAWN + 1) <= trait["size"], items, items[:, :1])
        members = np.zeros((len(shares), len(self)), bool)
        np.put_along_axis(members, items, True, axis=1)
        return members


def _score(shares: Floats) -> Floats:
    """Logistic, with mean 0 and standard deviation 1."""
    return np.asarray(np.log((shares + 1e-12) / (1 - shares)) * np.sqrt(3) / np.pi)


def _nearest(axis: Floats, values: Floats) -> Ints:
    return np.asarray(np.rint((values - axis[0]) / (axis[1] - axis[0])).clip(0, len(axis) - 1), int)
