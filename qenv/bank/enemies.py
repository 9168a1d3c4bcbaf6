"""Enemy items: groups of items that give each other away, so that a candidate may meet only one."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qenv.bank import Bank
from qenv.errors import InputError
from qenv.support.arrays import Ints
from qenv.support.checks import some

Groups = tuple[tuple[str, ...], ...]


class Enemies(NamedTuple):
    """The groups as flat arrays, for a kernel. Each ``starts`` has one entry more than rows."""

    members: Ints  # of group g: from ``group_starts[g]`` to ``group_starts[g + 1]``
    group_starts: Ints
    groups: Ints  # of item i: from ``item_starts[i]`` to ``item_starts[i + 1]``
    item_starts: Ints


def checked_groups(bank: Bank, given: Any) -> Groups:
    """Return the groups of ids in a fixed order, and refuse an id that the bank lacks."""
    if isinstance(given, str | os.PathLike) or not np.iterable(given):
        raise InputError(
            f"enemies must be groups of items' ids, such as [('K1', 'K7')], not {given!r}; "
            "qenv.task reads them from a file"
        )
    places, groups = {id: k for k, id in enumerate(bank.ids)}, set()
    for group in given:
        if isinstance(group, str) or not isinstance(group, Iterable):
            raise InputError(f"each group of enemies must be a list of ids, not {group!r}")
        ids = list(dict.fromkeys(map(str, group)))
        if unknown := [id for id in ids if id not in places]:
            raise InputError(f"enemies: the bank has no item {some(unknown)}")
        if len(ids) < 2:
            raise InputError(f"a group of enemies needs two different items, not only {some(ids)}")
        groups.add(tuple(sorted(places[id] for id in ids)))
    return tuple(tuple(bank.ids[k] for k in group) for group in sorted(groups))


def enemies_in(ids: Sequence[str], groups: Sequence[Sequence[str]]) -> Enemies:
    places, sizes = {id: k for k, id in enumerate(ids)}, list(map(len, groups))
    members = np.array([places[id] for group in groups for id in group], np.int64)
    group_of = np.repeat(np.arange(len(groups)), sizes)
    counts = np.bincount(members, minlength=len(ids))
    by_item = group_of[np.argsort(members, kind="stable")]
    return Enemies(members, np.cumsum([0, *sizes]), by_item, np.cumsum([0, *counts]))
