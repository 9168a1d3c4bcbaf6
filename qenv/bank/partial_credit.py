"""A bank with partial credit: items that are scored from 0 to some highest score K.

With D the bank's scale, and steps b₁ to b_K:

    graded response (GRM):              P(score ≥ k) = σ(D a (θ − b_k)), where the steps rise
    generalized partial credit (GPCM):  P(score = k) ∝ exp Σ_{v ≤ k} D a (θ − b_v), in any order

Under both, the likelihood ratio of two abilities is monotone in the score, which the mixture
rule's guarantee needs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qenv.bank import Bank, items_of
from qenv.bank.provenance import Provenance
from qenv.errors import InputError
from qenv.support.arrays import Bools, Floats, Ints
from qenv.support.checks import some

HIGHEST_SCORE = 15  # so that an item's scores fit in one vector of the kernels
# The log chance of a score that an item does not have. It is finite, so that 0 times it is 0.
_IMPOSSIBLE = -1e4


@dataclass(frozen=True, eq=False, init=False, repr=False, kw_only=True)
class PartialCreditBank(Bank):
    """Items with partial credit, mixed freely with right-or-wrong ones.

    ``steps`` is [item, step], padded with NaN. An item with no steps is right or wrong, and has
    the usual a, b, c and d. Any other has at least two, and its b is their mean.
    """

    steps: Floats
    is_graded: Bools  # [item]: whether its model is the GRM, and not the GPCM

    def __init__(self, *, steps: ArrayLike, is_graded: ArrayLike, **options: Any) -> None:
        known = options.pop("_provenance", None)  # which can be matched only once the steps are set
        table = np.array(steps, float)
        counts = np.isfinite(table).sum(axis=1)
        means = np.nansum(table, axis=1) / np.maximum(counts, 1)
        if isinstance(known, Provenance) and "b" in options:
            _check_difficulties(options["b"], means[counts > 0], counts > 0, known)
        for name, usual, own in (("b", 0.0, means), ("c", 0.0, 0.0), ("d", 1.0, 1.0)):
            options[name] = np.where(counts > 0, own, options.get(name, usual))
        super().__init__(**options)
        graded = (counts > 0) & np.asarray(is_graded, bool)
        for fault, items in step_faults(table, graded).items():
            if items.any():
                raise InputError(f"{fault} in items {some(np.array(self.ids)[items])}")
        if not counts.any():
            raise InputError("no item has partial credit")
        table = table[:, : counts.max()].copy()
        table.flags.writeable = False
        vars(self).update(steps=table, is_graded=graded, max_scores=np.maximum(counts, 1))
        self._inherit(known or Provenance(items_of(self)))  # so that a copy can check its b

    def _parameters(self) -> tuple[Floats, ...]:
        return *super()._parameters(), self.steps

    def __call__(self, level: ArrayLike, ability: ArrayLike) -> Floats:
        """Return the expected score, as a share of the item's highest."""
        tops = self.max_scores[np.asarray(level).astype(np.intp)]
        chances = self.chances(level, ability)
        return np.asarray(chances @ np.arange(chances.shape[-1]) / tops)

    def log_chances(self, level: ArrayLike, ability: ArrayLike) -> tuple[Floats, ...]:
        item, ability = np.asarray(level).astype(np.intp), np.asarray(ability, float)
        is_graded, has_steps = self.is_graded[item], self.max_scores[item] > 1
        forms = (is_graded, graded_log_chances), (has_steps & ~is_graded, gpcm_log_chances)
        for chosen, form in forms:
            if chosen.all() and chosen.size:
                return tuple(form(self._logits(item, ability)))
        items, abilities = np.broadcast_arrays(item, ability)
        logs = np.full((self.steps.shape[1] + 1, *items.shape), _IMPOSSIBLE)
        if not has_steps.all():
            logs[:2] = super().log_chances(level, ability)
        for chosen, form in forms:
            if chosen.any():
                own = np.broadcast_to(chosen, items.shape)
                logs[:, own] = form(self._logits(items[own], abilities[own]))
        return tuple(logs)

    def _at_least(self, level: ArrayLike, ability: ArrayLike) -> Floats:
        """Drawing an answer needs no logarithms, and these sums are far quicker without them."""
        item = np.asarray(level).astype(np.intp)
        logits, is_graded = self._logits(item, ability), self.is_graded[item]
        chances = 1 / (1 + np.exp(np.minimum(-logits, 700.0)))  # which is how the GRM is defined
        if not is_graded.all():
            sums = logits.cumsum(axis=0)
            top = sums.max(axis=0, initial=0.0)
            tails = np.exp(sums - top)[::-1].cumsum(axis=0)[::-1]
            chances = np.where(is_graded, chances, tails / (tails[0] + np.exp(-top)))
            plain = super().__call__(item, ability)
            chances[0] = np.where(self.max_scores[item] > 1, chances[0], plain)
        return np.ascontiguousarray(chances.transpose(*range(1, chances.ndim), 0))

    def _logits(self, item: Ints, ability: ArrayLike) -> Floats:
        """Return D a (θ − b_k), with k on a new first axis. Past the last step it is −1e100 D a."""
        ability = np.asarray(ability, float)
        item = np.array(item, ndmin=ability.ndim)  # so that the new axis comes before ability's
        return np.asarray(self.scale * self.a[item] * (ability - self._padded_steps[:, item]))

    @cached_property
    def _padded_steps(self) -> Floats:
        return np.ascontiguousarray(np.nan_to_num(self.steps.T, nan=1e100))


def _check_difficulties(b: ArrayLike, means: Floats, has_steps: Bools, known: Provenance) -> None:
    """Refuse a copy with a new b for an item with steps, since that would change nothing."""
    if np.shape(b) in ((), has_steps.shape):
        given = np.broadcast_to(b, has_steps.shape)[has_steps]
        if not (np.isin(given, known.items.b) | np.isclose(given, means)).all():
            raise InputError("an item's b is the mean of its steps, so replace steps to change it")


def graded_log_chances(logits: Floats) -> Floats:
    """Return the GRM's log chances, by σ(x) − σ(y) = σ(x) σ(−y) (1 − exp(y − x)).

    That form loses nothing to cancellation, however steep the item.
    """
    tail = np.log1p(np.exp(-np.abs(logits)))
    logs = np.zeros((len(logits) + 1, *logits.shape[1:]))
    logs[1:] = np.minimum(logits, 0) - tail
    logs[:-1] -= np.maximum(logits, 0) + tail
    logs[1:-1] += np.log(-np.expm1(np.minimum(np.diff(logits, axis=0), -1e-300)))
    logs[1:][logits < -1e50] = _IMPOSSIBLE
    return logs


def gpcm_log_chances(logits: Floats) -> Floats:
    """Return the GPCM's log chances."""
    logs = np.concatenate([np.zeros_like(logits[:1]), logits.cumsum(axis=0)])
    logs -= logs.max(axis=0)
    logs -= np.log(np.exp(logs).sum(axis=0))
    logs[1:][logits < -1e50] = _IMPOSSIBLE
    return logs


def step_faults(steps: Floats, is_graded: Bools) -> dict[str, Bools]:
    """For each reason that an item's steps cannot be used, return the items that have it."""
    is_given = ~np.isnan(steps)
    counts, has_gap = is_given.sum(axis=1), (is_given[:, 1:] & ~is_given[:, :-1]).any(axis=1)
    return {
        "a missing step": has_gap | np.isinf(steps).any(axis=1),
        "one step alone": counts == 1,
        f"scores above {HIGHEST_SCORE}": counts > HIGHEST_SCORE,
        "graded thresholds that do not rise": is_graded & (np.diff(steps) <= 0).any(axis=1),
    }


def bank_with_steps(*, steps: ArrayLike, is_graded: ArrayLike, **options: Any) -> Bank:
    """Build a bank from items of any kind. An item with one step is the 2PL whose b is that step.

    If no item has more, the result is a plain ``Bank``. ``options`` are as for ``Bank``.
    """
    table = np.array(steps, float)
    has_one = ~np.isnan(table[:, 0]) & np.isnan(table[:, 1:]).all(axis=1)
    options["b"] = np.where(has_one, table[:, 0], options.get("b", np.nan))
    table[has_one] = np.nan
    if np.isnan(table).all():
        return Bank(**options)
    return PartialCreditBank(steps=table, is_graded=is_graded, **options)


def model_names(bank: PartialCreditBank) -> list[str]:
    """Name each item's model: GRM or GPCM, or for a right-or-wrong one 2PL, 3PL or 4PL."""
    kinds = bank.is_graded, bank.max_scores > 1, bank.d < 1, bank.c > 0
    return list(map(str, np.select(kinds, ["GRM", "GPCM", "4PL", "3PL"], "2PL")))
