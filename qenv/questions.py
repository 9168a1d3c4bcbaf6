"""The kinds of question: a list of levels, an interval of levels, and a bank's items."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, Space
from numpy.typing import ArrayLike

from qenv.bank import Bank
from qenv.errors import InputError
from qenv.models import Function, Model, check_model
from qenv.support.arrays import Array, Bools, Floats, Ints
from qenv.support.checks import increasing, number, some

SHORTLIST = 12  # the questions in a hand
_MOST_LEVELS = 100_000
_SAMPLED_LEVELS = 77  # an interval's menu


class BadAction(InputError):
    """An action that asks no question."""


@contextmanager
def naming_the_agent(name: str) -> Iterator[None]:
    try:
        yield
    except BadAction as error:
        raise InputError(f"agent {name}: {error}") from error


@dataclass(frozen=True)
class Interval:
    """Every level from ``low`` to ``high``. Actions in [−1, 1] map onto it linearly."""

    low: float
    high: float

    def __post_init__(self) -> None:
        increasing("an interval's ends", (self.low, self.high))

    def level(self, action: ArrayLike) -> Floats:
        share = (np.clip(np.asarray(action, float), -1, 1) + 1) / 2
        return np.asarray(self.low + share * (self.high - self.low))

    def action(self, level: ArrayLike) -> Floats:
        share = (np.asarray(level, float) - self.low) / (self.high - self.low)
        return (2 * share - 1).astype(np.float32)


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
        has_shortlist: Whether an action is a card of a hand that is dealt from the menu.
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

    def levels(self, actions: ArrayLike) -> Floats:
        """The levels that these actions ask."""
        return self.menu[np.asarray(actions, np.intp)]

    def actions(self, levels: Floats) -> Array:
        """The actions that ask these levels, which must be on offer."""
        return np.searchsorted(self.menu, levels)

    def choose(self, choices: Ints) -> Array:
        """The actions that ask these entries of the menu."""
        return choices

    def choose_best(self, scores: Floats, available: Bools) -> Array:
        """For each row, the action that asks the available entry with the highest score."""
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
        """The highest mean that so many questions can have. ``values`` ends with the menu."""
        return np.asarray(values.max(axis=-1))

    def total(self, values: Floats) -> Floats:
        """The sum over all that one candidate can be asked. ``values`` ends with the menu."""
        return np.full(values.shape[:-1], np.inf)

    def ends(self) -> tuple[float, float]:
        """The lowest and the highest level."""
        return float(self.menu[0]), float(self.menu[-1])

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

    def _checked(self, actions: Array) -> Array:
        if actions.dtype.kind not in "iu":
            raise BadAction(f"an action must be a whole number, not {actions.tolist()[0]!r}")
        if len(actions) and not 0 <= actions.min() <= actions.max() < self.count:
            wrong = actions[(actions < 0) | (actions >= self.count)][0]
            raise BadAction(f"an action must be from 0 to {self.count - 1}, not {wrong}")
        return np.array(actions, np.int64)


class Levels(Questions):
    """A list of levels, each of which can be asked any number of times."""

    kind = "levels"

    def __init__(self, model: Model, levels: ArrayLike) -> None:
        self.given = increasing("levels", levels, _MOST_LEVELS)
        super().__init__(model, np.array(self.given))

    def find(self, what: str, given: object) -> tuple[float, str]:
        level = number(what, given, *self.ends())
        nearest = float(self.menu[np.abs(self.menu - level).argmin()])
        if abs(nearest - level) > 1e-9:
            raise InputError(f"{what} must be a level, not {level:g}; the nearest is {nearest:g}")
        return nearest, ""


class Continuum(Questions):
    """Every level of an interval. Agents that work from a table choose among a sample."""

    kind = "interval"
    action_type = np.float64

    def __init__(self, model: Model, interval: Interval) -> None:
        super().__init__(model, np.linspace(interval.low, interval.high, _SAMPLED_LEVELS))
        self.given = self.offered = self._interval = interval
        self.count, self.label = 0, f"levels from {interval.low:g} to {interval.high:g}"

    def action_space(self) -> Space[Any]:
        return Box(-1.0, 1.0, (1,), np.float32)

    def masks(self, available: Bools) -> Bools:
        raise InputError("an interval of levels has no action masks")

    def levels(self, actions: ArrayLike) -> Floats:
        return self._interval.level(actions)

    def actions(self, levels: Floats) -> Array:
        return self._interval.action(levels)[:, None]

    def choose(self, choices: Ints) -> Array:
        return self.actions(self.menu[choices])

    def draw(self, shares: Floats, available: Bools) -> Array:
        return (2 * shares - 1).astype(np.float32)[:, None]

    def nearest(self, difficulty: float, available: Bools) -> Array:
        return self.actions(np.full(len(available), difficulty))

    def difficulty(self, action: float) -> float:
        return float(self.levels(action))

    def find(self, what: str, given: object) -> tuple[float, str]:
        return number(what, given, *self.ends()), ""

    def _checked(self, actions: Array) -> Array:
        if actions.dtype.kind not in "fiu" or not np.isfinite(actions).all():
            raise BadAction(f"an action must be a number in [−1, 1], not {actions[:5]}")
        return actions.astype(float).clip(-1.0, 1.0)


class Items(Questions):
    """A bank's items, each of which can be asked once."""

    kind = "items"
    used_up, on_a_line = True, False

    def __init__(self, bank: Bank) -> None:
        super().__init__(bank, np.arange(len(bank), dtype=float))
        self.difficulties, self.supply = bank.b, len(bank)
        self.ids = bank.ids

    def draw(self, shares: Floats, available: Bools) -> Array:
        unused = available.cumsum(axis=1, dtype=np.int32)
        return np.asarray((unused > (shares * unused[:, -1]).astype(int)[:, None]).argmax(axis=1))

    def item(self, action: float) -> str:
        return self.ids[int(action)]

    def name(self, level: float) -> str:
        return f"item {self.item(level)}"

    def easiest(self, ability: float) -> float:
        return float(self.difficulties.argmin())

    def best_mean(self, values: Floats, questions: int) -> Floats:
        return np.asarray(np.sort(values)[..., -questions:].mean(axis=-1))

    def total(self, values: Floats) -> Floats:
        return np.asarray(values.sum(axis=-1))

    def ends(self) -> tuple[float, float]:
        raise InputError("a bank's items do not lie on a line, so x*(p, u) is not defined")

    def sweep(self, points: int) -> Floats:
        places = np.unique(np.linspace(0, len(self.menu) - 1, max(points, 1_000)).astype(int))
        return np.asarray(self.menu[np.argsort(self.difficulties)[places]])

    def check(self, abilities: Floats) -> None:
        """A bank checked its items when it was built."""

    def find(self, what: str, given: object) -> tuple[float, str]:
        """A number is a position if it can be one. Text is an id, with or without ``id:``."""
        is_text = isinstance(given, str)
        name = str(given) if is_text else f"{number(what, given):.15g}"
        if not is_text and name.isdigit() and int(name) < len(self.menu):
            place, how = int(name), "a position, counted from 0"
            other = f" For item {name}, give id:{name}." * (name in self.ids)
        elif found := [id for id in (name, name.removeprefix("id:")) if id in self.ids]:
            place, how, other = self.ids.index(found[0]), "an id", ""
        else:
            raise InputError(
                f"{what} must be an item's id ({some(self.ids, 3)}) or its position from 0 to "
                f"{len(self.menu) - 1}, and not a difficulty; {name!r} is neither"
            )
        item = f"{self.name(place)}, of difficulty {self.difficulty(place):.3g}"
        return float(place), f"{name} was taken as {how}: {item}.{other}"


class Hand(Items):
    """A bank's items, of which each step offers a few. An action is a card's place in the hand."""

    has_shortlist = True

    def __init__(self, bank: Bank) -> None:
        super().__init__(bank)
        self.count = SHORTLIST


def questions_of(model: Any, levels: Any, has_shortlist: bool = False) -> Questions:
    """The questions that a problem's ``model`` and ``levels`` describe."""
    if not callable(model):
        raise InputError(f"model must be a function h(level, ability), not {model!r}")
    if (levels is None) != isinstance(model, Bank):
        raise InputError("give levels with a response model, and none with a bank")
    if levels is None:
        return Hand(model) if has_shortlist else Items(model)
    if has_shortlist:
        raise InputError("observation 'hand' needs a bank")
    model = model if isinstance(model, Model) else Function(model)
    return Continuum(model, levels) if isinstance(levels, Interval) else Levels(model, levels)
