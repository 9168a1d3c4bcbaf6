"""What every kind of question has in common. Code that varies with the kind belongs here."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete, Space
from numpy.typing import ArrayLike

from qenv.errors import BadAction, InputError
from qenv.models import Model, check_model
from qenv.questions.interval import Interval
from qenv.support.arrays import Array, Bools, Floats, Ints

SHORTLIST = 12  # the questions on a shortlist


class Questions(ABC):
    """What can be asked. A *level* is what the model takes, an *action* is what the environment
    takes, and a *choice* is a position on the menu.

    The methods here suit a finite menu, whose choices are its actions.

    Attributes:
        model: h(level, ability).
        menu: Every level, or a fine sample of an interval. A bank's levels are its positions.
        difficulties: The menu as people read it.
        offered: The levels that a design may use: the menu, or the whole interval.
        given: The problem's ``levels``, checked.
        label: Such as "13 levels".
        kind: "levels", "interval" or "items", for tables that are keyed by it.
        used_up: Whether asking a question uses it up.
        has_shortlist: Whether an action is a place on a shortlist, and not the question itself.
        on_a_line: Whether the levels are points of a scale, with more levels between them.
        count: The number of actions; 0 for an interval's continuum.
        supply: How many questions one candidate can be asked.
        ids: The items' names. Levels have none.
    """

    kind: str
    used_up, has_shortlist, on_a_line = False, False, True
    action_type: type = np.int64
    supply: float = math.inf
    ids: tuple[str, ...] = ()
    given: tuple[float, ...] | Interval | None = None

    def __init__(self, model: Model, menu: Floats) -> None:
        menu.flags.writeable = False
        self.model, self.menu, self.difficulties = model, menu, menu
        self.offered: Floats | Interval = menu
        self.count, self.label = len(menu), f"{len(menu)} {self.kind}"

    @cached_property
    def max_scores(self) -> Ints:
        """The highest score of each question on the menu: 1, unless it has partial credit."""
        return np.ones(len(self.menu), np.int64)

    @cached_property
    def top_score(self) -> int:
        """The highest score that any question has."""
        return int(self.max_scores.max())

    def max_score(self, actions: Any) -> Any:
        """Return the highest score of the questions that these actions asked."""
        return self.max_scores[np.asarray(actions, np.intp)] if self.top_score > 1 else 1

    def action_space(self) -> Space[Any]:
        return Discrete(self.count)

    def checked(self, actions: ArrayLike, count: int) -> Array:
        """``count`` actions as a flat array. The kernels trust their indices, so all pass here."""
        try:
            actions = np.asarray(actions)
        except ValueError as error:
            raise BadAction(f"expected {count} action(s), not lists of unequal lengths") from error
        if actions.size != count:
            raise BadAction(f"expected {count} action(s), not an array of shape {actions.shape}")
        return self._checked(actions.ravel())

    def masks(self, available: Bools) -> Bools:
        """Which actions can still give evidence."""
        return available

    def rows(self, actions: Array) -> Ints:
        """Return the row of a step's tables that each action asks."""
        return actions

    def centred(self, actions: Floats) -> Floats:
        """Scale actions to [−1, 1]."""
        return 2 * actions / max(self.count - 1, 1) - 1

    def level_count(self, delta: float) -> int:
        """Return the paper's m, the number of levels."""
        return len(self.menu)

    def require_items(self, message: str, error: type[InputError] = InputError) -> None:
        """Raise the error, unless these questions are a bank's items."""
        raise error(message)

    def levels(self, actions: ArrayLike) -> Floats:
        """The levels that these actions ask."""
        return self.menu[np.asarray(actions, np.intp)]

    def actions(self, levels: Floats) -> Array:
        """Return the actions that ask these levels, which must be on offer."""
        return self._rising[np.searchsorted(self.menu[self._rising], levels)]

    def choose(self, choices: Ints) -> Array:
        """Return the actions that ask these entries of the menu."""
        return choices

    def from_shortlist(self, shortlists: Ints, places: Ints) -> Array:
        """Return the actions that ask the question at one place on each shortlist."""
        return self.choose(shortlists[np.arange(len(places)), places])

    def choose_best(self, scores: Floats, available: Bools) -> Array:
        """For each row, return the action that asks the available entry with the highest score."""
        scores = np.where(available, scores, -np.inf)
        # Ties go to the first, whatever BLAS's rounding, which varies with the size of the batch.
        top = scores.max(axis=1, keepdims=True)
        return self.choose((scores >= top - 1e-10 * np.abs(top)).argmax(axis=1))

    def draw(self, shares: Floats, available: Bools) -> Array:
        """The actions that lie these shares of the way through the available ones."""
        return (shares * self.count).astype(np.int64)

    def nearest(self, difficulty: float, available: Bools) -> Array:
        """For each row, the available action that is nearest to a difficulty."""
        return self.choose_best(-np.abs(self.difficulties - difficulty)[None], available)

    def difficulty(self, action: float) -> float:
        """The level that an action asks; on a bank, the item's difficulty."""
        return float(self.difficulties[int(action)])

    def item(self, action: float) -> str | None:
        """The id of the item that an action asks."""
        return None

    def name(self, level: float) -> str:
        return f"level {level:.4g}"

    def easiest(self, ability: float) -> float:
        return float(self.menu[self.model.log_chances(self.menu, ability)[0].argmin()])

    def best_mean(self, values: Floats, questions: int) -> Floats:
        """Return the highest mean of ``values`` that so many of one candidate's questions can have.

        The last axis of ``values`` runs over the menu.
        """
        return np.asarray(values.max(axis=-1))

    def total(self, values: Floats) -> Floats:
        """The sum over all that one candidate can be asked. ``values`` ends with the menu."""
        return np.full(values.shape[:-1], np.inf)

    def ends(self) -> tuple[float, float]:
        """The lowest and the highest level."""
        return float(self.menu.min()), float(self.menu.max())

    def sweep(self, points: int) -> Floats:
        """Levels from the easiest to the hardest, for looking at the model's shape."""
        return np.linspace(*self.ends(), points)

    def check(self, abilities: Floats) -> None:
        """Refuse a model that the guarantee cannot rest on."""
        check_model(self.model, self.menu, abilities)

    @abstractmethod
    def find(self, what: str, given: object) -> tuple[float, str]:
        """The level that a user means by ``given``, and how that was understood if it could be
        in doubt."""

    @cached_property
    def _rising(self) -> Ints:
        """The menu's positions, from the lowest level to the highest."""
        return self.menu.argsort()

    def _checked(self, actions: Array) -> Array:
        if actions.dtype.kind not in "iu":
            raise BadAction(f"an action must be a whole number, not {actions.tolist()[0]!r}")
        if len(actions) and not 0 <= actions.min() <= actions.max() < self.count:
            wrong = actions[(actions < 0) | (actions >= self.count)][0]
            raise BadAction(f"an action must be from 0 to {self.count - 1}, not {wrong}")
        return np.array(actions, np.int64)
