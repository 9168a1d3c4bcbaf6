"""A planner that needs no training.

A grade is declared when there is enough evidence at each cut. ``EvidenceCost`` estimates how many
more questions that will take. The planner asks the question with the highest

    progress on the slowest test + information about the ability − expected cost after the answer.

``_score`` computes the first two terms, and ``_choose`` the third. Where questions have costs, it
asks the one with the most of that for its cost, and ``passages.py`` says which passage to read.
docs/theory/agents.md says more.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qenv.agents.base import GridAgent, needs_shortlist, whole_menu
from qenv.agents.passages import costly_shortlists
from qenv.engine.shortlist.evidence_cost import EvidenceCost, remaining_evidence
from qenv.engine.shortlist.gains import GainTables, gain_tables
from qenv.engine.shortlist.selection import TIE
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import Sums, add, dot, dot_rows, float32_table, multiply, to_posterior
from qenv.kernels.simd.vectors import WIDTH, broadcast, load, store, total, where
from qenv.kernels.state import RIGHT, WRONG
from qenv.models import log_rows
from qenv.problem import Problem, costs_of
from qenv.questions import SHORTLIST
from qenv.rules import RULES
from qenv.support.arrays import Array, Floats, Ints
from qenv.support.rows import fill_rows, new_rows
from qenv.view import View, likelihood_of

# The weights are the same for every problem, and were chosen on the validation seed.
_SLOWEST_TEST_WEIGHT = 2.0  # scales the progress on the slowest test
_INFORMATION_WEIGHT = 3.0  # scales the information about the ability
_INFORMATION_COST_WEIGHT = 2.0  # scales that information × the posterior mean of ``most_per_nat``
_LEAST_SCORE_SHARE = 0.5  # a question competes only if it has this share of the best score

_NEGLIGIBLE_MASS = 1e-4  # a test is skipped if it is the slowest on less of the posterior than this
_CACHED_EPISODES = 512  # episodes planned at once, so that the temporaries stay in the cache

# The rows of ``scratch``, [row, ability]: the cost of the slowest test; the weights for the current
# test; and the weights that multiply the answer's entropy.
_SLOWEST, _WEIGHTS, _ON_ENTROPY = range(3)

_remaining = kernel(remaining_evidence)


class _Tables(NamedTuple):
    """What the kernels need of a problem. Question q has row ``places[q]`` of the last three."""

    prior: Floats  # [ability]
    per_nat: Floats  # [test, ability]: the questions that a nat of evidence costs
    most_per_nat: Floats  # [ability]: the highest of those over the tests
    overshoot: float  # nats added to what an unpassed test lacks
    most_setback: float  # the most nats that one answer is counted as taking from a test
    places: Ints  # [question]
    right: Floats  # [row and then answer, ability]: the chance of each answer but the lowest
    entropy: Floats  # [row, ability]: the answer's entropy
    nulls: Floats  # [row, answer, test]: the answer's log chance at the test's null


class Lookahead(GridAgent):
    """The question that leaves the fewest to ask, given the posterior and the tests so far."""

    _heeds_costs = _plans_passages = True
    # If costs differ, a long menu has the first, and a short one the second.
    _gains: GainTables | None = None
    _costs: Floats | None = None  # of each question, in questions of the usual cost

    def prepare(self, problem: Problem, grid: Floats) -> None:
        costs = costs_of(problem)
        costs = costs if costs and self._heeds_costs and not costs.are_even else None
        cost, prior = EvidenceCost(problem, grid, costs), problem.ability_distribution.prior(grid)
        if costs and needs_shortlist(problem):
            self._gains = gain_tables(problem, grid, costs, cost)
        elif costs:
            self._costs = costs.divisors / cost.usual
        self._rows = partial(_rows, problem, grid)
        places, (right, *others) = new_rows(len(problem.questions.menu), self._rows)
        rows = right.reshape(-1, len(grid)), *others
        setback = RULES[problem.threshold].most_setback
        by_ability = map(float32_table, (prior, cost.per_nat, cost.per_nat.max(axis=0)))
        self._tables = _Tables._make((*by_ability, cost.overshoot, setback, places, *rows))

    def choose(self, view: View) -> Array:
        starts = range(0, len(view), _CACHED_EPISODES)
        choices = [self._choices(view[start : start + _CACHED_EPISODES]) for start in starts]
        return self.problem.questions.choose(np.concatenate(choices))

    def _choices(self, view: View) -> Ints:
        """The entry of the menu to ask in each episode."""
        tables, problem = self._tables, self.problem
        posteriors, lacking = likelihood_of(view), view.lacking.reshape(len(view), -1)
        costs: Floats | None
        if self._gains:
            plans = self._plans_passages
            shortlists, costs = costly_shortlists(
                self._gains, view, posteriors, lacking, plans=plans
            )
        else:
            shortlists = view.hand if needs_shortlist(problem) else whole_menu(problem, view)
            costs = None if self._costs is None else self._costs[shortlists]
        by_question = tables.right.reshape(len(tables.places), -1), tables.entropy, tables.nulls
        fill_rows(tables.places, by_question, shortlists, self._rows)
        scores: Floats = np.empty(shortlists.shape, np.float32)
        scratch = np.empty((3, len(tables.prior)), np.float32)
        top = problem.questions.top_score
        sums = tuple(np.empty((top, shortlists.shape[1]), np.float32))
        _score(tables[:], posteriors, lacking, shortlists, scratch, sums, scores)
        if costs is not None:
            scores /= costs
        if shortlists.shape[1] > SHORTLIST:
            best = np.sort(np.argsort(-scores, axis=1, kind="stable")[:, :SHORTLIST])
            shortlists = np.take_along_axis(shortlists, best, axis=1)
            scores = np.take_along_axis(scores, best, axis=1)
            costs = None if costs is None else np.take_along_axis(costs, best, axis=1)
        after = view.lacking_after(shortlists).reshape(*shortlists.shape, top + 1, -1)
        choices, work = np.empty(len(view), np.int64), np.empty((top + 1, shortlists.shape[1]))
        spare = scratch[_WEIGHTS], work[0], tuple(work[RIGHT:])
        _choose(tables[:], posteriors, lacking, after, shortlists, scores, costs, *spare, choices)
        return choices


class Blind(Lookahead):
    """As lookahead, but blind to costs: it counts questions."""

    _heeds_costs = False


class Myopic(Lookahead):
    """As lookahead, but it charges a whole passage to the one question that would open it."""

    _plans_passages = False


def _rows(problem: Problem, grid: Floats, choices: Ints) -> tuple[Floats, Floats, Floats]:
    """These questions' rows of ``right``, ``entropy`` and ``nulls``."""
    model, levels = problem.questions.model, problem.questions.menu[choices]
    logs = log_rows(model, levels, grid)
    chances, nulls = np.exp(logs), np.add.outer(problem.cuts, [-problem.zone, problem.zone])
    width = problem.questions.top_score * len(grid)
    right = float32_table(chances[:, RIGHT:].reshape(len(levels), width))
    entropy = float32_table(-(chances * logs).sum(axis=1))
    return right, entropy, log_rows(model, levels, nulls.ravel())


@kernel
def _score(
    arrays: Any,
    posteriors: Floats,
    lacking: Floats,
    shortlists: Ints,
    scratch: Floats,
    sums: Sums,
    out: Floats,
) -> None:
    """Fill ``out``, [episode, question], with progress plus information, each times its weight.

    Progress is the posterior mean of cost per nat × KL(answer at the ability ‖ answer at the null),
    for the test that will take longest at that ability. Information is the mutual information of
    the answer and the ability, H(E[h]) − E[H(h)], where h is the chances.

    ``posteriors`` holds likelihoods on entry and posteriors on return. ``sums`` is scratch.
    """
    tables = _Tables(*arrays)
    slowest, weights, on_entropy = scratch[_SLOWEST], scratch[_WEIGHTS], scratch[_ON_ENTROPY]
    for i in range(len(posteriors)):
        posterior = posteriors[i]
        to_posterior(posterior, tables.prior)
        cost_per_nat = dot(posterior, tables.most_per_nat)
        per_information = _INFORMATION_WEIGHT + _INFORMATION_COST_WEIGHT * cost_per_nat
        _start_rows(posterior, per_information, on_entropy, slowest)
        for test in range(len(tables.per_nat)):
            remaining = _remaining(lacking[i, test], tables.overshoot)
            _update_slowest(slowest, tables.per_nat[test], remaining)
        dot_rows(posterior, tables.right, tables.places, shortlists[i], sums)
        for k in range(out.shape[1]):
            out[i, k] = per_information * _entropy(sums, k)
        # KL = cross-entropy − entropy. Add each test's cross-entropy here, and collect its weights
        # in ``on_entropy``, so that all the entropy terms are subtracted in one pass at the end.
        for test in range(len(tables.per_nat)):
            per_nat = tables.per_nat[test]
            remaining = _remaining(lacking[i, test], tables.overshoot)
            mass, whole = _where_slowest(posterior, per_nat, remaining, slowest, weights)
            if mass > _NEGLIGIBLE_MASS:
                add(on_entropy, weights)
                dot_rows(weights, tables.right, tables.places, shortlists[i], sums)
                for k, question in enumerate(shortlists[i]):
                    nulls = tables.nulls[np.uint64(tables.places[np.uint64(question)])]
                    logs, rest = 0.0, whole
                    for answer in range(RIGHT, len(sums) + 1):
                        logs += sums[answer - 1][k] * nulls[answer, test]
                        rest -= sums[answer - 1][k]
                    out[i, k] -= logs + rest * nulls[WRONG, test]
        dot_rows(on_entropy, tables.entropy, tables.places, shortlists[i], sums[:1])
        for k in range(out.shape[1]):
            out[i, k] = max(out[i, k] - sums[0][k], 0.0)


@kernel
def _choose(
    arrays: Any,
    posteriors: Floats,
    lacking: Floats,
    after: Floats,
    shortlists: Ints,
    scores: Floats,
    costs: Floats | None,
    weights: Floats,
    totals: Floats,
    parts: Sums,
    out: Ints,
) -> None:
    """Write to ``out`` the question with the highest score less expected cost after the answer.

    ``after`` is [episode, question, answer, test]: the nats that would then be lacking. There are
    scratch arrays: ``weights``, ``totals`` for minus each question's expected cost over all tests,
    and ``parts`` for the share of one test's cost per nat that each answer but the lowest has.

    With ``costs``, [episode, question], the scores have been divided by them already, and so here
    is the saving that each answer is expected to bring.
    """
    tables = _Tables(*arrays)
    for i in range(len(posteriors)):
        totals[:], now = 0, 0.0
        for test in range(len(tables.per_nat)):
            if lacking[i, test] == 0 and _stays_passed(after[i], test, len(parts) + 1):
                continue
            whole = multiply(posteriors[i], tables.per_nat[test], weights)
            dot_rows(weights, tables.right, tables.places, shortlists[i], parts)
            now += whole * _remaining(lacking[i, test], tables.overshoot)
            most = lacking[i, test] + tables.most_setback
            for k in range(len(totals)):
                cost, rest = 0.0, whole
                for answer in range(RIGHT, len(parts) + 1):
                    remaining = _remaining(min(after[i, k, answer, test], most), tables.overshoot)
                    part = parts[answer - 1][k]
                    cost, rest = cost + remaining * part, rest - part
                wrong = _remaining(min(after[i, k, WRONG, test], most), tables.overshoot)
                totals[k] = totals[k] - wrong * rest - cost
        if costs is not None:
            for k in range(len(totals)):
                totals[k] = (now + totals[k]) / costs[i, k]
        # One answer can lower a statistic on average, so a planner that sees no further could
        # ask useless questions for ever. So only questions with a high enough score compete.
        least, best, chosen = np.float32(0.0), -np.inf, 0
        for k in range(len(totals)):
            least = max(least, np.float32(_LEAST_SCORE_SHARE) * scores[i, k])
        for k in range(len(totals)):
            value = totals[k] + scores[i, k] if scores[i, k] >= least else -np.inf
            best, chosen = (value + TIE, k) if value > best else (best, chosen)
        out[i] = shortlists[i, chosen]


@kernel
def _stays_passed(after: Floats, test: int, answers: int) -> bool:
    """Whether the test would lack nothing after any answer to any of the questions."""
    lacking = 0.0
    for k in range(len(after)):
        for answer in range(answers):
            lacking += after[k, answer, test]
    return lacking == 0


@kernel
def _entropy(chances: Sums, k: int) -> float:
    """The entropy of question k's answer, given the chances of all its answers but the lowest."""
    terms, rest = np.float32(0.0), 1.0
    for answer in range(len(chances)):
        chance = np.float32(max(chances[answer][k], 1e-30))
        terms, rest = terms + chance * np.log(chance), rest - chances[answer][k]
    chance = np.float32(max(rest, 1e-30))
    return -float(terms + chance * np.log(chance))


@kernel
def _start_rows(posterior: Floats, factor: float, scaled: Floats, slowest: Floats) -> None:
    """Set ``scaled`` to factor × posterior, and ``slowest`` to just above 0.

    A test that costs nothing is then never the slowest.
    """
    for j in range(0, len(scaled), WIDTH):
        store(scaled, j, factor * load(posterior, j))
        store(slowest, j, broadcast(1e-30))


@kernel
def _update_slowest(slowest: Floats, per_nat: Floats, remaining: float) -> None:
    """At each ability, set slowest = max(slowest, remaining × per_nat)."""
    for j in range(0, len(slowest), WIDTH):
        own, others = broadcast(remaining) * load(per_nat, j), load(slowest, j)
        store(slowest, j, where(own > others, own, others))


@kernel
def _where_slowest(
    posterior: Floats, per_nat: Floats, remaining: float, slowest: Floats, out: Floats
) -> tuple[float, float]:
    """Fill ``out`` with weight × posterior × per_nat where this test is slowest, and else 0.

    Returns the posterior's mass on those abilities, and the sum of ``out``.
    """
    masses = sums = broadcast(0)
    for j in range(0, len(out), WIDTH):
        is_faster = broadcast(remaining) * load(per_nat, j) < load(slowest, j)
        own = where(is_faster, broadcast(0), load(posterior, j))
        weights = _SLOWEST_TEST_WEIGHT * own * load(per_nat, j)
        store(out, j, weights)
        masses, sums = masses + own, sums + weights
    return total(masses), total(sums)
