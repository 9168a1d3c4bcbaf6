"""Whether content and enemies leave a test enough items to reach its minimum length.

A test that runs out has met a *maximal independent set*: items of which no two are enemies, and to
which no other can be added. How long it is depends on the order of asking. Finding the longest or
the shortest is NP-hard, so two quick bounds come first, and an integer programme settles the rest.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from qenv.bank import Bank
from qenv.bank.content import Content
from qenv.bank.enemies import Groups, enemies_in
from qenv.errors import InputError, warn
from qenv.support.checks import counted

_SECONDS = 3.0  # for each integer programme, after which its question stays open
_INFEASIBLE = 2  # a status of SciPy's milp


class Shortfall(NamedTuple):
    """How tests can run out of items before a minimum length."""

    longest: int | None = None  # if no test reaches the minimum, a length that none exceeds
    example: int | None = None  # or else the length of one that falls short, if one was found


def check_minimum(
    minimum: int, bank: Bank, content: Content | None, enemies: Sequence[Sequence[str]]
) -> None:
    """Refuse a minimum that these limits put out of reach, and warn if some tests would miss it."""
    ids = tuple(compress(bank.ids, content.shares[content.area_of] > 0)) if content else bank.ids
    too_many = f"min_questions, {minimum:,}, is more than"
    if minimum > len(ids):
        why = ", since content gives the others a share of 0" if len(ids) < len(bank) else ""
        raise InputError(f"{too_many} the items that can be asked, {len(ids):,}{why}")
    if not (enemies and (found := shortfall(ids, tuple(map(tuple, enemies)), minimum))):
        return
    if found.longest is not None:
        raise InputError(
            f"{too_many} the items that can be asked, {found.longest:,}, since a candidate meets "
            "at most one item of each group of enemies"
        )
    how = "may run out of items"
    if found.example is not None:
        how = f"can run out of items after {counted(found.example, 'question')},"
    warn(
        f"because of enemies, a test {how} before min_questions, {minimum:,}, and end undecided. "
        "That depends on which items the agent asks"
    )


@lru_cache(maxsize=16)  # since every copy of a problem asks again
def shortfall(ids: tuple[str, ...], groups: Groups, minimum: int) -> Shortfall | None:
    """Return None if every order of asking these items reaches the minimum.

    The groups may name other items, which are never asked.
    """
    askable = set(ids)
    kept = (tuple(id for id in group if id in askable) for group in groups)
    groups = tuple(group for group in kept if len(group) > 1)
    if _least_length(ids, groups) >= minimum:
        return None
    if (longest := len(ids) - _surely_lost(groups)) < minimum:
        return Shortfall(longest=longest)
    return _by_programme(ids, groups, minimum)


def _least_length(ids: tuple[str, ...], groups: Groups) -> int:
    """Return a length that every test reaches. It is exact if no two groups overlap.

    Each item weighs 1 over the most items that a question which removes it could remove. So no
    question removes a weight of more than 1.
    """
    enemies = enemies_in(ids, groups)
    members, sizes = enemies.members, np.diff(enemies.group_starts)
    removed = 1 + np.bincount(members, np.repeat(sizes - 1, sizes), len(ids))
    most = removed.copy()
    if groups:
        in_group = np.maximum.reduceat(removed[members], enemies.group_starts[:-1])
        np.maximum.at(most, members, np.repeat(in_group, sizes))
    return int(np.ceil((1 / most).sum() - 1e-6))


def _surely_lost(groups: Groups) -> int:
    """Return how many items no test can avoid losing: all but one, of sets of mutual enemies."""
    groups_of: dict[str, list[tuple[str, ...]]] = defaultdict(list)
    for group in groups:
        for id in group:
            groups_of[id].append(group)
    lost, covered = 0, set[str]()
    for group in sorted(groups, key=len, reverse=True):
        if len(left := [id for id in group if id not in covered]) < 2:
            continue
        mutual = set(left)
        for other in sorted(set().union(*groups_of[left[0]]) - mutual - covered):
            if mutual <= set().union(*groups_of[other]):
                mutual.add(other)
        lost += len(mutual) - 1
        covered |= mutual
    return lost


def _by_programme(ids: tuple[str, ...], groups: Groups, minimum: int) -> Shortfall | None:
    """Look for a test that reaches the minimum, and then for one that runs out before it."""
    from scipy import sparse  # slow to import, and few problems need them
    from scipy.optimize import milp

    # The unknowns are 0 or 1: whether each item is met, and then whether each group is.
    enemies, items, count = enemies_in(ids, groups), len(ids), len(groups)
    entries = np.ones(len(enemies.members)), enemies.members, enemies.group_starts
    members = sparse.csr_matrix(entries, shape=(count, items))
    length = np.r_[np.ones(items), np.zeros(count)]
    one_of_each_group = sparse.hstack([members, -sparse.identity(count)]), 0, 0
    none_is_left = sparse.hstack([sparse.identity(items), members.T]), 1, np.inf

    def solve(cost: Any, *constraints: Any) -> Any:
        every = [one_of_each_group, *constraints]
        options = {"time_limit": _SECONDS}
        return milp(cost, integrality=1, bounds=(0, 1), constraints=every, options=options)

    long = solve(-length, (length, 0, minimum))
    if long.x is not None and (longest := np.floor(1e-6 - long.mip_dual_bound)) < minimum:
        return Shortfall(longest=int(longest))
    short = solve(0 * length, none_is_left, (length, 0, minimum - 1))
    if short.status == _INFEASIBLE:
        return None
    return Shortfall(example=None if short.x is None else round(length @ short.x))
