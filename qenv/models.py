"""Response models: h(x, p), the chance that ability p answers a question of level x rightly."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qenv.errors import InputError
from qenv.support.arrays import Floats
from qenv.support.checks import number, positive

Curves = tuple[Floats, float | Floats, float | Floats]  # logit, guessing and ceiling
_CHUNK = 1_024  # levels checked at once, which bounds the temporaries


class Model(ABC):
    """A response function. Levels and abilities broadcast against each other.

    An answer is a *score*: 0 for wrong and 1 for right, or with partial credit from 0 to the item's
    highest.
    """

    @abstractmethod
    def log_chances(self, level: ArrayLike, ability: ArrayLike) -> tuple[Floats, ...]:
        """Return the log of each score's chance, in a tuple: wrong and then right."""

    def __call__(self, level: ArrayLike, ability: ArrayLike) -> Floats:
        return np.exp(self.log_chances(level, ability)[1])

    def chances(self, level: ArrayLike, ability: ArrayLike) -> Floats:
        """Return each score's chance, along a new last axis. It is 0 above an item's highest."""
        return np.exp(np.stack(self.log_chances(level, ability), axis=-1))

    def divergence(self, level: ArrayLike, ability: ArrayLike, other: ArrayLike) -> Floats:
        """Return the mean evidence that a question gives for ``ability`` against ``other``.

        It is the Kullback-Leibler divergence between the two abilities' distributions of scores,
        in nats. The paper calls it f(x).
        """
        pairs = zip(self.log_chances(level, ability), self.log_chances(level, other), strict=True)
        return np.asarray(np.maximum(sum(np.exp(own) * (own - rival) for own, rival in pairs), 0.0))

    def _at_least(self, level: ArrayLike, ability: ArrayLike) -> Floats:
        return self(level, ability)[..., None]


class Odds(Model):
    """The paper's family h = g(p) / (g(p) + k(x)), known by log g and log k."""

    @abstractmethod
    def _log_g(self, ability: ArrayLike) -> Floats: ...

    @abstractmethod
    def _log_k(self, level: ArrayLike) -> Floats: ...

    def log_chances(self, level: ArrayLike, ability: ArrayLike) -> tuple[Floats, Floats]:
        return _logistic_log_chances(self._log_g(ability) - self._log_k(level))


def log_terms(model: Odds) -> tuple[Callable[[ArrayLike], Floats], Callable[[ArrayLike], Floats]]:
    """The functions log g and log k, which are not part of a model's public face."""
    return model._log_g, model._log_k  # noqa: SLF001


class FourParameter(Model):
    """h = guessing + (ceiling − guessing) σ(logit)."""

    @abstractmethod
    def _curves(self, level: ArrayLike, ability: ArrayLike) -> Curves: ...

    def __call__(self, level: ArrayLike, ability: ArrayLike) -> Floats:
        logit, guessing, ceiling = self._curves(level, ability)
        return guessing + (ceiling - guessing) / (1 + np.exp(np.minimum(-logit, 700.0)))

    def log_chances(self, level: ArrayLike, ability: ArrayLike) -> tuple[Floats, ...]:
        return _logistic_log_chances(*self._curves(level, ability))


@dataclass(frozen=True)
class Ratio(Odds):
    """A response model in which ability p answers level x rightly with chance ``p / (p + x)``.

    More generally the chance is ``g(p) / (g(p) + k(x))``.

    Attributes:
        g: A positive, increasing function of the ability; by default the ability itself.
        k: A positive, increasing function of the level; by default the level itself.
    """

    g: Callable[[Any], Any] = np.positive
    k: Callable[[Any], Any] = np.positive

    def _log_g(self, ability: ArrayLike) -> Floats:
        return np.log(_apply(self.g, ability))

    def _log_k(self, level: ArrayLike) -> Floats:
        return np.log(_apply(self.k, level))


@dataclass(frozen=True)
class Logit(Odds):
    """The paper's logit model of the chance that ability p answers level x rightly.

    That chance is ``exp(b p) / (exp(b p) + exp(a x + c))``.

    Attributes:
        a: How fast the log odds fall with the level.
        b: How fast the log odds rise with the ability.
        c: An amount by which every question is harder, in log odds.
    """

    a: float = 1.0
    b: float = 1.0
    c: float = 0.0

    def __post_init__(self) -> None:
        number("a", self.a, low=0)
        positive("b", self.b)
        number("c", self.c)

    def _log_g(self, ability: ArrayLike) -> Floats:
        return self.b * np.asarray(ability, float)

    def _log_k(self, level: ArrayLike) -> Floats:
        return self.a * np.asarray(level, float) + self.c


@dataclass(frozen=True)
class Logistic(FourParameter):
    """A response model whose questions differ only in their level, which is their difficulty.

    Ability p answers level x rightly with chance
    ``guessing + (ceiling − guessing) σ(slope (p − x))``, where σ is the logistic function.

    Attributes:
        slope: How steeply the chance rises with ability.
        guessing: The chance far below the question's level.
        ceiling: The chance far above it.
    """

    slope: float = 1.0
    guessing: float = 0.0
    ceiling: float = 1.0

    def __post_init__(self) -> None:
        positive("slope", self.slope)
        if number("guessing", self.guessing, 0, 1) >= number("ceiling", self.ceiling, 0, 1):
            raise InputError(f"guessing ({self.guessing}) must be below ceiling ({self.ceiling})")

    def _curves(self, level: ArrayLike, ability: ArrayLike) -> Curves:
        return self.slope * np.subtract(ability, level, dtype=float), self.guessing, self.ceiling


@dataclass(frozen=True)
class Function(Model):
    """A user's own h(x, p)."""

    h: Callable[[Any, Any], Any]

    def __call__(self, level: ArrayLike, ability: ArrayLike) -> Floats:
        return _apply(self.h, level, ability)

    def log_chances(self, level: ArrayLike, ability: ArrayLike) -> tuple[Floats, Floats]:
        chance = self(level, ability)
        return np.log1p(-chance), np.log(chance)


def chances_of_at_least(model: Model, level: ArrayLike, ability: ArrayLike) -> Floats:
    """Return P(score ≥ k) for each k above 0, along a new last axis."""
    return model._at_least(level, ability)  # noqa: SLF001


def log_rows(model: Model, levels: Floats, abilities: Floats) -> Floats:
    """[level, answer, ability]: the log of each answer's chance."""
    return np.stack(model.log_chances(levels[:, None], abilities), axis=1)


def _logistic_log_chances(
    logit: Floats, guessing: float | Floats = 0.0, ceiling: float | Floats = 1.0
) -> tuple[Floats, Floats]:
    """log(1 − h) and log h for the four-parameter curve, however steep."""
    tail = np.log1p(np.exp(-np.abs(logit)))
    wrong, right = -np.maximum(logit, 0) - tail, np.minimum(logit, 0) - tail
    if np.any(guessing) or np.any(ceiling != 1):
        span = np.log(ceiling - guessing)
        with np.errstate(divide="ignore"):
            wrong = np.logaddexp(np.log(1 - ceiling), span + wrong)
            right = np.logaddexp(np.log(guessing), span + right)
    return wrong, right


def check_model(model: Model, levels: Floats, abilities: Floats) -> None:
    """Refuse a model that leaves (0, 1) or falls with ability: the guarantee rests on both."""
    parts = [levels[start : start + _CHUNK] for start in range(0, len(levels), _CHUNK)]
    if max(_greatest_rise(model, part, abilities) for part in parts) <= 0:
        raise InputError("the model must rise with ability, but it is flat at every level")


def _greatest_rise(model: Model, levels: Floats, abilities: Floats) -> float:
    try:
        with np.errstate(all="ignore"):
            wrong, right = model.log_chances(levels[:, None], abilities)
            chances = model(levels[:, None], abilities)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"the model failed when called as h(level, ability): {error}") from error
    for row, column in np.argwhere(~np.isfinite(wrong + right))[:1]:
        raise InputError(
            "the model must lie strictly between 0 and 1, but "
            f"h({levels[row]:g}, {abilities[column]:g}) = {chances[row, column]:g}"
        )
    rises = np.diff(right - wrong)
    for row, column in np.argwhere(rises < -1e-9)[:1]:
        raise InputError(
            f"the model must rise with ability, but at level {levels[row]:g} it falls "
            f"between abilities {abilities[column]:g} and {abilities[column + 1]:g}"
        )
    return float(rises.sum(axis=1).max())


def _apply(function: Callable[..., Any], *arguments: ArrayLike) -> Floats:
    """Call a user's function on arrays, even if it was written for single numbers."""
    arrays = np.broadcast_arrays(*(np.asarray(argument, float) for argument in arguments))
    try:
        return np.broadcast_to(np.asarray(function(*arrays), float), arrays[0].shape)
    except (TypeError, ValueError):
        return np.asarray(np.vectorize(function, otypes=[float])(*arrays))
