"""The kinds of observation. docs/reference/tasks.md lists their entries."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from qenv.bank.shelf import BANK_SIZE, LARGEST, TRAITS, Shelf
from qenv.engine import step
from qenv.engine.offer import BankOffer, Offer, SampledOffer, ShortlistOffer
from qenv.engine.shortlist import description, features
from qenv.engine.shortlist.sampling import Sample
from qenv.engine.spending import Spending
from qenv.kernels.features import HEAD
from qenv.kernels.state import BINS, NO_ANSWER, State, Tables
from qenv.problem import Problem, costs_of
from qenv.support.arrays import Floats, Ints


class Observed(Protocol):
    """What is observed. An ``Evidence`` is one."""

    problem: Problem
    tables: Tables
    state: State
    offer: Offer
    spending: Spending | None

    def describe(self, slots: Ints, shortlists: Ints) -> Floats: ...

    def features(self, slots: Ints, sample: Sample) -> Floats: ...


class Observation(ABC):
    is_written_by_the_step = False  # quicker, since the step has just computed the likelihood
    starts_alike = True  # whether every episode's first observation is the same
    offer = Offer  # which says what an action means

    def bounds(self, problem: Problem) -> tuple[float, float]:
        return -1.0, 1.0

    @abstractmethod
    def size(self, problem: Problem) -> int: ...

    @abstractmethod
    def of(self, evidence: Observed, slots: Ints) -> Floats: ...

    def write_passages(self, evidence: Observed, slots: Ints, out: Floats) -> None:  # noqa: B027
        """Write to these slots' rows what it shows of the passages, which the step cannot."""


class Summary(Observation):
    """The posterior, the time, each test's progress, and the state of any passages."""

    is_written_by_the_step = True

    def size(self, problem: Problem) -> int:
        passages = len(costs.passages) if (costs := costs_of(problem)) else 0
        return HEAD + BINS + 2 * len(problem.cuts) + 2 * passages

    def of(self, evidence: Observed, slots: Ints) -> Floats:
        out = np.empty((len(slots), self.size(evidence.problem)), np.float32)
        step.observe(evidence.tables, evidence.state, slots, out)
        if evidence.spending and (count := len(evidence.spending.costs.passages)):
            out[:, -2 * count :] = _passages(evidence.spending, slots)
        return out

    def write_passages(self, evidence: Observed, slots: Ints, out: Floats) -> None:
        if evidence.spending and (count := len(evidence.spending.costs.passages)):
            out[slots, -2 * count :] = _passages(evidence.spending, slots)


def _passages(spending: Spending, slots: Ints) -> Floats:
    """Return whether each passage has been read, and then the share of its items answered."""
    shares = spending.answered[slots, :-1] / spending.costs.sizes[:-1]
    return np.hstack([spending.is_read[slots, :-1], shares])


class Counts(Summary):
    """How often each level has had each answer, and which tests have passed."""

    def bounds(self, problem: Problem) -> tuple[float, float]:
        return 0.0, problem.cap

    def size(self, problem: Problem) -> int:
        return 2 * (problem.questions.count + len(problem.cuts))


class Last(Observation):
    """The last action and its score, each scaled to [−1, 1]. Both are 0 at first."""

    def size(self, problem: Problem) -> int:
        return 2

    def of(self, evidence: Observed, slots: Ints) -> Floats:
        status, out = evidence.state.status[slots], np.empty((len(slots), 2), np.float32)
        action = evidence.problem.questions.centred(status["action"])
        out[:, 0] = np.where(status["asked"] > 0, action, 0)
        share = status["answer"] / evidence.problem.questions.max_score(status["action"])
        out[:, 1] = np.where(status["answer"] == NO_ANSWER, 0, 2 * share - 1)
        return out


class LastOneHot(Observation):
    """The last action, one-hot, and then its answer as 1 or −1. All are 0 at first."""

    def size(self, problem: Problem) -> int:
        return problem.questions.count + 1

    def of(self, evidence: Observed, slots: Ints) -> Floats:
        status = evidence.state.status[slots]
        out = np.zeros((len(slots), self.size(evidence.problem)), np.float32)
        has_begun = status["asked"] > 0
        out[np.arange(len(slots)), status["action"].astype(np.intp)] = has_begun
        out[:, -1] = np.where(has_begun, 2 * status["answer"] - 1, 0)
        return out


class WholeBank(Observation):
    """The summary, and then the description of each item in the episode's bank."""

    starts_alike, offer = False, BankOffer

    def bounds(self, problem: Problem) -> tuple[float, float]:
        return -LARGEST, LARGEST

    def size(self, problem: Problem) -> int:
        return Summary().size(problem) + BANK_SIZE * TRAITS

    def of(self, evidence: Observed, slots: Ints) -> Floats:
        shelf = evidence.problem.bank
        assert isinstance(shelf, Shelf)
        items = shelf.descriptions[evidence.offer.shortlists(slots)]
        return np.hstack([Summary().of(evidence, slots), items.reshape(-1, BANK_SIZE * TRAITS)])


class Shortlist(Observation):
    """The features of each item on a shortlist of right-or-wrong items."""

    starts_alike, offer = False, ShortlistOffer

    def size(self, problem: Problem) -> int:
        return description.SIZE

    def of(self, evidence: Observed, slots: Ints) -> Floats:
        return evidence.describe(slots, evidence.offer.shortlists(slots))


class Features(Observation):
    """The features of each item on a shortlist that suits any bank, and is partly random."""

    starts_alike, offer = False, SampledOffer

    def size(self, problem: Problem) -> int:
        return features.SIZE

    def of(self, evidence: Observed, slots: Ints) -> Floats:
        assert isinstance(evidence.offer, SampledOffer)
        return evidence.features(slots, evidence.offer.offered(slots))


OBSERVATIONS = {
    "summary": Summary(),
    "counts": Counts(),
    "last": Last(),
    "last-one-hot": LastOneHot(),
    "bank": WholeBank(),
    "hand": Shortlist(),
    "features": Features(),
}
Cards = Shortlist  # the name that pickles from 0.2.0 use


def observation_size(problem: Problem) -> int:
    return OBSERVATIONS[problem.observation].size(problem)
