"""The evidence gathered in a batch of episodes. It knows nothing of the candidates."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qenv.bank.family import Pool
from qenv.engine import step
from qenv.engine.enemies import Barred
from qenv.engine.limits import Control
from qenv.engine.observations import OBSERVATIONS
from qenv.engine.preview import previewer
from qenv.engine.shortlist import description, features
from qenv.engine.shortlist.sampling import Sample
from qenv.engine.spending import Spending
from qenv.engine.tables import grid_for, rule_tables_for, tables_for, tables_for_levels, tabulate
from qenv.kernels.draws import OFFER, subkeys, uniform_rows
from qenv.kernels.simd.vectors import WIDTH
from qenv.kernels.state import BAR, EXHAUSTED, NO_ANSWER, RUNNING, STATUS, VALUE, State, Status
from qenv.problem import Problem, costs_of
from qenv.rules import RULES
from qenv.support.arrays import Array, Bools, Floats, Ints, aligned_zeros

UNOBSERVED = np.empty((0, 0), np.float32)
_FIRST_SLOT = np.zeros(1, np.uint64)


class Step(NamedTuple):
    """One question of an episode, for drawing it."""

    level: float  # on a bank, the item's difficulty
    answer: int
    estimate: float  # after the answer
    max_score: int = 1


class Evidence:
    """The likelihoods and tests of ``size`` episodes, each in a numbered slot."""

    barred: Barred | None = None  # unless the problem has enemies
    spending: Spending | None = None  # unless it has costs

    def __init__(self, problem: Problem, size: int, control: Control | None = None) -> None:
        self.problem = problem
        self._rule = RULES[problem.threshold].for_scores(problem.questions.top_score)
        self.tables, (self._arrays, tests) = tables_for(problem), rule_tables_for(problem)
        self._has_missing_rows = self.tables.places.min() < 0
        self.observation = OBSERVATIONS[problem.observation]
        self.state, self._trial, self._first = (self._new_state(n, tests) for n in (size, 1, 1))
        step.starter(self._rule.kernels)(self.tables, self._arrays, self._first, np.arange(1))
        if problem.enemies:
            self.barred = Barred(problem, size)
        if costs := costs_of(problem):
            self.spending = Spending(costs, size)
        self.offer = self.observation.offer(
            problem, self.tables, self.state, control, self.spending
        )
        self.clear(np.arange(size))

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        """Restore a pickle. One from 0.2.0 has other tables, so only its episodes are taken."""
        if "offer" in pickled:
            vars(self).update(pickled)
            return
        old = pickled["state"]
        Evidence.__init__(self, pickled["problem"], len(old.status))
        self.offer.limits = pickled["_limits"]
        self.status[list(old.status.dtype.names)] = old.status
        for ours, theirs in zip(self.state[1:], old[1:], strict=True):
            ours[: len(theirs)] = theirs

    @property
    def status(self) -> Array:
        return self.state.status

    @cached_property
    def grid(self) -> Floats:
        return grid_for(self.problem)

    @cached_property
    def _binned_chances(self) -> Floats:
        return features.chances_for(self.problem)

    def clear(self, slots: Ints) -> None:
        """Forget these slots' episodes."""
        state = self.state
        state.status[slots], state.tests[slots] = self._first.status[0], self._first.tests[0]
        state.log_likelihood[slots], state.counts[slots], state.available[slots] = 0, 0, True
        if self._rule.kernels.depends_on_order:
            state.likelihood[slots] = 1
        if self.barred:
            self.barred.items[slots] = False
        if self.spending:
            self.spending.clear(slots)
        self.offer.renew(slots)

    def copy(self, slots: Ints) -> "Evidence":
        """Return a new batch that holds these slots' evidence, but not their limits."""
        other = Evidence(self.problem, len(slots))
        for theirs, ours in zip(other.state[:-1], self.state[:-1], strict=True):
            theirs[: len(slots)] = ours[slots]
        if other.spending and self.spending:
            for theirs, ours in zip(other.spending.arrays, self.spending.arrays, strict=True):
                theirs[:] = ours[slots]
        return other

    def start(self, slots: Ints, keys: Array) -> None:
        """Draw from each new episode's key which of the bank's items it can ever be asked."""
        self.offer.start(slots, keys)
        if isinstance(bank := self.problem.bank, Pool):
            self.restrict(slots, bank.members(uniform_rows(subkeys(keys, OFFER), bank.draws)))
        if limits := self.offer.limits:
            self.restrict(slots, limits.start(slots, subkeys(keys, OFFER)))

    def restrict(self, slots: Ints, available: Bools) -> None:
        """Take away from each slot the bank's items that are not ``available``."""
        self.state.available[slots] = available = available & self.state.available[slots]
        self.status["left"][slots] = left = available.sum(axis=1, dtype=np.int32)
        self.status["ending"][slots[left == 0]] = EXHAUSTED
        step.starter(self._rule.kernels)(self.tables, self._arrays, self.state, slots)
        self.offer.renew(slots)

    def set_aside(self, slots: Ints, item: int) -> None:
        """Take away an item that was shown but gave no answer, and with it its enemies."""
        self.restrict(slots, self.problem.questions.menu != item)
        self._bar_enemies(slots, np.full(len(slots), item))
        self.offer.renew(slots)

    def record(
        self, slots: Ints, actions: Array, answers: Ints, observations: Floats = UNOBSERVED
    ) -> None:
        """Take one answer in each of these slots, which must all differ.

        If ``observations`` is given, each slot's row of it is brought up to date.
        """
        questions, is_written = self.problem.questions, self.observation.is_written_by_the_step
        record, state = step.recorder(self._rule.kernels), self.state[:]
        written = observations if is_written else UNOBSERVED
        if questions.count:
            self._tabulate(actions)
            record(self.tables[:], self._arrays, state, slots, actions, answers, written)
        else:  # an interval has no table of its levels, so this step gets one of its own
            tables, arrays = tables_for_levels(
                self.problem, self.tables, self._arrays, questions.levels(actions)
            )
            record(tables[:], arrays, state, slots, questions.rows(actions), answers, written)
            self.status["action"][slots] = actions
        if self.barred:
            is_answered = self.status["answer"][slots] != NO_ANSWER
            self._bar_enemies(slots[is_answered], actions[is_answered])
        self.offer.renew(slots, actions)
        if self.spending:
            self.spending.charge(slots, actions, self.status)
            if is_written and len(observations):
                self.observation.write_passages(self, slots, observations)
        if not is_written and len(observations):
            observations[slots] = self.observe(slots)

    def lacking(self, slots: Ints) -> Floats:
        """Return the nats that each test still needs, as [episode, test]."""
        tests = self.state.tests[slots]
        return np.asarray(np.maximum(tests[:, BAR] - tests[:, VALUE], 0.0))

    def preview(self, slots: Ints, choices: Ints) -> Floats:
        """Return ``lacking`` after each answer to each choice: [episode, choice, answer, test]."""
        scores = self.tables.logs.shape[1]
        out = np.empty((*choices.shape, scores, self.state.tests.shape[2]))
        self._tabulate(choices)
        batches = self.state[:], self._trial[:]
        sums = tuple(np.empty((scores - 1, choices.shape[1]), np.float32))
        preview = previewer(self._rule.kernels)
        preview(self.tables[:], self._arrays, *batches, _FIRST_SLOT, slots, choices, sums, out)
        return out

    def describe(self, slots: Ints, shortlists: Ints, after: Floats | None = None) -> Floats:
        """Return the observation of these shortlists. ``after`` is their preview, if known."""
        after = self.preview(slots, shortlists) if after is None else after
        known = self.tables, self.state, self.offer.rankings
        return description.describe(*known, self.problem.threshold, slots, shortlists, after)

    def features(self, slots: Ints, sample: Sample, after: Floats | None = None) -> Floats:
        """Return the features of these shortlists. ``after`` is their preview, if known."""
        after = self.preview(slots, sample.items) if after is None else after
        known = self.problem, self._binned_chances, self.tables, self.state, self.offer.rankings
        return features.describe(*known, slots, sample, after)

    def last_step(self, slot: int) -> Step:
        status = Status(*self.status[slot].item())
        level = self.problem.questions.difficulty(status.action)
        top = int(self.problem.questions.max_score(status.action))
        return Step(level, status.answer, status.estimate, top)

    def observe(self, slots: Ints) -> Floats:
        return self.observation.of(self, slots)

    def likelihood(self, slots: Ints) -> Floats:
        """Return each likelihood over its maximum, as [episode, grid point]."""
        out = np.empty((len(slots), len(self.grid)), np.float32)
        step.write_likelihoods(self.state, slots, out)
        return out

    def _bar_enemies(self, slots: Ints, met: Ints) -> None:
        if self.barred is None:
            return
        lost, status = self.barred.after(slots, met, self.state.available), self.status
        status["left"][slots] -= lost
        slots = slots[(lost > 0) & (status["ending"][slots] == RUNNING)]
        status["ending"][slots[status["left"][slots] == 0]] = EXHAUSTED
        step.starter(self._rule.kernels)(self.tables, self._arrays, self.state, slots)

    def _tabulate(self, choices: Ints) -> None:
        if self._has_missing_rows:
            tabulate(self.problem, self.tables, choices)

    def _new_state(self, size: int, first_tests: Floats) -> State:
        """Return a batch of episodes that have been asked nothing."""
        problem, points, menu = self.problem, len(self.tables.points), self.problem.questions.menu
        status, middle = np.zeros(size, STATUS), sum(problem.ability_range) / 2
        status["left"], status["answer"] = len(menu), NO_ANSWER
        status["estimate"], status["grade"] = middle, problem.grade(middle)
        return State(
            status=status,
            log_likelihood=aligned_zeros((size, points)),
            tests=np.tile(first_tests, (size, 1, 1)),
            available=np.ones((size, len(menu)), bool),
            counts=np.zeros((size, 2 * len(menu) * (problem.observation == "counts")), np.float32),
            likelihood=aligned_zeros((max(size, WIDTH), points), np.float32),
            scratch=aligned_zeros((2 * len(problem.cuts) + 3, WIDTH)),
        )
