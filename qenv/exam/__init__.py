"""A live exam: the same test, with a real candidate in place of a simulated one."""

import copy
import secrets
from dataclasses import dataclass
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np

from qenv.agents.registry import AgentSource, make_agent
from qenv.engine.candidates import agent_keys, episode_keys
from qenv.engine.evidence import Evidence
from qenv.engine.limits import Control
from qenv.errors import BadAction, InputError, naming_the_agent, warn
from qenv.exam.file import Answered, Asked, SavedControl, SavedExam, Skipped, exam_at, read_exam
from qenv.exam.upgrades import warn_if_regraded, with_saved_cuts, with_saved_minimum
from qenv.fingerprint import CANDIDATES, FREE_FOR_AGENTS, difference, fingerprint
from qenv.kernels.state import CAPPED, DECIDED, EXHAUSTED, RUNNING
from qenv.problem import Problem
from qenv.simulation.exposure import fit_control
from qenv.support.checks import whole
from qenv.support.fixed import Fixed, overridable
from qenv.support.storage import FilePath, damage_errors
from qenv.tasks import task
from qenv.view import Policy, View

_ENDINGS = {RUNNING: None, DECIDED: "decided", EXHAUSTED: "bank exhausted", CAPPED: "cap reached"}
_SLOTS = np.arange(1)
_CONTROLS: WeakKeyDictionary[Problem, dict[object, tuple[object, Control | None]]] = (
    WeakKeyDictionary()
)


@dataclass(frozen=True)
class Question:
    """A question that a live exam wants you to put to the candidate.

    Attributes:
        action: As the environment would take it. On a bank, the item's position.
        level: The level; on a bank, the item's difficulty.
        item: The item's id, on a bank.
    """

    action: int | float
    level: float
    item: str | None


class _Event(NamedTuple):
    question: Question
    asked: int | float  # as the evidence takes it: with a shortlist, the item and not its place
    score: int | None = None  # None until it is answered, and for an item that is set aside


class Exam:
    """A live test of one real candidate.

    Call ``ask``, put the question to the candidate, and ``record`` the answer, until ``finished``.

    Args:
        problem: A problem, or a task's name.
        agent: Whatever ``make_agent`` takes, such as ``"lookahead"``, but not the oracle.
        seed: Fixes the agent's random choices, and which items open when under a limit on
            exposure. By default each exam has its own.

    Attributes:
        problem: The problem. It cannot be assigned.
    """

    problem = Fixed[Problem]()
    _control: Control | None
    _pending: _Event | None
    _has_overrun = False  # only an exam that was graded again can run past its end

    def __init__(
        self, problem: str | Problem, agent: Policy | AgentSource, *, seed: int | None = None
    ) -> None:
        self._prepare(problem, agent, seed)
        if self.problem.max_exposure:
            self._control = _control_for(self.problem, agent, self._agent)
        self._replay([])

    def ask(self) -> Question:
        """Return the next question. It stays the same until its answer is recorded."""
        if self.finished:
            raise InputError(f"the exam is over ({self.ending}): read its grade")
        if self._pending is None:
            view = View(self._evidence, _SLOTS, agent_keys(self._keys), np.array([self._seed]))
            with naming_the_agent(_name_of(self._agent)):
                self._pending = self._chosen(self._agent.act(view))
        return self._pending.question

    def record(
        self, score: bool | float | None = None, *, correct: bool | float | None = None
    ) -> None:
        """Record the answer to the question that was asked.

        Give True or False, or with partial credit the score from 0. A candidate's own pass scores
        0. ``correct`` is another name for ``score``.
        """
        if score is not None and correct is not None:
            raise InputError("give the score or correct, not both")
        self._apply(self._answered(self._waiting(), correct if score is None else score))

    def skip(self) -> None:
        """Set aside the waiting item, because it is broken. It does not count as a question."""
        waiting = self._waiting()
        why = "only a bank's item can be set aside: put another of this level"
        self.problem.questions.require_items(why)
        self._apply(waiting)

    def undo(self) -> None:
        """Take back the last answer, even the one that ended the exam. Its question waits again."""
        answered = [k for k, event in enumerate(self._events) if event.score is not None]
        if not answered:
            raise InputError("there is no answer to take back")
        events = list(self._events)
        last = events.pop(answered[-1])
        self._replay(events)
        self._pending = last._replace(score=None)

    @overridable
    def max_score(self) -> int:
        """The highest score of the question that is waiting. Without partial credit it is 1."""
        return int(self.problem.questions.max_score(self._waiting().asked))

    @property
    def history(self) -> tuple[tuple[Question, int], ...]:
        """Each question so far with its answer, which is True or False, or a score."""
        return tuple((e.question, e.score) for e in self._events if e.score is not None)

    @property
    def skipped(self) -> tuple[Question, ...]:
        """The items that were set aside."""
        return tuple(event.question for event in self._events if event.score is None)

    @property
    def ending(self) -> str | None:
        """None while the exam runs; then "decided", "bank exhausted" or "cap reached"."""
        return _ENDINGS[self._evidence.status["ending"].item()]

    @property
    def finished(self) -> bool:
        """Whether the exam is over, with or without a decision."""
        return self.ending is not None

    @property
    def decided(self) -> bool:
        """Whether the grade carries the guarantee."""
        return self.ending == _ENDINGS[DECIDED]

    @property
    def grade(self) -> int:
        """The grade, counted from 0. Unless ``decided`` is true, it is only a best guess."""
        return int(self._evidence.status["grade"].item())

    @property
    def estimate(self) -> float:
        """The likeliest ability."""
        return float(self._evidence.status["estimate"].item())

    @overridable
    def spent(self) -> float:
        """The cost of the questions answered, with their passages; with no costs, their number."""
        spending = self._evidence.spending
        return float(spending.total.item() if spending else len(self.history))

    def save(self, path: FilePath) -> None:
        """Write the exam to a JSON file, with a warning if that holds another candidate's."""
        ours, theirs = self._as_saved(), exam_at(path)
        if theirs and theirs not in self._stored.values() and not ours.continues(theirs):
            warn(
                f"{path} holds another exam, of {len(theirs.history)} answers, which this replaces"
            )
        ours.write(path)
        self._stored[str(path)] = ours

    @classmethod
    def load(cls, path: FilePath, problem: str | Problem, agent: Policy | AgentSource) -> Self:
        """Resume a saved exam. The file holds no code, so it needs its problem and agent again."""
        exam = cls.__new__(cls)  # since __init__ would fit the control that the file holds
        cls._load(exam, path, problem, agent)
        return exam

    def _load(self, path: FilePath, problem: str | Problem, agent: Any) -> None:
        saved = read_exam(path)
        with damage_errors(path):
            cuts = list(saved.problem["cuts"])
        self._prepare(with_saved_cuts(task(problem), cuts, path), agent, 0)
        minimum = saved.problem.get("min_questions")
        vars(self)["problem"] = with_saved_minimum(self.problem, minimum, path)
        with damage_errors(path):
            if why := difference(saved.problem, fingerprint(self.problem), CANDIDATES):
                raise InputError(f"{path} was saved from a different problem: {why}")
            try:
                self._resume(saved)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
        self._stored[str(path)] = saved
        fewest = self.problem.min_questions
        if fewest and len(self.history) >= fewest and not saved.early_passes_lapse:
            # Its tests then moved as they do with no minimum, so that gives its old result.
            before = copy.copy(self)
            vars(before)["problem"] = self.problem.replace(min_questions=None)
            Exam._replay(before, self._events)
            was, now = (own.grade if own.decided else None for own in (before, self))
            warn_if_regraded(was, now, path)

    def _prepare(self, problem: str | Problem, agent: Any, seed: int | None) -> None:
        self.problem = problem = task(problem)
        is_built = hasattr(agent, "act") and not isinstance(agent, type)
        self._agent: Policy = agent if is_built else make_agent(agent, problem)
        built_for = fingerprint(getattr(self._agent, "problem", problem))
        if why := difference(built_for, fingerprint(problem), FREE_FOR_AGENTS):
            raise InputError(f"the agent was built for a different problem: {why}")
        # 53 bits, which every JSON reader keeps.
        self._seed = secrets.randbits(53) if seed is None else whole("seed", seed, 0, 2**53)
        self._control = None
        self._stored: dict[str, SavedExam] = {}  # what it last saved to each path, or loaded

    def _replay(self, events: list[_Event]) -> None:
        self._keys = episode_keys(self._seed, 0, 1)
        self._evidence = Evidence(self.problem, 1, self._control)
        self._evidence.start(_SLOTS, self._keys)
        self._events: list[_Event] = []
        self._has_overrun = False
        self._pending = None
        for event in events:
            self._apply(event)

    def _apply(self, event: _Event) -> None:
        self._has_overrun |= self.finished
        if event.score is None:
            self._evidence.set_aside(_SLOTS, int(event.asked))
        else:
            self._evidence.record(_SLOTS, np.array([event.asked]), np.array([int(event.score)]))
        self._events.append(event)
        self._pending = None

    def _waiting(self) -> _Event:
        if self._pending is None:
            raise InputError("no question is waiting for an answer: call ask() first")
        return self._pending

    def _answered(self, event: _Event, score: Any) -> _Event:
        """Give the event its score, if its question has that score."""
        top = int(self.problem.questions.max_score(event.asked))
        is_number = isinstance(score, int | float | np.integer | np.floating | np.bool_)
        if top == 1:
            if not is_number or score not in (0, 1):
                raise InputError(f"an answer must be True or False (or 1 or 0), not {score!r}")
            return event._replace(score=bool(score))
        # True would count as 1, where its author may mean full marks.
        if not is_number or isinstance(score, bool | np.bool_) or score not in range(top + 1):
            item = event.question.item
            raise InputError(f"item {item!r} is scored from 0 to {top}, so not {score!r}")
        return event._replace(score=int(score))

    def _chosen(self, action: Any) -> _Event:
        actions = self.problem.questions.checked(action, 1)
        event = self._event(
            actions.item(), self._evidence.offer.questions_for(_SLOTS, actions).item()
        )
        item, offered = event.question.item, self._evidence.offer.allowed(_SLOTS)[0]
        if item and not offered[int(event.asked)]:
            is_used = any(item == other.question.item for other in self._events)
            fault = "was chosen twice" if is_used else "is not on offer"
            raise BadAction(f"item {item!r} {fault}; an agent must heed view.available")
        return event

    def _event(self, action: int | float, asked: int | float) -> _Event:
        questions = self.problem.questions
        return _Event(Question(action, questions.difficulty(asked), questions.item(asked)), asked)

    def _as_saved(self) -> SavedExam:
        history, skipped = list[Answered](), list[Skipped]()
        for question, asked, score in self._events:
            if score is None:
                skipped.append(Skipped(**vars(question), after=len(history)))
            else:
                is_full = bool(score == self.problem.questions.max_score(asked))
                kept = int(score) if self.problem.questions.top_score > 1 else None
                history.append(Answered(**vars(question), correct=is_full, score=kept))
        fitted = self._control
        control = SavedControl(fitted.prices.tolist(), fitted.pace) if fitted else None
        pending = Asked(**vars(self._pending.question)) if self._pending else None
        lapse = bool(self.problem.min_questions) and not self._has_overrun
        return SavedExam(
            dict(fingerprint(self.problem)), self._seed, history, pending, skipped, control, lapse
        )

    def _resume(self, saved: SavedExam) -> None:
        self._seed = whole("seed", saved.seed, 0, 2**53)
        items, is_limited = len(self.problem.questions.menu), (self.problem.max_exposure or 1) < 1
        if len(saved.control.prices if saved.control else []) != items * is_limited:
            raise ValueError("its exposure control does not fit the bank")
        if saved.control:
            self._control = Control(np.array(saved.control.prices), saved.control.pace)
        self._replay([])
        # An item that was set aside after k answers comes before answer k.
        entries: list[tuple[float, Asked]] = [(own.after - 0.5, own) for own in saved.skipped]
        may_overrun = bool(self.problem.min_questions) and not saved.early_passes_lapse
        for _, entry in sorted([*entries, *enumerate(saved.history)], key=lambda pair: pair[0]):
            event = self._reopened(entry, may_overrun)
            if isinstance(entry, Answered):
                event = self._answered(event, entry.correct if entry.score is None else entry.score)
            self._apply(event)
        if saved.pending and not (may_overrun and self.finished):
            self._pending = self._reopened(saved.pending, may_overrun=False)

    def _reopened(self, entry: Asked, may_overrun: bool) -> _Event:
        if self.finished and not may_overrun:
            raise ValueError("it has a question after the exam's end")
        questions = self.problem.questions
        action = questions.checked(entry.action, 1).item()
        event = self._event(
            action, questions.ids.index(entry.item) if questions.has_shortlist else action
        )
        if event.question.item != entry.item:
            raise InputError(f"the exam asked item {entry.item!r}, which the bank has renamed")
        if entry.item is not None and not self._evidence.state.available[0, int(event.asked)]:
            raise ValueError(f"it has item {entry.item!r} twice, or after its enemy")
        return event


def _name_of(agent: object) -> str:
    acting = getattr(agent, "__wrapped__", agent)
    return getattr(acting, "__name__", type(acting).__name__)


def _control_for(problem: Problem, source: object, agent: Policy) -> Control | None:
    """Fitted once for a problem and an agent, however many candidates sit the exam."""
    fitted = _CONTROLS.setdefault(problem, {})
    key = source if isinstance(source, str) else id(source)
    if key not in fitted:
        with naming_the_agent(_name_of(agent)):  # the source is kept, so that its id stays its own
            fitted[key] = source, fit_control(problem, lambda view, _: agent.act(view))
    return fitted[key][1]
