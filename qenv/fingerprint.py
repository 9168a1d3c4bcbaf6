"""A problem's description in plain data, by which stored files recognise it."""

import json
from collections.abc import Collection, Mapping
from typing import Any, NotRequired, TypedDict

import numpy as np

from qenv.problem import Problem, costs_of, syllabus_of
from qenv.support.storage import digest

CANDIDATES = ("distribution", "population", "margin", "ability")  # only a simulation heeds these
LIMITS = ("min_questions", "content", "areas", "max_exposure", "enemies")
COSTS = ("cost", "passages")
OPTIONAL = ("population", *LIMITS, *COSTS)  # a fingerprint has these only where they were given
FREE_FOR_AGENTS = (*CANDIDATES, *LIMITS, "max_questions")  # a built agent fits any of these


class Fingerprint(TypedDict):
    name: Any  # whatever label the user gave
    questions: str
    cuts: list[float]
    zone: float
    ability_range: list[float]
    observation: str
    model: list[float]  # nine weighted sums of its chances
    delta: float
    threshold: str
    max_questions: int
    distribution: str
    margin: float
    ability: float | None
    # The rest are there only where they were given.
    population: NotRequired[list[float]]
    min_questions: NotRequired[int]
    content: NotRequired[str]  # with every area's share
    areas: NotRequired[str]  # a digest of which item is in which
    max_exposure: NotRequired[float]
    enemies: NotRequired[str]  # the number of groups, a colon, and a digest of them
    cost: NotRequired[str]  # the unit, a colon, and a digest of each question's own cost
    passages: NotRequired[str]  # their number, a colon, and a digest of their items and costs


def fingerprint(problem: Problem) -> Fingerprint:
    menu = problem.questions.menu
    # Weighted sums rather than a hash, which rounding on another machine would change.
    chances = problem.questions.model(menu, np.linspace(*problem.ability_range, 9)[:, None])
    checksums = chances @ (2 + np.cos(np.arange(len(menu))))
    described: Fingerprint = {
        "name": problem.name,
        "questions": problem.questions.label,
        "cuts": list(problem.cuts),
        "zone": problem.zone,
        "ability_range": list(problem.ability_range),
        "observation": problem.observation,
        "model": checksums.round(8).tolist(),
        "delta": problem.delta,
        "threshold": problem.threshold,
        "max_questions": problem.cap,
        "distribution": problem.distribution,
        "margin": problem.margin,
        "ability": problem.ability,
    }
    if problem.population:
        described["population"] = list(problem.population)
    if problem.min_questions:
        described["min_questions"] = problem.min_questions
    if content := syllabus_of(problem):
        described["content"], described["areas"] = str(content), digest(content.area_of)
    if problem.max_exposure:
        described["max_exposure"] = problem.max_exposure
    if problem.enemies:
        groups = json.dumps(problem.enemies).encode()
        described["enemies"] = f"{len(problem.enemies)}:{digest(groups)}"
    if costs := costs_of(problem):
        described["cost"] = f"{costs.unit}:{digest(costs.own)}"
        if costs.passages:
            grouping = digest(costs.passage_of, costs.reading)
            described["passages"] = f"{len(costs.passages)}:{grouping}"
    return described


def difference(
    stored: Mapping[str, Any], given: Mapping[str, Any], ignoring: Collection[str] = ()
) -> str | None:
    """The first way in which two fingerprints, or records that hold them, differ. In words."""
    for key, value in {**stored, **{key: stored.get(key) for key in OPTIONAL}}.items():
        if isinstance(value, Mapping) and isinstance(given.get(key), Mapping):
            if why := difference(value, given[key], ignoring):
                return why
        elif key == "model":
            if len(value) != len(given[key]) or not np.allclose(value, given[key], 0, 1e-6):
                return "its response model or item parameters differ"
        elif key != "name" and key not in ignoring and value != given.get(key):
            return f"it has {key} = {value!s:.60}, not {given.get(key)!s:.60}"
    return None
