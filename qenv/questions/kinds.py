"""The kinds of question: a list of levels, an interval of levels, and a bank's items."""

import math
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import ArrayLike

from qenv.bank import Bank
from qenv.bank.shelf import BANK_SIZE, Shelf
from qenv.errors import BadAction, InputError
from qenv.models import Function, Model
from qenv.questions.base import SHORTLIST, Questions
from qenv.questions.interval import Interval
from qenv.support.arrays import Array, Bools, Floats, Ints
from qenv.support.checks import increasing, number, some

BEST_ITEMS = 10  # a bank's best item can be asked only once, so its rate is a mean over this many
SHORTLISTED = ("hand", "features")  # the observations whose actions are places on a shortlist
_MOST_LEVELS = 100_000
_SAMPLED_LEVELS = 77  # on an interval's menu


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


class Shuffled(tuple[float, ...]):
    """Levels in the order of their actions, which need not be increasing."""


class ShuffledLevels(Levels):
    """A list of levels in which an action's number says nothing of its level."""

    on_a_line = False

    def __init__(self, model: Model, levels: Shuffled) -> None:
        increasing("levels", sorted(levels), _MOST_LEVELS)
        self.given = levels
        Questions.__init__(self, model, np.array(levels, float))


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

    def rows(self, actions: Array) -> Ints:
        return np.arange(len(actions))

    def centred(self, actions: Floats) -> Floats:
        return actions

    def level_count(self, delta: float) -> int:
        """Return the size of the paper's grid X_δ, ⌈√log(1/δ)⌉."""
        return math.ceil(math.sqrt(-math.log(delta)))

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
        self.ids, self.max_scores = bank.ids, bank.max_scores

    def draw(self, shares: Floats, available: Bools) -> Array:
        unused = available.cumsum(axis=1, dtype=np.int32)
        return np.asarray((unused > (shares * unused[:, -1]).astype(int)[:, None]).argmax(axis=1))

    def require_items(self, message: str, error: type[InputError] = InputError) -> None:
        pass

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
            other = f" For item {name}, give id:{name}." if name in self.ids else ""
        elif found := [id for id in (name, name.removeprefix("id:")) if id in self.ids]:
            place, how, other = self.ids.index(found[0]), "an id", ""
        else:
            raise InputError(
                f"{what} must be an item's id ({some(self.ids, 3)}) or its position from 0 to "
                f"{len(self.menu) - 1}, and not a difficulty; {name!r} is neither"
            )
        item = f"{self.name(place)}, of difficulty {self.difficulty(place):.3g}"
        return float(place), f"{name} was taken as {how}: {item}.{other}"


class Shortlisted(Items):
    """A bank's items, of which each step offers a shortlist. An action is a place on it."""

    has_shortlist = True

    def __init__(self, bank: Bank, places: int = SHORTLIST) -> None:
        super().__init__(bank)
        self.count = places

    def from_shortlist(self, shortlists: Ints, places: Ints) -> Array:
        return places


def questions_of(model: Any, levels: Any, observation: str = "summary") -> Questions:
    """The questions that a problem's ``model`` and ``levels`` describe."""
    has_shortlist = observation in SHORTLISTED
    if not callable(model):
        raise InputError(f"model must be a function h(level, ability), not {model!r}")
    if (levels is None) != isinstance(model, Bank):
        raise InputError("give levels with a response model, and none with a bank")
    if observation == "bank":
        if not isinstance(model, Shelf):
            raise InputError("observation 'bank' is only for the Unseen tasks")
        return Shortlisted(model, BANK_SIZE)
    if levels is None:
        if observation == "hand" and model.max_scores.max() > 1:
            raise InputError(
                "observation 'hand' describes right-or-wrong items, not partial credit; use "
                "'features'"
            )
        return Shortlisted(model) if has_shortlist else Items(model)
    if has_shortlist:
        raise InputError(f"observation {observation!r} needs a bank")
    model = model if isinstance(model, Model) else Function(model)
    if isinstance(levels, Interval):
        return Continuum(model, levels)
    return ShuffledLevels(model, levels) if isinstance(levels, Shuffled) else Levels(model, levels)
