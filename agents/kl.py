"""The posterior-weighted Kullback-Leibler selector of the testing literature."""

from functools import partial

import numpy as np

from qenv.agents.base import GridAgent, needs_shortlist, whole_menu
from qenv.agents.per_cost import NO_COSTS, PerCost
from qenv.agents.ranking import Ranking
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import dot, float32_table, moments, to_posterior
from qenv.kernels.state import RIGHT, WRONG
from qenv.models import log_rows
from qenv.problem import Problem, costs_of
from qenv.questions import SHORTLIST
from qenv.support.arrays import Array, Floats, Ints
from qenv.support.rows import fill_rows, new_rows
from qenv.view import View, likelihood_of

# To draw up shortlists, a bank or a long menu is ranked beforehand for some normal posteriors.
_CENTRES = 40  # how many means they have, evenly spaced
_WIDTHS = 2.0 ** np.arange(-6, -1)  # their SDs, as shares of the ability range
_TIE = 1e-5  # scores within this relative gap are tied, so that rounding does not decide


class PosteriorKL(GridAgent):
    """The question that best tells the estimate from the rest of the posterior.

    A question's score is the posterior mean, over abilities p, of KL(answer at the estimate ‖
    answer at p).
    """

    _menu = NO_COSTS

    def prepare(self, problem: Problem, grid: Floats) -> None:
        self._rows, self._ranking = partial(_rows, problem, grid), None
        self._places, self._logs = new_rows(len(problem.questions.menu), self._rows)
        self._menu = PerCost(costs_of(problem))
        self._prior = float32_table(problem.ability_distribution.prior(grid))
        if needs_shortlist(problem):
            self._ranking = Ranking(problem, _scores_if_normal(problem))

    def choose(self, view: View) -> Array:
        questions, posteriors = self.problem.questions, likelihood_of(view)
        widths = np.empty(len(view))
        _posteriors(posteriors, self._prior, view.grid, view.estimate, widths)
        if self._ranking:
            rows = self._ranking_rows(view.estimate, widths)
            entries = self._ranking.first(view, rows, SHORTLIST)
        else:
            entries = whole_menu(self.problem, view)
        shortlists = self._menu.questions(entries)
        fill_rows(self._places, self._logs, shortlists, self._rows)
        levels = questions.menu[shortlists]
        logs = np.stack(questions.model.log_chances(levels, view.estimate[:, None]))
        tables, choices = (self._places, self._logs[0]), np.empty(len(view), np.int64)
        costs = self._menu.costs[entries] if len(self._menu.costs) else None
        _choose(*tables, posteriors, shortlists, logs, tuple(np.exp(logs[RIGHT:])), costs, choices)
        return questions.choose(choices)

    def _ranking_rows(self, estimates: Floats, widths: Floats) -> Ints:
        """Each episode's row of the ranking: that of the normal posterior most like its own."""
        low, high = self.problem.ability_range
        centre = np.rint((estimates - low) / (high - low) * (_CENTRES - 1)).astype(np.int64)
        halfway = np.sqrt(_WIDTHS[1:] * _WIDTHS[:-1]) * (high - low)
        return np.asarray(centre * len(_WIDTHS) + halfway.searchsorted(widths))


def _rows(problem: Problem, grid: Floats, choices: Ints) -> tuple[Floats]:
    """[question, answer, ability]: the log chances of these questions, as the only table."""
    model, levels = problem.questions.model, problem.questions.menu[choices]
    return (float32_table(log_rows(model, levels, grid)),)


def _scores_if_normal(problem: Problem) -> Floats:
    """[centre × width, question]: the scores under a normal likelihood, times the prior."""
    low, high = problem.ability_range
    model, menu = problem.questions.model, problem.questions.menu
    centres = np.linspace(low, high, _CENTRES)
    gaps = (centres - centres[:, None])[:, None] / (_WIDTHS[:, None] * (high - low))
    weights = np.exp(-(gaps**2) / 2) * problem.ability_distribution.prior(centres)
    weights /= weights.sum(axis=2, keepdims=True)  # [centre, width, ability]
    scores = np.zeros((_CENTRES, len(_WIDTHS), len(menu)), np.float32)
    for logs in model.log_chances(menu, centres[:, None]):
        for centre, own in enumerate(logs):
            scores[centre] += np.exp(own) * (own - weights[centre] @ logs)
    return scores.reshape(-1, len(menu))


@kernel
def _posteriors(
    likelihoods: Floats, prior: Floats, grid: Floats, estimates: Floats, widths: Floats
) -> None:
    """Turn likelihoods into posteriors in place, and fill ``widths`` with √E[(p − estimate)²]."""
    spacing = grid[1] - grid[0]
    for i in range(len(likelihoods)):
        to_posterior(likelihoods[i], prior)
        _, shift, variance = moments(likelihoods[i], (estimates[i] - grid[0]) / spacing)
        widths[i] = spacing * np.sqrt(variance + shift**2)


@kernel
def _choose(
    places: Ints,
    logs: Floats,
    posteriors: Floats,
    shortlists: Ints,
    at_estimate: Floats,
    chances: tuple[Floats, ...],
    costs: Floats | None,
    out: Ints,
) -> None:
    """Write each episode's highest-scoring question to ``out``. Of a tie, the first wins.

    ``at_estimate`` is [answer, episode, question]: the log chances at the estimate. ``chances`` has
    the chances there, in an array for each answer but the lowest. Scores are divided by
    ``costs``, [episode, question], if there are any.
    """
    for i in range(len(posteriors)):
        posterior = posteriors[i]
        best, out[i] = -np.inf, shortlists[i, 0]
        for k, question in enumerate(shortlists[i]):
            own, score, rest = logs[places[question]], 0.0, 1.0
            for answer in range(RIGHT, len(chances) + 1):
                chance = chances[answer - 1][i, k]
                score += chance * (at_estimate[answer, i, k] - dot(posterior, own[answer]))
                rest -= chance
            score += rest * (at_estimate[WRONG, i, k] - dot(posterior, own[WRONG]))
            if costs is not None:
                score /= costs[i, k]
            if score > best:
                best, out[i] = score + _TIE * abs(score), question
