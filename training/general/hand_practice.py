"""Practice on AnyBank's right-or-wrong banks, described by the observation ``hand``."""

import numpy as np

from qenv.engine.shortlist.description import ITEM_SIZE, STATE_SIZE, squash
from qenv.problem import Problem
from qenv.questions import SHORTLIST
from qenv.support.arrays import Floats, Ints
from qenv.theory.divergences import fisher_information
from qenv.training.general.practice import NEAREST_CUTS, Practice, Shape, Situation

CRITIC_SIZE = 6 + 12 * NEAREST_CUTS  # the entries of ``_critic_inputs``: general, then by cut
SHAPE = Shape(STATE_SIZE, ITEM_SIZE, CRITIC_SIZE, 1.0, 3.0, "cards")


class HandPractice(Practice):
    """Episodes that each have a new bank and candidate."""

    def __init__(self, problem: Problem, size: int, seed: int) -> None:
        self._information = fisher_information(problem, problem.cuts)
        # [slot, cut]: the bank's total information there, and the mean of its best items'.
        self._strength = np.zeros((size, len(problem.cuts), 2))
        super().__init__(problem, size, seed)

    def situation(self) -> Situation:
        evidence, slots, status = self._evidence, self._slots, self._evidence.status
        self._shortlists = shortlists = evidence.offer.shortlists(slots)
        after = evidence.preview(slots, shortlists)
        observation = evidence.describe(slots, shortlists, after)
        cases = evidence.lacking(slots)[:, None], after.reshape(len(slots), 2 * SHORTLIST, -1)
        lacking = np.hstack(cases, dtype=np.float32).reshape(len(slots), 1 + 2 * SHORTLIST, -1, 2)
        left = np.minimum(status["left"], self._problem.cap - status["asked"])
        inputs = self._critic_inputs(lacking, *self._posteriors(shortlists), left)
        right = self._problem.questions.model(shortlists, self._candidates.abilities[:, None])
        goes_on = (lacking[:, 1:, :, 0] * lacking[:, 1:, :, 1]).any(axis=2) & (left > 1)[:, None]
        weights = np.stack([1 - right, right], axis=2) * goes_on.reshape(-1, SHORTLIST, 2)
        later = inputs[:, 1:].reshape(-1, SHORTLIST, 2, CRITIC_SIZE)
        costs = np.ones(shortlists.shape, np.float32)
        return Situation(observation, costs, inputs[:, 0], later, weights.astype(np.float32))

    def _size_up(self, slots: Ints) -> None:
        for slot in slots:
            own = self._information[:, self._evidence.state.available[slot]]
            best = np.sort(own)[:, -8:].mean(axis=1)
            self._strength[slot] = np.transpose([own.sum(axis=1), best])

    def _posteriors(self, shortlists: Ints) -> tuple[Floats, Floats]:
        """The posterior's mean and SD, each [episode, case].

        Case 0 is the present. After it come a wrong and a right answer to each item in turn.
        """
        evidence, tables = self._evidence, self._evidence.tables
        mass = evidence.likelihood(self._slots) * evidence.offer.rankings.prior
        estimates = evidence.status["estimate"][:, None]
        offsets = (evidence.grid - estimates).astype(np.float32)
        powers = np.stack([mass, mass * offsets, mass * offsets**2], axis=2)
        now = powers.sum(axis=1, keepdims=True)
        if_right = tables.right[tables.places[shortlists], : len(evidence.grid)] @ powers
        after = np.stack([now - if_right, if_right], axis=2).reshape(len(shortlists), -1, 3)
        total, first, second = np.moveaxis(np.hstack([now, after]), 2, 0)
        total = np.maximum(total, 1e-6 * total[:, :1])
        variance = np.abs(second / total - (first / total) ** 2)
        return (estimates + first / total).astype(np.float32), np.sqrt(variance + 1e-3)

    def _critic_inputs(self, lacking: Floats, mean: Floats, sd: Floats, left: Ints) -> Floats:
        """[episode, case, entry]: the critic's inputs, shifted and scaled to be of order 1."""
        problem, ability = self._problem, self._candidates.abilities[:, None].astype(np.float32)
        is_after = np.arange(mean.shape[1]) > 0
        asked, left = self._evidence.status["asked"][:, None] + is_after, left[:, None] - is_after
        entries = [
            squash(asked, 20),
            np.log(left + 1.0) - 4,
            problem.threshold == "betting",
            np.log(problem.delta) + 3,
            np.log(sd) + 1,
            squash(np.abs(mean - ability), 0.5),
        ]
        for cut in np.argsort(np.abs(ability - self._cuts))[:, :NEAREST_CUTS].T:
            place = self._cuts[cut, None]
            total, best = self._strength[self._slots, cut].T[..., None]
            side, own = np.where(ability >= place, 1, -1), lacking[self._slots, :, cut]
            # The nats lacking in the test that the true grade needs, and in the opposite one.
            needed, opposite = (np.where(side == s, own[..., 0], own[..., 1]) for s in (1, -1))
            distance, unit = np.abs(ability - place), np.sqrt(best)
            entries += [
                1,
                side,
                squash(distance * unit, 0.5),
                np.log(distance * unit + 0.1),
                np.log(problem.zone * unit + 0.1) + 1,
                np.log(best),
                np.log(total / best) - 3,
                np.minimum(needed, 12) / 3,
                squash(needed, 0.5),
                squash(opposite, 2),
                needed * opposite == 0,
                squash(side * (mean - place), 0.5),
            ]
        inputs = np.zeros((CRITIC_SIZE, *mean.shape), np.float32)
        for row, entry in zip(inputs, entries, strict=False):
            row[:] = entry
        return np.moveaxis(inputs, 0, 2)
