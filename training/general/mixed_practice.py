"""Practice on simulated banks of every kind, described by the observation ``features``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qenv.bank.mixed_family import SCORINGS, TIMINGS, draw_source
from qenv.bank.partial_credit import bank_with_steps
from qenv.costs import even_costs
from qenv.engine.shortlist import features, sampling
from qenv.engine.shortlist.description import squash
from qenv.engine.shortlist.gains import bin_centres
from qenv.errors import noting
from qenv.problem import Problem, costs_of
from qenv.questions import SHORTLIST
from qenv.support.arrays import Bools, Floats, Ints
from qenv.training.general.practice import NEAREST_CUTS, Practice, Shape, Situation
from qenv.training.general.supply import Supply

_CRITIC_SIZE = 7 + 16 * NEAREST_CUTS  # the entries of ``_critic_inputs``: general, then by cut
SHAPE = Shape(features.STATE_SIZE, features.ITEM_SIZE, _CRITIC_SIZE, 0.1, 6.0, "features")
_OVERSHOOT = 0.3  # nats, added to what a test lacks in estimating its cost


def random_practice(options: Mapping[str, Any], size: int, seed: int) -> "MixedPractice":
    """Return a practice on a new bank, in one of the recipe's settings, under a proven rule."""
    rng = np.random.RandomState(seed % 2**32)
    scoring, timing = rng.choice(SCORINGS), rng.choice(TIMINGS, p=options["timings"])
    source = draw_source(rng, scoring, timing, rng.randint(*options["bank_sizes"]))
    bank = bank_with_steps(
        a=source.a * np.exp(rng.uniform(*np.log(options["slope_factors"]))),
        b=source.b,
        c=source.c,
        steps=source.steps,
        is_graded=source.is_graded,
        labels=source.labels(),
    )
    with noting(quietly=True):  # some banks are too weak for their setting, as users' are
        problem = Problem(
            bank,
            distribution="normal",
            threshold=str(rng.choice(["mixture", "betting"])),
            cost="cost",
            passages="passage:reading" if timing == "passages" else None,
            **options["settings"][rng.randint(len(options["settings"]))],
        )
    strong = sampling.STRONG if rng.rand() < options["share_like_transfer"] else SHORTLIST
    return MixedPractice(problem, size, seed, strong)


class MixedPractice(Practice):
    """Episodes on one bank, whose shortlists have so many ``strong`` items."""

    def __init__(self, problem: Problem, size: int, seed: int, strong: int) -> None:
        costs = costs_of(problem) or even_costs(len(problem.questions.menu))
        self._strong, self._rng = strong, np.random.default_rng(seed)
        self._chances = features.chances_for(problem)
        nulls = np.add.outer(problem.cuts, [-problem.zone, problem.zone])[..., None]
        logs = problem.questions.model.log_chances(problem.questions.menu, nulls)
        self._null_logs = np.stack(logs, axis=3)  # [cut, direction, item, score]
        self._supplies = [Supply(costs, size) for _ in problem.cuts[:NEAREST_CUTS]]
        self._nearest = np.zeros((size, len(self._supplies)), int)  # the cuts, the nearest first
        self._true_chances = np.zeros((size, *self._chances.shape[:2]), np.float32)
        super().__init__(problem, size, seed)

    def situation(self) -> Situation:
        evidence, slots, status = self._evidence, self._slots, self._evidence.status
        keys = self._rng.integers(2**63, size=len(slots), dtype=np.uint64)
        masks = evidence.offer.allowed(slots), slots
        sample = evidence.offer.sample(slots, masks, keys, self._strong)
        self._shortlists, after = sample.items, evidence.preview(slots, sample.items)
        scores, tests = after.shape[2:]
        cases = evidence.lacking(slots)[:, None], after.reshape(len(slots), -1, tests)
        lacking = np.hstack(cases, dtype=np.float32).reshape(len(slots), -1, tests // 2, 2)
        inputs = self._critic_inputs(lacking, *self._posteriors(sample), scores)
        goes_on = (lacking[:, 1:, :, 0] * lacking[:, 1:, :, 1]).any(axis=2)
        goes_on = (goes_on & (status["left"] > 1)[:, None]).reshape(-1, SHORTLIST, scores)
        costs = sample.prospects[..., sampling.OWN_COST] + sample.prospects[..., sampling.UNPAID]
        return Situation(
            observation=evidence.features(slots, sample, after),
            costs=costs.astype(np.float32),
            now=inputs[:, 0],
            after=inputs[:, 1:].reshape(-1, SHORTLIST, scores, _CRITIC_SIZE),
            weights=self._true_chances[slots[:, None], sample.items] * goes_on,
        )

    def play(self, chosen: Ints) -> Bools:
        for supply in self._supplies:
            supply.use(self._shortlists[self._slots, chosen])
        return super().play(chosen)

    def _size_up(self, slots: Ints) -> None:
        problem, abilities = self._problem, self._candidates.abilities[slots, None]
        model, menu = problem.questions.model, problem.questions.menu
        logs = np.stack(model.log_chances(menu, abilities), axis=2)
        self._true_chances[slots] = chances = np.exp(logs)
        nearest = np.argsort(np.abs(abilities - self._cuts))[:, :NEAREST_CUTS]
        self._nearest[slots] = nearest
        for supply, cut in zip(self._supplies, nearest.T, strict=True):
            at_null = self._null_logs[cut, (abilities[:, 0] < self._cuts[cut]).astype(int)]
            supply.start(slots, (chances * (logs - at_null)).sum(axis=2).clip(0))

    def _posteriors(self, sample: sampling.Sample) -> tuple[Floats, Floats]:
        """Return the posterior's mean and SD, each [episode, case].

        Case 0 is the present. After it comes each score on each item in turn.
        """
        centres = bin_centres(self._evidence.grid)
        means = sample.masses @ centres[:, None]
        masses, offsets = sample.masses + 1e-12, centres - means  # tiny floats are slow
        powers = np.stack([masses, masses * offsets, masses * offsets**2], axis=2, dtype=np.float32)
        after = self._chances[sample.items].reshape(len(means), -1, len(centres)) @ powers
        sums = np.hstack([powers.sum(axis=1, keepdims=True), after])
        total, first, second = np.moveaxis(sums, 2, 0)
        total = np.maximum(total, 1e-9)
        variance = np.abs(second / total - (first / total) ** 2)
        return (means + first / total).astype(np.float32), np.sqrt(variance + 3e-3)

    def _critic_inputs(self, lacking: Floats, mean: Floats, sd: Floats, scores: int) -> Floats:
        """Return the critic's inputs as [episode, case, entry], scaled to be of order 1."""
        problem, evidence = self._problem, self._evidence
        ability = self._candidates.abilities[:, None].astype(np.float32)
        is_after = np.arange(mean.shape[1]) > 0
        entries = [
            squash(evidence.status["asked"][:, None] + is_after, 20),
            np.log(evidence.status["left"][:, None] + 1.0 - is_after) - 4,
            problem.threshold == "betting",
            problem.passages is not None,
            np.log(problem.delta) + 3,
            np.log(sd) + 1,
            squash(np.abs(mean - ability), 0.5),
        ]
        for supply, cut in zip(self._supplies, self._nearest.T, strict=True):
            place = self._cuts[cut, None].astype(np.float32)
            is_above, own = ability >= place, lacking[self._slots, :, cut]
            # The nats lacking in the test that the true grade needs, and in the opposite one.
            needed = np.where(is_above, own[..., 0], own[..., 1])
            opposite = np.where(is_above, own[..., 1], own[..., 0])
            is_open, distance = needed * opposite > 0, np.abs(ability - place)
            entries += [
                1,
                np.where(is_above, 1, -1),
                (distance + 0.01) / (distance + problem.zone + 0.01),
                np.log(distance + 0.05),
                np.log(supply.scale[:, None]) / 2 + 1,
                np.log(supply.total[:, None].clip(0) + 0.5) - 2,
                np.minimum(needed, 12) / 3,
                squash(needed, 0.5),
                squash(opposite, 2),
                is_open,
                squash(np.where(is_above, mean - place, place - mean), 0.5),
                *(is_open * entry for entry in self._prospects(supply, needed, scores)),
            ]
        inputs = np.zeros((_CRITIC_SIZE, *mean.shape), np.float32)
        for row, entry in zip(inputs, entries, strict=False):
            row[:] = entry
        return np.moveaxis(inputs, 0, 2)

    def _prospects(self, supply: Supply, needed: Floats, scores: int) -> list[Floats]:
        """Return the critic's inputs about what the needed nats would cost, each [episode, case].

        They are that cost with and without more reading, and some surpluses that are paid for.
        """
        spending, size = self._evidence.spending, len(self._slots)
        is_read = spending.is_read if spending else np.zeros((size, 1), bool)
        counts = [1, *[scores] * SHORTLIST]
        paid, unread = (
            np.moveaxis(own, 2, 0).astype(np.float32).repeat(counts, axis=2)
            for own in supply.surpluses(is_read, self._shortlists)
        )
        nats, rates = needed + _OVERSHOOT, supply.rates.T[..., None].astype(np.float32)
        unmet = nats - paid
        costs = [(own / rates).max(axis=0).clip(0) for own in (unmet - unread, unmet)]
        return [*(np.log(cost + 0.5) - 1.5 for cost in costs), *squash(paid[2::2] / nats, 1.0)]
