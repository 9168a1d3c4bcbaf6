"""Finding the items whose key looks wrong, by the options that abler examinees chose."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qenv.support.arrays import Bools, Floats, Ints

_FEWEST_EXAMINEES = 10
_FEWEST_OTHER_ITEMS = 3  # that an examinee answered, for their share right to show their ability
_LEAST_CORRELATION = 0.15
_STANDARD_ERRORS = 2  # by which a correlation must be above 0


class Choices(NamedTuple):
    """An entry for each answer. Keys and options are given by number."""

    examinee: Ints
    item: Ints
    key: Ints
    option: Ints
    is_right: Ints


def doubted_keys(choices: Choices) -> Iterator[tuple[int, int, int]]:
    """Yield each item whose key looks wrong, with that key and the option that looks right.

    Ability is the share right on the other items. A key looks wrong if choosing it does not go
    with ability, while choosing some other option clearly does.
    """
    others = np.bincount(choices.examinee)[choices.examinee] - 1
    earned = np.bincount(choices.examinee, choices.is_right)[choices.examinee] - choices.is_right
    usable = np.flatnonzero(others >= _FEWEST_OTHER_ITEMS)
    # Versions of a test give one column different keys, so each is checked by itself.
    order = usable[np.lexsort((choices.key[usable], choices.item[usable]))]
    starts = np.flatnonzero(np.diff(choices.item[order]) | np.diff(choices.key[order])) + 1
    for own in np.split(order, starts):
        if len(own) < _FEWEST_EXAMINEES:
            continue
        ability, is_right = earned[own] / others[own], choices.is_right[own] > 0
        if is_right.all() or _correlation(is_right, ability) > 0:
            continue
        options = choices.option[own]
        rivals = {k: _correlation(options == k, ability) for k in set(options[~is_right].tolist())}
        rival = max(rivals, key=rivals.__getitem__)
        if rivals[rival] > max(_LEAST_CORRELATION, _STANDARD_ERRORS / np.sqrt(len(own))):
            yield int(choices.item[own[0]]), int(choices.key[own[0]]), rival


def _correlation(chose: Bools, ability: Floats) -> float:
    """Return the point-biserial correlation, or 0 if either side does not vary."""
    scale = chose.std() * ability.std()
    return float(np.mean(chose * (ability - ability.mean())) / scale) if scale > 1e-12 else 0.0
