"""A planner that needs no training. docs/agents.md explains its three terms."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qenv.agents.base import GridAgent, needs_shortlist
from qenv.agents.evidence_cost import EvidenceCost
from qenv.engine.shortlist.selection import TIE
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import add, dot, dot_rows, float32_table, multiply, to_posterior
from qenv.kernels.simd.vectors import WIDTH, broadcast, load, store, total, where
from qenv.kernels.state import RIGHT, WRONG
from qenv.models import log_rows
from qenv.problem import Problem
from qenv.questions import SHORTLIST
from qenv.support.arrays import Array, Floats, Ints
from qenv.support.rows import fill_rows, new_rows
from qenv.view import View, likelihood_of

# One setting for every problem, chosen on the validation seed.
_SLOWEST_TEST_WEIGHT = 2.0
_INFORMATION_WEIGHT, _PRICED_INFORMATION_WEIGHT = 3.0, 2.0
_USEFUL = 0.5  # of the best question's worth
# Nats. An answer that settles a cut empties its other purse, which is then seldom needed.
_MOST_SETBACK = 2.0

_NEGLIGIBLE = 1e-4  # a weight below which a test is not worth working out
_CACHED_EPISODES = 512  # few enough that the temporaries stay in the processor's cache


class _Tables(NamedTuple):
    """In single precision. A question's row is at its entry in ``places``."""

    prior: Floats  # [ability]
    per_nat: Floats  # [test, ability]: the price, in questions
    highest_price: Floats  # [ability]
    overshoot: float
    most_setback: float
    places: Ints
    right: Floats  # [row, ability]
    entropy: Floats  # [row, ability]: of the answer
    nulls: Floats  # [row, answer, test]: the log of its chance at the test's null


class Lookahead(GridAgent):
    """The question that leaves the fewest to ask, given the posterior and the tests so far."""

    def prepare(self, problem: Problem, grid: Floats) -> None:
        prices, prior = EvidenceCost(problem, grid), problem.ability_distribution.prior(grid)
        self._rows = partial(_rows, problem, grid)
        places, rows = new_rows(len(problem.questions.menu), self._rows)
        setback = _MOST_SETBACK if problem.threshold == "betting" else np.inf
        by_ability = map(float32_table, (prior, prices.per_nat, prices.per_nat.max(axis=0)))
        self._tables = _Tables._make((*by_ability, prices.overshoot, setback, places, *rows))

    def choose(self, view: View) -> Array:
        starts = range(0, len(view), _CACHED_EPISODES)
        choices = [self._choices(view[start : start + _CACHED_EPISODES]) for start in starts]
        return self.problem.questions.choose(np.concatenate(choices))

    def _choices(self, view: View) -> Ints:
        tables, questions = self._tables, self.problem.questions
        if needs_shortlist(self.problem):
            candidates = view.hand
        else:
            candidates = np.tile(np.arange(len(questions.menu)), (len(view), 1))
        fill_rows(
            tables.places, (tables.right, tables.entropy, tables.nulls), candidates, self._rows
        )
        posteriors, lacking = likelihood_of(view), view.lacking.reshape(len(view), -1)
        worths: Floats = np.empty(candidates.shape, np.float32)
        spare = np.empty((3, len(tables.prior)), np.float32)
        _worths(tables[:], posteriors, lacking, candidates, spare, worths[0].copy(), worths)
        if candidates.shape[1] > SHORTLIST:
            best = np.sort(np.argsort(-worths, axis=1, kind="stable")[:, :SHORTLIST])
            candidates = np.take_along_axis(candidates, best, axis=1)
            worths = np.take_along_axis(worths, best, axis=1)
        after = view.lacking_after(candidates).reshape(*candidates.shape, 2, -1)
        choices, sums = np.empty(len(view), np.int64), np.empty((2, candidates.shape[1]))
        _choose(tables[:], posteriors, lacking, after, candidates, worths, spare[0], sums, choices)
        return choices


def _rows(problem: Problem, grid: Floats, choices: Ints) -> tuple[Floats, Floats, Floats]:
    model, levels = problem.questions.model, problem.questions.menu[choices]
    logs = log_rows(model, levels, grid)
    chances, nulls = np.exp(logs), np.add.outer(problem.cuts, [-problem.zone, problem.zone])
    right, entropy = float32_table(chances[:, RIGHT]), float32_table(-(chances * logs).sum(axis=1))
    return right, entropy, log_rows(model, levels, nulls.ravel())


@kernel
def _worths(
    arrays: Any,
    posteriors: Floats,
    lacking: Floats,
    candidates: Ints,
    spare: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    """Each candidate's progress on the slowest tests, and its information about the ability.

    ``posteriors`` comes as the likelihoods, and is left as the posteriors.
    """
    tables = _Tables(*arrays)
    slowest, weights, on_entropy = spare[0], spare[1], spare[2]
    for i in range(len(posteriors)):
        posterior = posteriors[i]
        to_posterior(posterior, tables.prior)
        price = dot(posterior, tables.highest_price)
        per_information = _INFORMATION_WEIGHT + _PRICED_INFORMATION_WEIGHT * price
        _start(posterior, per_information, on_entropy, slowest)
        for test in range(len(tables.per_nat)):
            _raise_to(slowest, tables.per_nat[test], _owed(tables, lacking[i, test]))
        dot_rows(posterior, tables.right, tables.places, candidates[i], sums)
        for k in range(len(sums)):
            out[i, k] = per_information * _entropy(sums[k])
        # A question's rate against a null is its cross-entropy there, less its own entropy.
        for test in range(len(tables.per_nat)):
            owed = _owed(tables, lacking[i, test])
            mass, whole = _where_slowest(posterior, tables.per_nat[test], owed, slowest, weights)
            if mass > _NEGLIGIBLE:
                add(on_entropy, weights)
                dot_rows(weights, tables.right, tables.places, candidates[i], sums)
                for k, question in enumerate(candidates[i]):
                    nulls = tables.nulls[np.uint64(tables.places[np.uint64(question)])]
                    out[i, k] -= (
                        sums[k] * nulls[RIGHT, test] + (whole - sums[k]) * nulls[WRONG, test]
                    )
        dot_rows(on_entropy, tables.entropy, tables.places, candidates[i], sums)
        for k in range(len(sums)):
            out[i, k] = max(out[i, k] - sums[k], 0.0)


@kernel
def _choose(
    arrays: Any,
    posteriors: Floats,
    lacking: Floats,
    after: Floats,
    candidates: Ints,
    worths: Floats,
    priced: Floats,
    spare: Floats,
    out: Ints,
) -> None:
    """The best worth, less the expected cost of all that the tests will lack after the answer."""
    tables, scores, if_rights = _Tables(*arrays), spare[0], spare[1]
    for i in range(len(posteriors)):
        scores[:] = 0
        for test in range(len(tables.per_nat)):
            if lacking[i, test] == 0 and _stays_passed(after[i], test):
                continue
            whole = multiply(posteriors[i], tables.per_nat[test], priced)
            dot_rows(priced, tables.right, tables.places, candidates[i], if_rights)
            most = lacking[i, test] + tables.most_setback
            for k in range(len(scores)):
                scores[k] -= _owed(tables, min(after[i, k, WRONG, test], most)) * (
                    whole - if_rights[k]
                )
                scores[k] -= _owed(tables, min(after[i, k, RIGHT, test], most)) * if_rights[k]
        # One answer can lower a statistic on average, so a planner that sees no further would
        # sometimes ask nothing of use for ever. Only questions of some worth may compete.
        least, best, chosen = np.float32(0.0), -np.inf, 0
        for k in range(len(scores)):
            least = max(least, np.float32(_USEFUL) * worths[i, k])
        for k in range(len(scores)):
            score = scores[k] + worths[i, k] if worths[i, k] >= least else -np.inf
            best, chosen = (score + TIE, k) if score > best else (best, chosen)
        out[i] = candidates[i, chosen]


@kernel
def _stays_passed(after: Floats, test: int) -> bool:
    lacking = 0.0
    for k in range(len(after)):
        lacking += after[k, WRONG, test] + after[k, RIGHT, test]
    return lacking == 0


@kernel
def _owed(tables: _Tables, lacking: float) -> float:
    return lacking + tables.overshoot if lacking > 0 else 0.0


@kernel
def _entropy(right: float) -> float:
    """Of an answer that is right with this chance."""
    chances = np.float32(max(right, 1e-30)), np.float32(max(1 - right, 1e-30))
    return -float(chances[0] * np.log(chances[0]) + chances[1] * np.log(chances[1]))


@kernel
def _start(posterior: Floats, factor: float, scaled: Floats, slowest: Floats) -> None:
    for j in range(0, len(scaled), WIDTH):
        store(scaled, j, factor * load(posterior, j))
        store(slowest, j, broadcast(1e-30))


@kernel
def _raise_to(slowest: Floats, per_nat: Floats, owed: float) -> None:
    for j in range(0, len(slowest), WIDTH):
        own, others = broadcast(owed) * load(per_nat, j), load(slowest, j)
        store(slowest, j, where(own > others, own, others))


@kernel
def _where_slowest(
    posterior: Floats, per_nat: Floats, owed: float, slowest: Floats, out: Floats
) -> tuple[float, float]:
    """The posterior, priced, where this test is the slowest. Returns its mass and the sum."""
    masses = sums = broadcast(0)
    for j in range(0, len(out), WIDTH):
        own = where(
            broadcast(owed) * load(per_nat, j) < load(slowest, j), broadcast(0), load(posterior, j)
        )
        priced = _SLOWEST_TEST_WEIGHT * own * load(per_nat, j)
        store(out, j, priced)
        masses, sums = masses + own, sums + priced
    return total(masses), total(sums)
