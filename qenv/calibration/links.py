"""Groups of items that no examinee links.

Each group's examinees are taken to be standard normal, so the fit cannot tell an able class from
an easy test. Only a common item or a common examinee puts two groups on one scale.
"""

from collections.abc import Sequence

import numpy as np

from qenv.responses import Responses
from qenv.responses.subsets import blocks
from qenv.support.arrays import Bools, Ints
from qenv.support.checks import counted, some

_MOST_NAMED = 4  # groups, and items in each


def linked_groups(responses: Responses, items: Bools) -> Ints:
    """Number each chosen item's group from 0. Items with an examinee in common share a group."""
    from scipy.sparse import coo_array  # slow to import, and few callers need it
    from scipy.sparse.csgraph import connected_components

    size = int(items.sum())
    groups = np.arange(size)
    for block in blocks(responses, items):
        is_met = block >= 0
        examinee, item = np.nonzero(is_met)
        first = is_met.argmax(axis=1)[examinee]  # joining each item to this one joins them all
        edges = np.ones(len(item), bool), (groups[first], groups[item])
        size, merged = connected_components(coo_array(edges, (size, size)), directed=False)
        groups = merged[groups]
        if size == 1:
            break
    return groups


def describe_groups(groups: Ints, ids: Sequence[str]) -> str:
    """Describe the groups and their first items for a message, the largest first."""
    names, sizes = np.array(list(ids), object), np.bincount(groups)
    parts = [
        f"{counted(int(sizes[group]), 'item')} ({some(names[groups == group], _MOST_NAMED)})"
        for group in np.argsort(-sizes, kind="stable")[:_MOST_NAMED]
    ]
    if len(sizes) > _MOST_NAMED:
        parts.append(f"and {len(sizes) - _MOST_NAMED:,} more")
    return f"{len(sizes):,} groups that no examinee links: {'; '.join(parts)}"
