"""The distribution of candidates' abilities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qenv.bank import Bank
from qenv.errors import InputError, warn
from qenv.support.arrays import Array, Floats
from qenv.support.checks import number, positive

_FLOOR = 0.01
_REACH = 4.0  # standard deviations that the ability range spans on each side, unless it is given
_FAR_FROM_CUTS, _FAR_FROM_ITEMS = 4.0, 6.0  # standard deviations
_USUAL_SLOPES = 0.05, 50.0  # logits for each standard deviation; outside these, the units differ


@dataclass(frozen=True)
class Population:
    """Uniform or normal, held to a few stretches of the ability range."""

    stretches: tuple[tuple[float, float], ...]
    normal: bool
    mean: float = 0.0
    sd: float = 1.0

    def quantile(self, share: Floats) -> Floats:
        ends, before = self._masses
        mass = share * before[-1]
        stretch = np.searchsorted(before[1:-1], mass, side="right")
        value: Floats = ends[stretch, 0] + mass - before[stretch]
        if not self.normal:
            return value
        from scipy.special import ndtri  # slow to import, and few callers need it

        return np.asarray(self.mean + self.sd * ndtri(value))

    def spread(self, count: int) -> Floats:
        """Return ``count`` abilities that each stand for an equal share of the population."""
        return self.quantile((np.arange(count) + 0.5) / count)

    def prior(self, abilities: Floats) -> Floats:
        """Return a planner's prior, up to a constant: the density, plus a small floor."""
        inside = np.any([(a <= abilities) & (abilities <= b) for a, b in self.stretches], axis=0)
        scores = (abilities - self.mean) / self.sd
        return _FLOOR + np.where(inside, np.exp(-(scores**2) / 2) if self.normal else 1.0, 0.0)

    @cached_property
    def _masses(self) -> tuple[Array, Array]:
        """The distribution function at each stretch's ends, and the mass before each stretch."""
        ends = np.array(self.stretches)
        if self.normal:
            from scipy.special import ndtr

            ends = ndtr((ends - self.mean) / self.sd)
        return ends, np.concatenate([[0.0], np.cumsum(ends[:, 1] - ends[:, 0])])


def mean_and_sd(population: Any) -> tuple[float, float]:
    """A user's population, checked. None is the standard normal."""
    if population is None:
        return 0.0, 1.0
    if not isinstance(population, list | tuple | np.ndarray) or np.shape(population)[:1] != (2,):
        raise InputError(f"population must be a mean and a standard deviation, not {population!r}")
    return (
        number("the population's mean", population[0]),
        positive("the population's standard deviation", population[1]),
    )


def range_of(population: Any) -> tuple[float, float]:
    """The ability range that goes with a population."""
    mean, sd = mean_and_sd(population)
    return mean - _REACH * sd, mean + _REACH * sd


def warn_if_astray(mean: float, sd: float, cuts: Sequence[float], bank: Bank | None) -> None:
    """Figures for a normal population mean nothing if the test is on another scale."""
    slope = float(np.median(bank.scale * bank.a)) * sd if bank else 1.0
    if np.abs(np.array(cuts) - mean).min() > _FAR_FROM_CUTS * sd:
        fault = "are far from every cut"
    elif bank and np.abs(bank.b - mean).min() > _FAR_FROM_ITEMS * sd:
        fault = "are far from every item's difficulty"
    elif not _USUAL_SLOPES[0] < slope < _USUAL_SLOPES[1]:
        fault = f"seem to be on another scale than the items, whose usual slope is {slope / sd:.2g}"
    else:
        return
    warn(
        f"simulated abilities, with mean {mean:g} and standard deviation {sd:g}, {fault}; give the "
        "population on the test's own scale"
    )
