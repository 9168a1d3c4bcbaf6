"""A problem: the questions, the grades, the candidates and the rule that ends the test."""

import dataclasses
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from logging import WARNING
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qenv.bank import Bank
from qenv.bank.content import Content, content_of
from qenv.bank.enemies import checked_groups
from qenv.bank.expected_scores import expected_share, has_percent
from qenv.bank.family import Pool
from qenv.bank.lengths import check_minimum
from qenv.bank.pass_marks import cuts_from_marks, say_what_cuts_mean
from qenv.costs import Cost, Costs, checked_cost, costs_from
from qenv.errors import InputError, UnknownOption, inform, notes_of
from qenv.population import Population, mean_and_sd, range_of, warn_if_astray
from qenv.questions import SHORTLISTED, Interval, Questions, questions_of
from qenv.rules import RULES
from qenv.support.arrays import Bools, Floats, Ints
from qenv.support.checks import choice, counted, increasing, number, positive, some, whole
from qenv.support.display import Block, Shown
from qenv.theory.caps import Bar, scaled_cap
from qenv.theory.divergences import grade_of

__all__ = [
    "Interval",
    "Problem",
    "bar_of",
    "checked_ability",
    "costs_of",
    "syllabus_of",
]

_DEFAULT_CAP = 10_000
_MOST_CUTS = 100
_OBSERVATIONS = ("summary", "counts", "last", "last-one-hot", "bank", *SHORTLISTED)
_STANDARD_RANGE = range_of(None)


@dataclass(frozen=True)
class Origin:
    """Where a problem's cuts, zone and enemies came from, which their values do not show.

    A copy of the problem inherits it, and compares ``basis`` with its own to see what still holds.
    """

    marks: tuple[float | str, ...] = ()  # the cuts as they were given, if any was in percent
    assumed: tuple[str, ...] = ()  # the fields that a user's bank took from a task
    notes: tuple[str, ...] = ()  # what was said while its file of enemies was read
    basis: Mapping[str, Any] | None = None  # the values that all this is true of: see ``_basis``

    def after(self, changes: Collection[str]) -> "Origin":
        """What still holds once these fields have changed."""
        marks = () if "cuts" in changes or "model" in changes else self.marks
        assumed = tuple(name for name in self.assumed if name not in changes)
        return Origin(marks, assumed, () if "enemies" in changes else self.notes, self.basis)


@dataclass(frozen=True, eq=False)
class Problem(Shown):
    """All that defines a test. It is checked once, when it is built, and cannot be changed.

    Attributes:
        model: The chance of a right answer. Give a model such as ``Logistic``, a ``Bank``, or any
            function of the level and the ability.
        cuts: The abilities that part the grades. Grades count from 0. On a bank a cut may be
            given as a mark, such as ``"70%"``, which becomes the ability that expects it.
        levels: Increasing levels or an ``Interval``. A bank brings its own.
        ability_range: Where abilities and estimates lie. By default, the population's mean ± 4 SD.
        zone: Within this distance of a cut, either neighbouring grade is right.
        delta: The most that the chance of a wrong grade may be.
        threshold: The stopping rule: mixture, betting, paper, heuristic, sprt, glr or ci.
        max_questions: The cap. By default a bank's size, or else 10,000.
        distribution: Of simulated abilities: ``uniform`` or (standard) ``normal``.
        margin: Simulated abilities keep at least this far from every cut.
        ability: If given, every simulated candidate has this ability.
        observation: ``summary``; ``counts`` of each answer at each level; the ``last`` action and
            answer, or ``last-one-hot``; on a bank ``hand`` or ``features``, a shortlist whose
            places are the actions; or on an Unseen task, the whole ``bank``.
        name: A label for tables.
        population: The mean and standard deviation of simulated abilities, which it makes normal.
        min_questions: No decision before this many answers.
        content: ``COLUMN`` or ``COLUMN:AREA=SHARE,...``. Each test keeps to these shares of the
            areas in that column of the bank; by default, to the bank's own.
        max_exposure: The largest share of the candidates that may see any one item.
        enemies: Groups of items' ids. A candidate meets at most one item of each.
        cost: What a question costs, such as its minutes: a column of the bank, a number for each
            question or for all, or a function of the level. By default each costs 1.
        passages: ``COLUMN:COST``. Items with the same entry in that column of the bank share a
            passage, which is paid for once. Its cost is a number, or another column.
    """

    model: Callable[[Any, Any], Any]
    _: KW_ONLY
    cuts: Sequence[float]
    levels: Sequence[float] | Floats | Interval | None = None
    ability_range: tuple[float, float] = _STANDARD_RANGE
    zone: float = 0.0
    delta: float = 0.05
    threshold: str = "mixture"
    max_questions: int | None = None
    distribution: str = "uniform"
    margin: float = 0.0
    ability: float | None = None
    observation: str = "summary"
    name: str = "custom"
    population: tuple[float, float] | None = None
    min_questions: int | None = None
    content: str | None = None
    max_exposure: float | None = None
    enemies: Sequence[Sequence[str]] | None = None
    cost: Cost | None = None
    passages: str | None = None
    # A field, so that ``dataclasses.replace`` passes it on. Only qenv gives it.
    _origin: Origin | None = dataclasses.field(default=None, repr=False)

    def __post_init__(self) -> None:
        choice("distribution", self.distribution, ("uniform", "normal"))
        if self.population is not None:
            vars(self).update(population=mean_and_sd(self.population), distribution="normal")
            if self.ability_range is _STANDARD_RANGE:  # it was not given
                vars(self)["ability_range"] = range_of(self.population)
        ends = _checked_range(self.ability_range)
        marks = tuple(self.cuts) if has_percent(self.cuts) else ()
        cuts = cuts_from_marks(self.bank, marks, ends) if marks else self.cuts
        vars(self).update(
            cuts=increasing("cuts", cuts, _MOST_CUTS),
            ability_range=ends,
            zone=number("zone", self.zone, low=0),
            margin=number("margin", self.margin, low=0),
            delta=positive("delta", self.delta),
        )
        if not 1e-300 <= self.delta < 0.5:
            hint = _delta_hint(self.delta)
            raise InputError(f"delta must be above 0 and below 0.5, not {self.delta:g}{hint}")
        choice("threshold", self.threshold, RULES)
        choice("observation", self.observation, _OBSERVATIONS)
        if self.max_questions is not None:
            vars(self)["max_questions"] = whole("max_questions", self.max_questions)
        self._check_grades()
        self._check_questions()
        self._check_limits()
        self._check_costs()
        if self.distribution == "normal" and self.ability is None:
            warn_if_astray(*mean_and_sd(self.population), self.cuts, self.bank)
        self._update_origin(marks)

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        vars(self).update(pickled)
        if origin_of(self).basis is None:  # 0.3.0 kept none
            with_origin(self, origin_of(self))

    def replace(self, **changes: Any) -> "Problem":
        """Return a copy with some fields changed.

        Unless ``max_questions`` is among them, the cap grows with what a new ``delta``,
        ``threshold`` or ``ability`` demands, so that it does not decide the result.
        """
        options = [field.name for field in dataclasses.fields(self) if field.name != "_origin"]
        for name in sorted(changes.keys() - {"_origin"}):  # which comes with a copy of every field
            try:
                choice("option", name, options)
            except InputError as error:  # TorchRL looks for Python's own words
                raise UnknownOption(f"{error} (unexpected keyword argument {name!r})") from None
        if (
            changes.get("distribution") == "uniform"
            and changes.setdefault("population", None) is not None
        ):
            raise InputError("a population is normal, not uniform: give one or the other")
        changes["ability_range"] = _range_after(self, changes)
        # A value that is given is the user's own, even if it is the same as before.
        changes.setdefault("_origin", origin_of(self).after(changes.keys() - {"model"}))
        changed = dataclasses.replace(self, **changes)
        demanding = changes.keys() & {"delta", "threshold", "ability"}
        if demanding and "max_questions" not in changes and not changed.questions.used_up:
            cap = scaled_cap(self.cap, bar_of(self), bar_of(changed), changed, changed.ability)
            changed = dataclasses.replace(changed, max_questions=cap)
        return changed

    def grade(self, ability: ArrayLike) -> Ints:
        """Return the grade that an ability lies in. A cut belongs to the grade above it."""
        return grade_of(self._edges[1, 1:-1], ability)

    def accepts(self, grade: ArrayLike, ability: ArrayLike) -> Bools:
        """Return whether a grade is right for an ability. In a zone, either neighbour is."""
        grade = np.asarray(grade)
        if not self.zone:
            return np.asarray(grade == self.grade(ability))
        return np.asarray((self._edges[0, grade] < ability) & (ability < self._edges[2, grade + 1]))

    @cached_property
    def bank(self) -> Bank | None:
        """The item bank, if the questions come from one."""
        return self.model if isinstance(self.model, Bank) else None

    @cached_property
    def cap(self) -> int:
        """The number of questions at which a test is cut off."""
        supply = self.questions.supply
        return self.max_questions or (_DEFAULT_CAP if supply == math.inf else int(supply))

    @cached_property
    def questions(self) -> Questions:
        """What can be asked, behind one interface for levels, an interval and a bank."""
        return questions_of(self.model, self.levels, self.observation)

    @cached_property
    def ability_distribution(self) -> Population:
        """What simulated abilities are drawn from."""
        low, high = self.ability_range
        starts = [low, *(cut + self.margin for cut in self.cuts)]
        stops = [*(cut - self.margin for cut in self.cuts), high]
        stretches = tuple((a, b) for a, b in zip(starts, stops, strict=True) if a < b)
        return Population(stretches, self.distribution == "normal", *mean_and_sd(self.population))

    def _shown_blocks(self) -> list[Block]:
        """Tabulate the settings, leaving out those that are not in use."""
        mean, sd = mean_and_sd(self.population)
        drawn = f"normal, mean {mean:g}, SD {sd:g}" if self.distribution == "normal" else "uniform"
        (low, high), marks = self.ability_range, ", ".join(map(str, origin_of(self).marks))
        settings = {
            "questions": self.questions.label,
            "model": None if self.bank else self.model,
            "bank": self.bank.name if self.bank and self.bank.name else None,
            "highest score": self.questions.top_score if self.questions.top_score > 1 else None,
            "cuts": ", ".join(f"{cut:g}" for cut in self.cuts) + (marks and f" (given as {marks})"),
            "zone": f"{self.zone:g}",
            "delta": f"{self.delta:g}",
            "threshold": self.threshold,
            "cap": f"{self.cap:,}",
            "abilities": f"{drawn}, from {low:g} to {high:g}",
            "ability": self.ability,
            "margin": self.margin or None,
            "observation": self.observation,
            "min_questions": self.min_questions,
            "content": self.content,
            "max_exposure": self.max_exposure,
            "enemies": self.enemies and counted(len(self.enemies), "group"),
        }
        rows = [{"setting": k, "value": str(v)} for k, v in settings.items() if v is not None]
        return [
            Block([f"Problem {self.name}"], rows, [self._costs.in_words()] if self._costs else [])
        ]

    def _shown_notes(self) -> list[str]:
        origin = origin_of(self)
        assumed = [f"Assumed, since it was not given: {name}." for name in origin.assumed]
        return [*notes_of(self.bank), *origin.notes, *assumed]

    @cached_property
    def _syllabus(self) -> Content | None:
        return (
            content_of(self.bank, self.content) if self.bank and self.content is not None else None
        )

    @cached_property
    def _costs(self) -> Costs | None:
        if self.cost is None and self.passages is None:
            return None
        return costs_from(self.questions, self.bank, self.cost, self.passages)

    @cached_property
    def _edges(self) -> Floats:
        """The grades' ends in three rows: less the zone, as they are, and plus the zone."""
        return np.add.outer([-self.zone, 0.0, self.zone], [-np.inf, *self.cuts, np.inf])

    def _update_origin(self, marks: tuple[float | str, ...]) -> None:
        """Keep what still holds of an inherited origin, and add any marks that were just given."""
        inherited = origin_of(self)
        now = _basis(self, inherited)
        changes = {name for name, was in (inherited.basis or {}).items() if was != now[name]}
        origin = inherited.after(changes)
        if marks:
            origin = dataclasses.replace(origin.after({"cuts"}), marks=marks)
        with_origin(self, origin)
        if marks:
            say_what_the_cuts_mean(self)
        elif inherited.marks and not origin.marks and "cuts" not in changes:
            inform(
                f"The bank has changed, so the cuts, {some(self.cuts)}, no longer stand for "
                f"{some(inherited.marks)}.",
                WARNING,
            )

    def _check_grades(self) -> None:
        low, high = self.ability_range
        for cut in self.cuts:
            if not low < cut - self.zone <= cut + self.zone < high:
                what = f"cut {cut:g}" + (f" and its zone of {self.zone:g}" if self.zone else "")
                is_standard = (low, high) == _STANDARD_RANGE
                hint = "; for another scale, give its population" if is_standard else ""
                if self.bank and high <= cut <= 100:
                    hint = f"; for a mark in percent, write {cut:g}%{hint}"
                raise InputError(
                    f"{what} must lie inside the ability range, {low:g} to {high:g}{hint}"
                )
        if (np.diff(self.cuts) < 2 * self.zone - 1e-12).any():
            raise InputError(f"zones of {self.zone:g} around the cuts {list(self.cuts)} overlap")
        if RULES[self.threshold].needs_zone and not self.zone:
            raise InputError(
                f"threshold {self.threshold!r} compares a zone's two edges: give a zone above 0"
            )
        if not self.ability_distribution.stretches:
            raise InputError(f"a margin of {self.margin:g} leaves no abilities to draw")
        mean, sd = mean_and_sd(self.population)
        if self.distribution == "normal" and (low > mean + 3 * sd or high < mean - 3 * sd):
            raise InputError(
                f"a normal population with mean {mean:g} and standard deviation {sd:g} does not "
                f"reach the ability range, {low:g} to {high:g}; give the population on that scale"
            )
        if self.ability is not None:
            vars(self)["ability"] = checked_ability(self, self.ability)

    def _check_questions(self) -> None:
        vars(self)["levels"] = self.questions.given
        if self.observation in ("counts", "last-one-hot") and self.questions.kind != "levels":
            raise InputError(f"observation {self.observation!r} needs a list of levels")
        self.questions.check(np.linspace(*self.ability_range, 401))

    def _check_costs(self) -> None:
        vars(self)["cost"] = checked_cost(self.cost, self.questions)
        if self._costs and self.observation in ("hand", "bank"):
            raise InputError(
                f"observation {self.observation!r} does not describe costs; use 'features'"
            )

    def _check_limits(self) -> None:
        for name in ("content", "max_exposure", "enemies"):
            if getattr(self, name) is not None and (not self.bank or isinstance(self.bank, Pool)):
                raise InputError(f"{name} is a limit on the items of one bank, so it needs one")
        content = self._syllabus
        if self.bank and self.enemies is not None:
            vars(self)["enemies"] = checked_groups(self.bank, self.enemies) or None
        if self.max_exposure is not None:
            vars(self)["max_exposure"] = share = positive("max_exposure", self.max_exposure)
            if share > 1:
                raise InputError(f"max_exposure is a share, such as 0.25, not {share:g}")
        if self.min_questions is not None:
            vars(self)["min_questions"] = fewest = whole("min_questions", self.min_questions)
            if self.bank:
                check_minimum(fewest, self.bank, content, self.enemies or ())
            if fewest > self.cap:
                raise InputError(f"min_questions, {fewest:,}, is more than the cap, {self.cap:,}")


def _range_after(problem: Problem, changes: Mapping[str, Any]) -> tuple[float, float]:
    """A range that went with the old population goes with the new one. Any other stays."""
    if "ability_range" in changes:
        return _checked_range(changes["ability_range"])
    follows = problem.distribution == "normal" and problem.ability_range == range_of(
        problem.population
    )
    if follows and changes.get("population") is not None:
        return range_of(changes["population"])
    return problem.ability_range


def origin_of(problem: Problem) -> Origin:
    origin = problem._origin  # noqa: SLF001
    return origin if isinstance(origin, Origin) else Origin()  # ``asdict`` makes a dict of it


def with_origin(problem: Problem, origin: Origin) -> Problem:
    """Record, in a problem that has just been built, where its cuts and zone came from."""
    is_empty = not (origin.marks or origin.assumed or origin.notes)
    kept = None if is_empty else dataclasses.replace(origin, basis=_basis(problem, origin))
    vars(problem)["_origin"] = kept
    return problem


def _basis(problem: Problem, origin: Origin) -> dict[str, Any]:
    """The values that an origin depends on. Of the model, that is each cut's expected score."""
    bank = problem.bank if origin.marks else None
    shares = [round(expected_share(bank, cut), 9) for cut in problem.cuts] if bank else None
    return {"cuts": problem.cuts, "zone": problem.zone, "enemies": problem.enemies, "model": shares}


def say_what_the_cuts_mean(problem: Problem) -> None:
    if (bank := problem.bank) and not isinstance(bank, Pool):
        say_what_cuts_mean(bank, problem.cuts, problem.zone, bool(origin_of(problem).marks))


def syllabus_of(problem: Problem) -> Content | None:
    """What the problem's ``content`` comes to on its bank."""
    return problem._syllabus  # noqa: SLF001


def costs_of(problem: Problem) -> Costs | None:
    """What the problem's ``cost`` and ``passages`` come to, or None if it counts questions."""
    return problem._costs  # noqa: SLF001


def checked_ability(problem: Problem, ability: object) -> float:
    return number("ability", ability, *problem.ability_range)


def bar_of(problem: Problem) -> Bar:
    """The highest bar of the problem's tests, as it grows with the questions asked."""
    return lambda asked: float(RULES[problem.threshold].bars(problem, asked).max())


def _checked_range(given: Any) -> tuple[float, float]:
    ends = increasing("ability_range", given)
    if len(ends) != 2:
        raise InputError(f"ability_range must be (low, high), not {given}")
    return ends[0], ends[1]


def _delta_hint(delta: float) -> str:
    """What was probably meant by a percentage, or by a confidence."""
    share = delta / 100 if delta >= 1 else delta
    if 0.5 < share < 1:
        return f"; it is the error rate, so for {100 * share:g}% right give {1 - share:.10g}"
    return f"; for {delta:g}% give {delta / 100:g}" if 0.5 <= delta < 50 else ""
