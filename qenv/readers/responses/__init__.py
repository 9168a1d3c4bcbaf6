"""Reading real examinees' recorded answers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qenv.bank import Bank
from qenv.bank.marking import Marking, marking_of
from qenv.errors import InputError, inform, keep_notes, noting, warn
from qenv.readers.reading import Reading
from qenv.readers.responses.checks import check_difficulties
from qenv.readers.responses.choosing import find_reader, has_layout
from qenv.readers.responses.layouts.pyirt import json_lines_encoding, read_json_lines
from qenv.readers.responses.values import Items, NewItems, Options, Recorded
from qenv.readers.tables.matrices import matrix_sheet
from qenv.readers.tables.sources import open_sheet
from qenv.responses import Responses, digest_of, in_percent, marking_of_answers, marks_of, totals_of
from qenv.support.checks import counted, some

__all__ = ["Responses", "digest_of", "marking_of_answers", "marks_of", "read_responses"]

RESPONSE_ROLES = ("examinee", "item", "answer")
_SHOWN_EXAMINEES, _SHOWN_ITEMS = 5, 8
_MOST_BYTES = 4_000_000_000


def read_responses(
    source: Any,
    bank: Bank | None = None,
    *,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    blanks: str = "skip",
    attempts: str = "only",
) -> Responses:
    """Answers from a file, a data frame or an array. docs/answer-files.md lists the layouts.

    Args:
        source: A path, or a table.
        bank: Its items are matched by id, or by position where the table names none. With no
            bank, the items are those that the table holds.
        encoding: A text file's code page, if it is not UTF-8 or UTF-16.
        columns: The column's name for any of the roles examinee, item and answer.
        blanks: A blank is an item not met ("skip") or a wrong answer ("wrong").
        attempts: A repeated answer is refused ("only"), or the first is kept ("first").
    """
    options = _options(columns, blanks, attempts)
    with noting() as notes:
        responses, summary, roles = _read(source, bank, encoding, options)
        inform(f"Read {summary} ({'; '.join(f'{role}: {what}' for role, what in roles.items())}).")
    keep_notes(responses, notes)
    return responses


def inspect_responses(
    source: Any,
    bank: Bank | None = None,
    *,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    blanks: str = "skip",
    attempts: str = "only",
) -> Reading:
    """How ``read_responses`` understands the source, with its first examinees and items."""
    responses, summary, roles = _read(source, bank, encoding, _options(columns, blanks, attempts))
    first = responses.matrix(0, _SHOWN_EXAMINEES)
    shown = np.flatnonzero((first >= 0).any(axis=0))[:_SHOWN_ITEMS]
    rows = [
        {"examinee": name} | {responses.items[k]: ("0", "1", "")[answers[k]] for k in shown}
        for name, answers in zip(responses.examinees, first, strict=False)
    ]
    return Reading(summary, roles, rows)


def _options(columns: Mapping[str, str] | None, blanks: str, attempts: str) -> Options:
    if not isinstance(columns, Mapping | None):
        raise InputError("columns must map a role to a column's name, as in {'answer': 'score'}")
    for role in columns or {}:
        if role not in RESPONSE_ROLES:
            raise InputError(f"--columns has no role {role!r}; use {', '.join(RESPONSE_ROLES)}")
    if blanks not in ("skip", "wrong"):
        raise InputError(f"--blanks must be skip or wrong, not {blanks!r}")
    if attempts not in ("only", "first"):
        raise InputError(f"--attempts must be only or first, not {attempts!r}")
    return Options({role: str(name) for role, name in (columns or {}).items()}, blanks, attempts)


def _read(
    source: Any, bank: Bank | None, encoding: str | None, options: Options
) -> tuple[Responses, str, dict[str, str]]:
    """The answers, a summary of the reading, and what served for each role."""
    items = NewItems(()) if bank is None else Items(bank.ids, bank.left_out)
    name, found = _recorded(source, items, encoding, options)
    names, counts = found.names, found.counts
    if not len(found.codes):
        raise InputError(f"{name} has no answers" + (" to the bank's items" if bank else ""))
    if silent := [names[k] for k in np.flatnonzero(counts == 0)]:
        warn(f"{name}: left out {len(silent):,} examinees with no answers: {some(silent)}")
    if unmet := [item for k, item in enumerate(items.ids) if k not in items.met]:
        warn(f"{name} lacks {len(unmet):,} of the bank's items, never asked: {some(unmet)}")
    if bank is not None:
        check_difficulties(name, bank, found.codes)
    starts = np.concatenate([[0], counts[counts > 0].cumsum()])
    examinees = tuple(names[k] for k in np.flatnonzero(counts))
    met = [item for k, item in enumerate(items.ids) if k in items.met]
    notes = found.notes + ["a blank is a wrong answer"] * (options.blanks == "wrong")
    summary = (
        f"{counted(len(examinees), 'examinee')} ({some(examinees, 3)}) on "
        f"{counted(len(met), 'item')} ({some(met, 5)}) from {name}, "
        f"as {'; '.join([found.layout, *notes])}"
    )
    points = np.ones(len(items.ids)) if bank is None else marking_of(bank).points.copy()
    points[list(found.points)] = list(found.points.values())
    if not points[list(items.met - {items.LEFT_OUT})].any():  # as in an ungraded quiz
        points = np.ones(len(points))
    responses = Responses(examinees, tuple(items.ids), found.codes, starts, Marking(points))
    if bank is not None and items.has_others:
        responses = _with_other_items(responses, found, source, encoding, options)
    return responses, summary, found.roles


def _with_other_items(
    responses: Responses, found: Recorded, source: Any, encoding: str | None, options: Options
) -> Responses:
    """Count in the marks the file's items that the bank lacks, by reading it again with no bank."""
    try:
        with noting(quietly=True):
            whole = _read(source, None, encoding, options)[0]
    except InputError:
        whole = None
    rows = None if whole is None else _places(responses.examinees, whole.examinees)
    if whole is None or rows is None:
        inform("Marks count only the bank's items, since the file's others could not be read.")
        return responses
    # The bank may know an item by another name, so the others are found by subtraction.
    stated = np.array([found.points.get(k, 1.0) for k in range(len(responses.items))])
    ours, all_items = (
        totals_of(responses, stated),
        totals_of(whole, marking_of_answers(whole).points),
    )
    others = all_items.possible[rows] - ours.possible
    if others.min() < -1e-9 or others.max() < 1e-9:
        return responses
    own = totals_of(responses, marking_of_answers(responses).points)
    marking = Marking(
        own.points,
        float(all_items.points.sum() - ours.points.sum()),
        float(all_items.mean_earned.sum() - ours.mean_earned.sum()),
    )
    count = int(np.count_nonzero(all_items.points) - np.count_nonzero(ours.points))
    inform(f"Marks also count {counted(count, 'item')} that the file has and the bank lacks.")
    marks = in_percent(own.earned + all_items.earned[rows] - ours.earned, own.possible + others)
    return replace(responses, _marking=marking, _marks=marks)


def _places(names: Sequence[str], among: Sequence[str]) -> list[int] | None:
    """Where each name stands in a longer list that has them in the same order, or None."""
    remaining = iter(enumerate(among))
    places = [next((k for k, other in remaining if other == name), -1) for name in names]
    return None if -1 in places else places


def _recorded(
    source: Any, items: Items, encoding: str | None, options: Options
) -> tuple[str, Recorded]:
    if found := json_lines_encoding(source, _MOST_BYTES, encoding):
        return str(source), read_json_lines(source, found, items, options)
    sheet = matrix_sheet(source) or open_sheet(
        source, lambda sheet: has_layout(sheet, items, options), _MOST_BYTES, encoding
    )
    return sheet.name, find_reader(sheet, items, options)()
