"""Which questions each episode may be asked now, and which question an action means.

The *menu* is the list of all the problem's questions.
"""

from functools import cached_property

import numpy as np

from qenv.bank.shelf import BANK_SIZE, Shelf
from qenv.engine.limits import Control, Limits
from qenv.engine.shortlist import sampling, selection
from qenv.engine.shortlist.gains import GainTables
from qenv.engine.spending import Spending
from qenv.errors import warn
from qenv.kernels.draws import OFFER, SHORTLISTS, subkeys, uniform_rows
from qenv.kernels.state import NO_ANSWER, State, Tables
from qenv.problem import Problem
from qenv.questions import SHORTLIST
from qenv.support.arrays import Array, Bools, Ints
from qenv.support.memo import Memo

Masks = tuple[Bools, Ints]  # a table over the menu, and each episode's row in it


class Offer:
    """Offers the unused questions that the limits allow. An action is the question itself."""

    _has_warned = False  # of an episode that cannot reach its minimum length

    def __init__(
        self,
        problem: Problem,
        tables: Tables,
        state: State,
        control: Control | None,
        spending: Spending | None,
    ) -> None:
        self._problem, self._tables, self._state, size = problem, tables, state, len(state.status)
        self._spending = spending
        is_limited = problem.content or problem.max_exposure
        self.limits = Limits(problem, size, control) if is_limited else None
        # An agent, the step and the info each want the mask, which is slow to work out.
        self._allowed = Memo(size if is_limited else 0, len(problem.questions.menu), bool)

    @cached_property
    def rankings(self) -> selection.Rankings:
        return selection.rankings_for(self._problem)

    @cached_property
    def gains(self) -> GainTables:
        return sampling.gains_for(self._problem)

    @cached_property
    def _places(self) -> Ints:
        return self.gains.items.argsort()

    def allowed(self, slots: Ints) -> Bools:
        """Return whether each question can be asked now, as [slot, question].

        This is the whole batch's table, uncopied. Only the rows of these slots are up to date.
        """
        state, limits = self._state, self.limits
        if limits is None:
            return state.available
        return self._allowed.table(
            slots, lambda own: limits.mask(own, state.available[own], state.status["asked"][own])
        )

    def screened(self, slots: Ints, items: Array, answers: Ints) -> Ints:
        """Return the answers, with NO_ANSWER for any item that the limits withhold."""
        if self.limits is None:
            return answers
        return np.where(self.allowed(slots)[slots, items], answers, NO_ANSWER)

    def masks(self, slots: Ints) -> Bools:
        """Return whether each action would give evidence, as [episode, action]."""
        return np.asarray(self.allowed(slots)[slots])

    def questions_for(self, slots: Ints, actions: Array) -> Array:
        """Return the questions that these actions ask, as ``Evidence.record`` takes them."""
        return actions

    def shortlists(self, slots: Ints, masks: Masks | None = None) -> Ints:
        """Return each episode's shortlist, chosen within ``masks`` or else from all on offer."""
        allowed, rows = masks or (self.allowed(slots), slots)
        return selection.choose(self._tables, self._state, self.rankings, slots, allowed, rows)

    def sample(self, slots: Ints, masks: Masks, keys: Array, strong: int) -> sampling.Sample:
        """Return shortlists of so many strong items, and others that are drawn by these keys."""
        spending = self._spending
        is_read = spending.is_read[slots] if spending else np.zeros((len(slots), 1), bool)
        known = self.gains, self._places, self._state
        return sampling.sample(*known, is_read, slots, masks, keys, strong)

    def start(self, slots: Ints, keys: Array) -> None:
        """Take note of new episodes' random keys."""

    def renew(self, slots: Ints, asked: Array | None = None) -> None:
        """Take note that these episodes have changed, and count any questions just asked."""
        if self.limits:
            self._allowed.forget(slots)
            if asked is not None:
                is_answered = self._state.status["answer"][slots] != NO_ANSWER
                self.limits.count(slots[is_answered], asked[is_answered])
        if (minimum := self._problem.min_questions) and self._problem.bank and not self._has_warned:
            self._warn_if_short(slots, minimum)

    def _warn_if_short(self, slots: Ints, minimum: int) -> None:
        """Catch what a problem's own checks cannot see: the items that one candidate has."""
        status = self._state.status
        if (status["answered"][slots] + status["left"][slots] < minimum).any():
            self._has_warned = True
            warn(
                f"a candidate has too few items left to reach min_questions, {minimum:,}, so that "
                "test ends undecided, and others may"
            )


class BankOffer(Offer):
    """Offers the unused items of one bank from a shelf. An action is a place in that bank."""

    @cached_property
    def _items(self) -> Ints:
        return np.tile(np.arange(BANK_SIZE), (len(self._state.status), 1))

    def start(self, slots: Ints, keys: Array) -> None:
        shelf = self._problem.bank
        assert isinstance(shelf, Shelf)
        self._items[slots] = shelf.items(uniform_rows(subkeys(keys, OFFER), shelf.draws))

    def masks(self, slots: Ints) -> Bools:
        return np.asarray(self.allowed(slots)[slots[:, None], self._items[slots]])

    def questions_for(self, slots: Ints, actions: Array) -> Array:
        return np.asarray(self._items[slots, actions])

    def shortlists(self, slots: Ints, masks: Masks | None = None) -> Ints:
        return super().shortlists(slots, masks) if masks else self._items[slots]


class ShortlistOffer(Offer):
    """Offers only the shortlist. An action is a place on it."""

    @cached_property
    def _shortlists(self) -> Memo:
        return Memo(len(self._state.status), SHORTLIST, np.int64)

    def masks(self, slots: Ints) -> Bools:
        return np.ones((len(slots), SHORTLIST), bool)

    def questions_for(self, slots: Ints, actions: Array) -> Array:
        return np.asarray(self.shortlists(slots)[np.arange(len(slots)), actions])

    def shortlists(self, slots: Ints, masks: Masks | None = None) -> Ints:
        if masks:
            return super().shortlists(slots, masks)
        return np.asarray(self._shortlists.table(slots, self._draw_up)[slots])

    def renew(self, slots: Ints, asked: Array | None = None) -> None:
        super().renew(slots, asked)
        self._shortlists.forget(slots)

    def _draw_up(self, slots: Ints) -> Ints:
        return super().shortlists(slots)


class SampledOffer(ShortlistOffer):
    """Offers a shortlist of which most is drawn at random, and drawn again after each question."""

    @cached_property
    def _keys(self) -> Array:
        return np.zeros(len(self._state.status), np.uint64)

    @cached_property
    def _sample(self) -> sampling.Sample:
        return sampling.new_sample(len(self._state.status))

    def start(self, slots: Ints, keys: Array) -> None:
        self._keys[slots] = subkeys(keys, SHORTLISTS)
        self.renew(slots)

    def offered(self, slots: Ints) -> sampling.Sample:
        """Return these episodes' shortlists, with what was worked out in choosing them."""
        self._shortlists.table(slots, self._draw_up)
        return sampling.Sample._make(array.take(slots, axis=0) for array in self._sample)

    def _draw_up(self, slots: Ints) -> Ints:
        keys = subkeys(self._keys[slots], self._state.status["asked"][slots])
        drawn = self.sample(slots, (self.allowed(slots), slots), keys, sampling.STRONG)
        for kept, new in zip(self._sample, drawn, strict=True):
            kept[slots] = new
        return drawn.items
