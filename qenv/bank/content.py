"""A syllabus: the area of each of a bank's items, and the share of a test that each area is due."""

import re
from dataclasses import dataclass

import numpy as np

from qenv.bank import Bank
from qenv.bank.columns import one_of, plain_name
from qenv.errors import InputError, warn
from qenv.support.arrays import Floats, Ints
from qenv.support.checks import some
from qenv.support.text import ascii_number

_MOST_AREAS = 100
_ROUNDING = 0.011  # so that three shares of 0.33 will do
_ENTRY = re.compile(r"(.+?)=\s*([^=,]*)(?:,|$)")  # an area's name may hold a comma


@dataclass(frozen=True, eq=False)
class Content:
    column: str
    areas: tuple[str, ...]  # in the order that the bank first has them
    area_of: Ints  # [item]
    shares: Floats  # [area]

    def __str__(self) -> str:
        shares = (
            f"{area}={share:.4g}" for area, share in zip(self.areas, self.shares, strict=True)
        )
        return f"{self.column}:{','.join(shares)}"


def content_of(bank: Bank, given: object) -> Content:
    """From ``COLUMN`` or ``COLUMN:AREA=SHARE,...``."""
    if not isinstance(given, str):
        raise InputError(f"content must be text, COLUMN or COLUMN:AREA=SHARE,..., not {given!r}")
    if not bank.labels:
        raise InputError("content needs a column of areas, and the bank has only its parameters")
    column, _, listed = (given, "", "") if given in bank.labels else given.partition(":")
    labels = bank.labels[column := one_of("column of the bank", column, bank.labels)]
    if blank := [item for item, label in zip(bank.ids, labels, strict=True) if not label]:
        raise InputError(f"content: column {column!r} gives no area for the items {some(blank)}")
    spellings = {plain_name(label): label for label in reversed(labels)}  # each area's first
    if others := [
        label for label in dict.fromkeys(labels) if label != spellings[plain_name(label)]
    ]:
        taken = (f"{label!r} for {spellings[plain_name(label)]!r}" for label in others)
        warn(f"content: took {some(taken)}")
    labels = tuple(spellings[plain_name(label)] for label in labels)
    places = {area: k for k, area in enumerate(dict.fromkeys(labels))}
    if len(places) > _MOST_AREAS:
        raise InputError(
            f"content: column {column!r} has {len(places):,} areas, and the limit is {_MOST_AREAS}"
        )
    area_of = np.array([places[label] for label in labels], np.int64)
    named = {places[one_of("area", a, places)]: share for a, share in _shares(listed).items()}
    return Content(column, tuple(places), area_of, _completed(named, np.bincount(area_of)))


def _shares(listed: str) -> dict[str, float]:
    entries = _ENTRY.findall(listed)
    shares = {area.strip(): _share(text) for area, text in entries}
    if len(set(map(plain_name, shares))) < len(entries) or _ENTRY.sub("", listed).strip():
        raise InputError(f"content takes AREA=SHARE,... with each area once, not {listed!r}")
    return shares


def _share(text: str) -> float:
    plain = ascii_number(text)
    try:
        share = float(plain.removesuffix("%")) / (100 if plain.endswith("%") else 1)
    except ValueError:
        share = np.nan
    if not 0 <= share <= 1:
        raise InputError(f"content: a share is from 0 to 1, such as 0.3 or 30%, not {text!r}")
    return share


def _completed(named: dict[int, float], sizes: Ints) -> Floats:
    """Areas that are not named share what is left, in proportion to their sizes."""
    others = np.where(np.isin(np.arange(len(sizes)), list(named)), 0, sizes)
    left = 1 - sum(named.values())
    if left < -_ROUNDING or (left > _ROUNDING and not others.any()):
        raise InputError(f"content: the shares add up to {1 - left:g}, not 1")
    shares = (left if left > 1e-9 else 0.0) * others / max(others.sum(), 1)
    shares[list(named)] = list(named.values())
    return np.asarray(shares / shares.sum())
