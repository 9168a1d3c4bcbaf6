"""What an agent may know about a batch of episodes."""

import copy
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qenv.engine.evidence import Evidence
from qenv.errors import InputError
from qenv.kernels.draws import subkeys, uniforms
from qenv.questions import SHORTLIST
from qenv.support.arrays import Array, Bools, Floats, Ints

_UNOBSERVED = {
    "asked",
    "costs",
    "estimate",
    "hand",
    "lacking",
    "lacking_after",
    "posterior",
    "spent",
}
_LAST = {"last_action", "last_answer"}  # which only these observations show
SHOWING_LAST = ("last", "last-one-hot")


class View:
    """The evidence in some running episodes, one row each. It never holds the true ability.

    Agents are handed views; they do not build them. Each entry is computed when first read.
    """

    _is_held = False  # whether ``held_to`` has made ``available`` a mask over the menu

    def __init__(self, evidence: Evidence, slots: Ints, keys: Array, numbers: Ints) -> None:
        """``keys`` and ``numbers`` have an entry for every slot of the evidence."""
        self._evidence, self._slots, self._keys, self._numbers = evidence, slots, keys, numbers
        self._draws = 0

    def __len__(self) -> int:
        return len(self._slots)

    def __getitem__(self, rows: slice | Ints | Bools) -> "View":
        """Some of the episodes."""
        slots = np.atleast_1d(self._slots[rows])
        part = type(self)(self._evidence, slots, self._keys, self._numbers)
        vars(part).update(_draws=self._draws, _is_held=self._is_held)
        if "available" in vars(self):  # which an agent may have narrowed
            part.available = self.available[rows].reshape(len(part), -1)
        return part

    @cached_property
    def observation(self) -> Floats:
        """What the environment shows, with a row for each episode."""
        return self._evidence.observe(self._slots)

    @cached_property
    def episode(self) -> Ints:
        """A number that stays with the episode, and that no other episode of the run has."""
        return self._numbers[self._slots]

    @cached_property
    def asked(self) -> Ints:
        """The number of questions so far."""
        return self._status("asked")

    @cached_property
    def estimate(self) -> Floats:
        """The likeliest ability; the middle of the range before any answer."""
        return self._status("estimate")

    @cached_property
    def last_action(self) -> Array:
        """The last action, or 0 before the first.

        On a bank it is the item's position, even with a shortlist.
        """
        return self._status("action").astype(self._evidence.problem.questions.action_type)

    @cached_property
    def last_answer(self) -> Ints:
        """The last score. It is 1 for right, 0 for wrong, and −1 for no answer."""
        return self._status("answer")

    @cached_property
    def available(self) -> Bools:
        """Whether each action can be asked, as [episode, action]. Only a bank's items run out."""
        return self._evidence.offer.masks(self._slots)

    @cached_property
    def costs(self) -> Floats:
        """What each action would cost now, with any unread passage, as [episode, action].

        Every action costs 1, unless the problem has costs.
        """
        if not (spending := self._evidence.spending):
            return np.ones(self.available.shape)
        return spending.now(self._slots, self.hand if self._acts_by_place else None)

    @cached_property
    def spent(self) -> Floats:
        """The cost of the questions so far."""
        spending = self._evidence.spending
        return spending.total[self._slots] if spending else self._status("asked").astype(float)

    @property
    def hand(self) -> Ints:
        """A shortlist of twelve good questions, as [episode, place].

        Each is a position in ``problem.questions.menu``. With fewer available, the first repeat.
        With the observation ``bank``, it is the episode's whole bank.
        """
        masks = None if self._acts_by_place else masks_of(self)
        return self._evidence.offer.shortlists(self._slots, masks)

    @cached_property
    def grid(self) -> Floats:
        """The abilities at which ``posterior`` is given."""
        return self._evidence.grid.copy()

    @cached_property
    def posterior(self) -> Floats:
        """The likelihood of each ability of ``grid``, scaled to sum to 1, as [episode, point]."""
        likelihood = self._evidence.likelihood(self._slots).astype(float)
        return np.asarray(likelihood / likelihood.sum(axis=1, keepdims=True))

    @cached_property
    def lacking(self) -> Floats:
        """The evidence still needed to pass each cut, in nats, as [episode, cut, direction].

        Direction 0 is to show that the ability is above the cut, and 1 that it is below.
        """
        return self._evidence.lacking(self._slots).reshape(len(self), -1, 2)

    def lacking_after(self, choices: ArrayLike) -> Floats:
        """Return what ``lacking`` would be after each answer to each of some questions.

        The result is [episode, choice, score, cut, direction]. The scores are wrong and right, or
        with partial credit 0 to the bank's highest. One that an item does not have leaves
        ``lacking`` as it is.

        ``choices`` are positions on the menu: a list for all episodes, or a row for each. The
        stopping rule in force works out each case, and the episodes stay as they are.
        """
        rows, size = np.atleast_2d(np.asarray(choices)), len(self._evidence.problem.questions.menu)
        fits = rows.ndim == 2 and len(rows) in (1, len(self)) and rows.dtype.kind in "iu"
        if not (fits and rows.size and 0 <= rows.min() <= rows.max() < size):
            raise InputError(f"choices must be whole numbers below {size}, a row for each episode")
        rows = np.array(np.broadcast_to(rows, (len(self), rows.shape[1])), np.int64, order="C")
        scores = self._evidence.problem.questions.top_score + 1
        return self._evidence.preview(self._slots, rows).reshape(*rows.shape, scores, -1, 2)

    def uniform(self) -> Floats:
        """Return a new random number in [0, 1) for each episode, whatever batch it is in."""
        self._draws += 1
        return uniforms(subkeys(self._keys[self._slots], self._status("asked")), self._draws)

    @property
    def _acts_by_place(self) -> bool:
        return self._evidence.problem.questions.has_shortlist and not self._is_held

    def _status(self, field: str) -> Array:
        return self._evidence.status[field][self._slots]


def held_to(view: View, offered: Bools) -> View:
    """The view of an agent that chooses from the menu, and may choose only what is ``offered``."""
    narrowed = copy.copy(view)
    vars(narrowed).pop("costs", None)  # which would be those of the places
    narrowed.available, narrowed._is_held = offered, True  # noqa: SLF001
    return narrowed


class Unobserved(InputError):
    """An agent has read a part of the view that its task does not show."""


class _Observed(View):
    def __getattribute__(self, name: str) -> Any:
        if name in _UNOBSERVED or (
            name in _LAST and self._evidence.problem.observation not in SHOWING_LAST
        ):
            raise Unobserved(f"it reads view.{name}, and here it may have only the observation")
        return super().__getattribute__(name)


def observed_only(view: View) -> View:
    """The view with only what the observation shows."""
    return _Observed(view._evidence, view._slots, view._keys, view._numbers)  # noqa: SLF001


def has_no_answer(view: View) -> Bools:
    """Return whether each episode's last answer is missing, as it is before the first question."""
    return np.asarray(view._status("answer") < 0)  # noqa: SLF001


def likelihood_of(view: View) -> Floats:
    """Return ``view.posterior`` before it is scaled to sum to 1, which is quicker."""
    return view._evidence.likelihood(view._slots)  # noqa: SLF001


def masks_of(view: View) -> tuple[Bools, Ints]:
    """Return ``view.available`` for a kernel, with no copy: a table, and each episode's row."""
    if "available" in vars(view):  # which an agent may have narrowed
        return view.available, np.arange(len(view))
    return view._evidence.offer.allowed(view._slots), view._slots  # noqa: SLF001


def unused_of(view: View) -> tuple[Bools, Ints]:
    """Return the unused questions as ``masks_of`` does, with any that are withheld for now."""
    return view._evidence.state.available, view._slots  # noqa: SLF001


def passages_read(view: View) -> Bools:
    """Return whether each passage has been paid for, as [episode, passage]. There are costs."""
    spending = view._evidence.spending  # noqa: SLF001
    assert spending is not None
    return spending.is_read[view._slots]  # noqa: SLF001


def descriptions_of(view: View, shortlists: Ints) -> Floats:
    """Return what the observation ``hand`` would show of these shortlists."""
    return view._evidence.describe(view._slots, shortlists)  # noqa: SLF001


def features_of(view: View) -> tuple[Ints, Floats]:
    """Return shortlists, and what the observation ``features`` would show of them.

    If the problem has that observation, they are its own. Otherwise all their items are strong.
    """
    evidence, slots = view._evidence, view._slots  # noqa: SLF001
    if evidence.problem.observation == "features":
        return view.hand, view.observation
    masks, keys = masks_of(view), np.zeros(len(view), np.uint64)
    sample = evidence.offer.sample(slots, masks, keys, SHORTLIST)
    return sample.items, evidence.features(slots, sample)


class Policy(Protocol):
    """Anything that chooses an action for each episode in a view."""

    def act(self, view: View) -> ArrayLike: ...
