"""The evidence gathered in a batch of episodes. It knows nothing of the candidates."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qenv.bank.family import Family
from qenv.engine import step
from qenv.engine.limits import Control, Limits
from qenv.engine.observations import OBSERVATIONS
from qenv.engine.preview import preview
from qenv.engine.shortlist import description, selection
from qenv.engine.tables import grid_for, tables_for, tables_for_levels, tabulate
from qenv.kernels.draws import OFFER, subkeys, uniform_rows
from qenv.kernels.simd.vectors import WIDTH
from qenv.kernels.state import EXHAUSTED, NO_ANSWER, RUNNING, STATUS, State, Status
from qenv.problem import Problem
from qenv.questions import SHORTLIST
from qenv.rules import RULES, start_tests
from qenv.support.arrays import Array, Bools, Floats, Ints, aligned_zeros
from qenv.support.memo import Memo

_NO_OBSERVATIONS = np.empty((0, 0), np.float32)


class Step(NamedTuple):
    """One question of an episode, as it is drawn."""

    level: float  # on a bank, the item's difficulty
    answer: int
    estimate: float  # after the answer


@lru_cache(maxsize=4)
def _first_tests(problem: Problem) -> Floats:
    tests = RULES[problem.threshold].first_tests(problem)
    start_tests(tables_for(problem), np.ones(len(problem.questions.menu), bool), 0, tests)
    return tests


class Evidence:
    """The likelihoods and tests of ``size`` episodes, each in a numbered slot."""

    def __init__(self, problem: Problem, size: int, control: Control | None = None) -> None:
        self.problem, is_limited = problem, problem.content or problem.max_exposure
        self._limits = Limits(problem, size, control) if is_limited else None
        self.tables, self._rule = tables_for(problem), RULES[problem.threshold]
        # An agent, the step and the info each want these, and both are dear.
        self._offered = Memo(size, len(problem.questions.menu), bool) if is_limited else None
        self._dealt = Memo(size, SHORTLIST, np.int64) if problem.questions.has_shortlist else None
        self._has_gaps = self.tables.places.min() < 0
        self.observation = OBSERVATIONS[problem.observation]
        self._first_tests = _first_tests(problem)
        self.state, self._spare = self._new_state(size), self._new_state(1)
        middle = sum(problem.ability_range) / 2
        first = Status(
            asked=0,
            answered=0,
            left=len(problem.questions.menu),
            action=0.0,
            answer=NO_ANSWER,
            estimate=middle,
            peak=0.0,
            glr=0.0,
            grade=int(problem.grade(middle)),
            ending=RUNNING,
        )
        self._first_status = np.array(first, STATUS)
        self.clear(np.arange(size))

    @property
    def status(self) -> Array:
        return self.state.status

    @cached_property
    def grid(self) -> Floats:
        return grid_for(self.problem)

    @cached_property
    def deck(self) -> selection.Rankings:
        return selection.rankings_for(self.problem)

    def clear(self, slots: Ints) -> None:
        """Start new episodes."""
        state = self.state
        state.status[slots], state.tests[slots] = self._first_status, self._first_tests
        state.log_likelihood[slots], state.counts[slots], state.available[slots] = 0, 0, True
        if self._rule.depends_on_order:
            state.scaled[slots] = 1
        self._forget(slots)

    def copy(self, slots: Ints) -> "Evidence":
        """A new batch that holds these slots' evidence, but not their limits."""
        other = Evidence(self.problem, len(slots))
        kept = ["status", "log_likelihood", "tests", "available", "counts"]
        for name in kept + ["scaled"] * self._rule.depends_on_order:
            getattr(other.state, name)[:] = getattr(self.state, name)[slots]
        return other

    def offer(self, slots: Ints, keys: Array) -> None:
        """Before the first question, draw what each episode's key decides about its questions."""
        if isinstance(bank := self.problem.bank, Family):
            self.restrict(slots, bank.members(uniform_rows(subkeys(keys, OFFER), bank.draws)))
        if self._limits:
            self.restrict(slots, self._limits.start(slots, subkeys(keys, OFFER)))

    def restrict(self, slots: Ints, available: Bools) -> None:
        """Take away from each slot the bank's items that are not ``available``."""
        self.state.available[slots] = available = available & self.state.available[slots]
        self.status["left"][slots] = left = available.sum(axis=1)
        self.status["ending"][slots[left == 0]] = EXHAUSTED
        step.restart(self.tables, self.state, slots)
        self._forget(slots)

    def offered(self, slots: Ints) -> Bools:
        """[slot, entry of the menu]: whether it can be asked now.

        It is the whole batch's table, uncopied, of which only these slots need be up to date.
        """
        state, limits = self.state, self._limits
        if limits is None or self._offered is None:
            return state.available
        return self._offered.table(
            slots, lambda own: limits.mask(own, state.available[own], self.status["asked"][own])
        )

    def screened(self, slots: Ints, items: Array, answers: Ints) -> Ints:
        """The answers, but none for an item that the limits withhold."""
        if self._limits is None:
            return answers
        return np.where(self.offered(slots)[slots, items], answers, NO_ANSWER)

    def masks(self, slots: Ints) -> Bools:
        """[slot, action]: whether it would give evidence."""
        return np.ones((len(slots), SHORTLIST), bool) if self._dealt else self.offered(slots)[slots]

    def hands(self, slots: Ints, masks: tuple[Bools, Ints] | None = None) -> Ints:
        """[slot, card]: the entries of the menu that are worth a closer look.

        ``masks`` is a table of what is offered, and each slot's row in it.
        """
        if masks is None and self._dealt:
            return np.asarray(self._dealt.table(slots, self._deal)[slots])
        return self._deal(slots, masks)

    def describe(self, slots: Ints, hands: Ints) -> Floats:
        after = self.preview(slots, hands)
        return description.describe(self.tables, self.state, self.deck, slots, hands, after)

    def undealt(self, slots: Ints, actions: Array) -> Array:
        """The actions as ``record`` takes them: a card becomes its item."""
        return self.hands(slots)[np.arange(len(slots)), actions] if self._dealt else actions

    def record(
        self, slots: Ints, actions: Array, answers: Ints, observations: Floats = _NO_OBSERVATIONS
    ) -> None:
        """Take one answer in each slot, of which none comes twice. Observations go by slot."""
        questions, is_written = self.problem.questions, self.observation.is_written_by_the_step
        written = observations if is_written else _NO_OBSERVATIONS
        if questions.count:
            self._tabulate(actions)
            step.record(self.tables[:], self.state[:], slots, actions, answers, written)
        else:  # a continuum's rows cannot be tabulated beforehand
            tables = tables_for_levels(self.problem, self.tables, questions.levels(actions))
            step.record(tables[:], self.state[:], slots, np.arange(len(slots)), answers, written)
            self.status["action"][slots] = actions
        if self._limits:
            answered = self.status["answer"][slots] != NO_ANSWER
            self._limits.count(slots[answered], actions[answered])
        self._forget(slots)
        if not is_written and len(observations):
            observations[slots] = self.observe(slots)

    def preview(self, slots: Ints, choices: Ints) -> Floats:
        """[slot, choice, answer, test]: the nats that each test would then lack."""
        out = np.empty((*choices.shape, 2, self.state.tests.shape[2]))
        self._tabulate(choices)
        preview(
            self.tables[:],
            self.state[:],
            slots,
            choices,
            self._spare[:],
            np.empty(choices.shape[1], np.float32),
            out,
        )
        return out

    def last_step(self, slot: int) -> Step:
        status = Status(*self.status[slot].item())
        level = self.problem.questions.difficulty(status.action)
        return Step(level, status.answer, status.estimate)

    def observe(self, slots: Ints) -> Floats:
        return self.observation.of(self, slots)

    def likelihood(self, slots: Ints) -> Floats:
        """[slot, grid point]: over its maximum."""
        out = np.empty((len(slots), len(self.grid)), np.float32)
        step.scale_likelihoods(self.state, slots, out)
        return out

    def _deal(self, slots: Ints, masks: tuple[Bools, Ints] | None = None) -> Ints:
        offered, rows = masks or (self.offered(slots), slots)
        return selection.deal(self.tables, self.state, self.deck, slots, offered, rows)

    def _forget(self, slots: Ints) -> None:
        for memo in self._offered, self._dealt:
            if memo:
                memo.forget(slots)

    def _tabulate(self, choices: Ints) -> None:
        if self._has_gaps:
            tabulate(self.problem, self.tables, choices)

    def _new_state(self, size: int) -> State:
        problem, points = self.problem, len(self.tables.points)
        counted = 2 * problem.questions.count if problem.observation == "counts" else 0
        return State(
            status=np.zeros(size, STATUS),
            log_likelihood=aligned_zeros((size, points)),
            tests=np.zeros((size, *self._first_tests.shape)),
            available=np.ones((size, len(problem.questions.menu)), bool),
            counts=np.zeros((size, counted), np.float32),
            scaled=aligned_zeros(
                (size if self._rule.depends_on_order else WIDTH, points), np.float32
            ),
            spare=aligned_zeros((2 * len(problem.cuts) + 2, WIDTH)),
        )
