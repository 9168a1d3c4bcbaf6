"""Sorting a study's runs into what is shown together."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from qenv.evaluation.summary import Summary

T = TypeVar("T")


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """Group the items that share a key, in the order of first appearance."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def agent_of(row: Summary) -> Hashable:
    """Return the key of an agent with its options, which has one line and colour in figures."""
    return row.agent, row.top_k, row.first_level


def section_of(row: Summary) -> Hashable:
    """Return the key of a report's section: one problem under one stopping rule."""
    return row.problem, row.threshold


def setting_of(row: Summary) -> Hashable:
    """Return the key that runs share if they belong in one ranking."""
    return section_of(row), row.delta, row.ability, row.max_questions, row.seed, row.episodes
