"""The curves of items with partial credit, in the form in which they are fitted.

Step k has the logit slope · ability + d_k. An item's parameters are its slope, the mean of its
intercepts d_k, and a *spacing* for each pair of neighbouring steps. The GPCM's spacing is
d_k − d_{k+1}. The GRM's is the logarithm of that, so that its thresholds always rise.
"""

from abc import ABC, abstractmethod

import numpy as np

from qenv.bank.partial_credit import gpcm_log_chances, graded_log_chances
from qenv.calibration.curves import INTERCEPT, SLOPE, sigmoid
from qenv.calibration.kinds import Curves
from qenv.support.arrays import Floats, Ints

SPACINGS = slice(2, None)  # of an item's parameters
_EXTRA_ANSWERS = 0.5  # of each score, so that one that no one got has a finite start


class StepModel(ABC):
    """What the GRM and the GPCM share. The items in one call all have the same number of steps."""

    spacing_prior: tuple[float, float]  # a weak one: its mean and standard deviation

    def curves(self) -> Curves:
        return Curves(self.start, self.log_chances, self.log_gradients, self.derivatives)

    def start(self, tally: Ints) -> Floats:
        """Return first parameters, under which ability 0 gets each score as often as it occurs."""
        intercepts, spacings = self._matching(tally + _EXTRA_ANSWERS)
        return np.column_stack([np.ones(len(tally)), intercepts.mean(axis=1), spacings])

    def intercepts(self, parameters: Floats) -> Floats:
        """Return each d_k, as [item, step]."""
        distances, _ = self._distances(parameters[:, SPACINGS])
        return np.asarray(parameters[:, [INTERCEPT]] + distances @ _offsets(parameters).T)

    def intercept_gradients(self, parameters: Floats) -> Floats:
        """Return the gradient of each d_k, as [item, step, parameter]."""
        (items, size), (_, rates) = parameters.shape, self._distances(parameters[:, SPACINGS])
        gradients = np.zeros((items, size - 1, size))
        gradients[..., INTERCEPT] = 1
        gradients[..., SPACINGS] = _offsets(parameters) * rates[:, None]
        return gradients

    def log_chances(self, parameters: Floats, nodes: Floats) -> tuple[Floats, ...]:
        """Return each score's log chance, as [node, item]."""
        return tuple(self._log_chances(self._logits(parameters, nodes)))

    def log_gradients(self, parameters: Floats, nodes: Floats) -> Floats:
        """Return the gradient of each score's log chance, as [score, node, item, parameter]."""
        by_logit = self._by_logit(self._logits(parameters, nodes))
        scores, _, items, steps = by_logit.shape
        by_item = by_logit.reshape(-1, items, steps).swapaxes(0, 1)
        chained = (by_item @ self.intercept_gradients(parameters)).swapaxes(0, 1)
        gradients: Floats = chained.reshape(scores, len(nodes), items, -1)
        gradients[..., SLOPE] = gradients[..., INTERCEPT] * nodes[:, None]
        return gradients

    def derivatives(
        self, parameters: Floats, nodes: Floats, counts: Floats
    ) -> tuple[Floats, Floats]:
        """Return each item's gradient and Fisher information, given [score, node, item] counts."""
        gradients = self.log_gradients(parameters, nodes)
        expected = counts.sum(axis=0) * np.exp(self.log_chances(parameters, nodes))
        by_item = gradients.reshape(-1, *parameters.shape).swapaxes(0, 1)
        weighted = by_item * expected.reshape(-1, len(parameters)).T[..., None]
        return np.einsum("sni,snip->ip", counts, gradients), weighted.swapaxes(1, 2) @ by_item

    def _logits(self, parameters: Floats, nodes: Floats) -> Floats:
        """Return [step, node, item]."""
        intercepts = self.intercepts(parameters).T[:, None]
        return np.ascontiguousarray(parameters[:, SLOPE] * nodes[:, None] + intercepts)

    @abstractmethod
    def _matching(self, tally: Floats) -> tuple[Floats, Floats]:
        """Return the intercepts and spacings that give these shares of scores at ability 0."""

    @abstractmethod
    def _distances(self, spacings: Floats) -> tuple[Floats, Floats]:
        """Return each d_k − d_{k+1}, and its derivative by its spacing."""

    @abstractmethod
    def _log_chances(self, logits: Floats) -> Floats:
        """Return [score, node, item]."""

    @abstractmethod
    def _by_logit(self, logits: Floats) -> Floats:
        """Return each log chance's derivative by each logit, as [score, node, item, step]."""


class Graded(StepModel):
    spacing_prior = 0.0, 2.5

    def _matching(self, tally: Floats) -> tuple[Floats, Floats]:
        below = tally.cumsum(axis=1)
        intercepts = np.log(below[:, -1:] / below[:, :-1] - 1)
        return intercepts, np.log(-np.diff(intercepts))

    def _distances(self, spacings: Floats) -> tuple[Floats, Floats]:
        distances = np.exp(spacings)
        return distances, distances

    def _log_chances(self, logits: Floats) -> Floats:
        return graded_log_chances(logits)

    def _by_logit(self, logits: Floats) -> Floats:
        # A score's chance is σ(x) σ(−y) (1 − exp(y − x)), with x the logit of its own step and y
        # that of the next.
        steps, at_least = np.arange(len(logits)), sigmoid(logits)
        by_own, by_next = 1 - at_least, -at_least
        falls = np.diff(logits[:, :1], axis=0)  # y − x, which is the same at every node
        by_distance = np.exp(falls) / -np.expm1(falls)
        by_own[:-1] += by_distance
        by_next[1:] -= by_distance
        derivatives = np.zeros((len(steps) + 1, *logits.shape[1:], len(steps)))
        derivatives[steps + 1, ..., steps], derivatives[steps, ..., steps] = by_own, by_next
        return derivatives


class GeneralizedPartialCredit(StepModel):
    spacing_prior = 0.0, 5.0

    def _matching(self, tally: Floats) -> tuple[Floats, Floats]:
        intercepts = np.diff(np.log(tally))
        return intercepts, -np.diff(intercepts)

    def _distances(self, spacings: Floats) -> tuple[Floats, Floats]:
        return spacings, np.ones_like(spacings)

    def _log_chances(self, logits: Floats) -> Floats:
        return gpcm_log_chances(logits)

    def _by_logit(self, logits: Floats) -> Floats:
        at_least = np.exp(self._log_chances(logits))[:0:-1].cumsum(axis=0)[::-1]
        is_reached = np.tri(len(logits) + 1, len(logits), -1)  # [score, step]
        return np.asarray(is_reached[:, None, None] - at_least.transpose(1, 2, 0))


def _offsets(parameters: Floats) -> Floats:
    """Return how far a unit of each distance moves each d_k from their mean, as [step, spacing]."""
    steps = parameters.shape[1] - 1
    is_beyond = np.tri(steps, steps - 1, -1)
    return np.asarray(is_beyond.mean(axis=0) - is_beyond)


STEP_MODELS: dict[str, StepModel] = {"GRM": Graded(), "GPCM": GeneralizedPartialCredit()}
