"""Reading real examinees' recorded answers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qenv.bank import Bank
from qenv.bank.marking import Marking, marking_of
from qenv.errors import InputError, inform, keep_notes, noting, warn
from qenv.readers.reading import Reading
from qenv.readers.responses.checks import check_difficulties
from qenv.readers.responses.choosing import find_reader, has_layout
from qenv.readers.responses.items import Items, NewItems
from qenv.readers.responses.layouts.pyirt import read_json_lines
from qenv.readers.responses.options import Options
from qenv.readers.responses.other_items import with_other_items
from qenv.readers.responses.recorded import Recorded
from qenv.readers.tables.json_lines import json_lines_encoding
from qenv.readers.tables.matrices import matrix_sheet
from qenv.readers.tables.sources import open_sheet
from qenv.responses import Responses
from qenv.support.checks import counted, some

__all__ = ["Responses", "read_responses"]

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
    """Read answers from a file, a data frame or an array. docs/answer-files.md lists the layouts.

    Args:
        source: A path, or a table.
        bank: Its items are matched by id, or by position where the table names none. With no
            bank, the items are those that the table holds.
        encoding: A text file's code page, if it is not UTF-8 or UTF-16.
        columns: The column's name for any of the roles examinee, item and answer.
        blanks: A blank is an item not met ("skip") or a wrong answer ("wrong").
        attempts: A repeated answer is refused ("only"), or the first is kept ("first").
    """
    options = Options(encoding, columns, blanks, attempts)
    with noting() as notes:
        responses, summary, roles = _read(source, bank, options)
        inform(f"Read {summary} ({'; '.join(f'{role}: {what}' for role, what in roles.items())}).")
    keep_notes(responses, notes)
    return responses


def inspect_responses(source: Any, bank: Bank | None = None, **options: Any) -> Reading:
    """Show how ``read_responses`` understands the source, given the same options."""
    responses, summary, roles = _read(source, bank, Options(**options))
    first = responses.matrix(0, _SHOWN_EXAMINEES)
    shown = np.flatnonzero((first >= 0).any(axis=0))[:_SHOWN_ITEMS]
    rows = [
        {"examinee": name} | {responses.items[k]: ("0", "1", "")[answers[k]] for k in shown}
        for name, answers in zip(responses.examinees, first, strict=False)
    ]
    return Reading(summary, roles, rows)


def _read(
    source: Any, bank: Bank | None, options: Options
) -> tuple[Responses, str, dict[str, str]]:
    """Return the answers, a summary of the reading, and what served for each role."""
    items = NewItems(()) if bank is None else Items(bank.ids, bank.left_out)
    name, found = _recorded(source, items, options)
    names, counts = found.names, found.answers.counts()
    if not len(found.answers):
        raise InputError(f"{name} has no answers" + (" to the bank's items" if bank else ""))
    if silent := [names[k] for k in np.flatnonzero(counts == 0)]:
        warn(f"{name}: left out {len(silent):,} examinees with no answers: {some(silent)}")
    if unmet := [item for k, item in enumerate(items.ids) if k not in items.met]:
        warn(f"{name} lacks {len(unmet):,} of the bank's items, never asked: {some(unmet)}")
    if bank is not None:
        check_difficulties(name, bank, found.answers)
    answers = found.answers.of_examinees(counts > 0)
    examinees = tuple(names[k] for k in np.flatnonzero(counts))
    met = [item for k, item in enumerate(items.ids) if k in items.met]
    notes = found.notes + (["a blank is a wrong answer"] if options.blanks == "wrong" else [])
    summary = (
        f"{counted(len(examinees), 'examinee')} ({some(examinees, 3)}) on "
        f"{counted(len(met), 'item')} ({some(met, 5)}) from {name}, "
        f"as {'; '.join([found.layout, *notes])}"
    )
    points = np.ones(len(items.ids)) if bank is None else marking_of(bank).points.copy()
    points[list(found.points)] = list(found.points.values())
    if not points[list(items.met - {items.LEFT_OUT})].any():  # as in an ungraded quiz
        points = np.ones(len(points))
    responses = Responses(examinees, tuple(items.ids), answers, Marking(points))
    if bank is not None and items.has_others:
        responses = with_other_items(responses, found, lambda: _read(source, None, options)[0])
    return responses, summary, found.roles


def _recorded(source: Any, items: Items, options: Options) -> tuple[str, Recorded]:
    """Read the source in whichever layout it has. Return its name and what was found."""
    if found := json_lines_encoding(source, _MOST_BYTES, options.encoding):
        return str(source), read_json_lines(source, found, items, options)
    sheet = matrix_sheet(source) or open_sheet(
        source, lambda sheet: has_layout(sheet, items, options), _MOST_BYTES, options.encoding
    )
    return sheet.name, find_reader(sheet, items, options)()
