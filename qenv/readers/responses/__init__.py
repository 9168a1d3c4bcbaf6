"""Reading real examinees' recorded answers."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qenv.bank import Bank
from qenv.bank.marking import Marking, marking_of
from qenv.errors import InputError, inform, keep_notes, noting, warn
from qenv.readers.reading import Reading
from qenv.readers.responses.checks import check_difficulties
from qenv.readers.responses.choosing import find_reader, has_layout
from qenv.readers.responses.given_marks import GivenMarks
from qenv.readers.responses.items import Items, NewItems
from qenv.readers.responses.layouts.pyirt import read_pyirt
from qenv.readers.responses.marks.item_marks import FileMarks
from qenv.readers.responses.marks.scoring import score_marks
from qenv.readers.responses.opening import PyIrtFile, open_answers
from qenv.readers.responses.options import Options, checked_options
from qenv.readers.responses.other_items import with_other_items, with_totals
from qenv.readers.responses.passes import in_either_pass
from qenv.readers.responses.recorded import Recorded, Scored
from qenv.readers.responses.stated_totals import check_totals
from qenv.responses import Responses, answers_of, first_rows, max_scores_of
from qenv.support.checks import counted, some
from qenv.support.notebook import show_understood
from qenv.support.progress import watching

__all__ = ["Responses", "read_responses"]


def read_responses(
    source: Any,
    bank: Bank | None = None,
    *,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    blanks: str = "skip",
    attempts: str = "only",
    partial_credit: str | None = None,
    key: Any = None,
    items: str | Iterable[str] | None = None,
    drop: str | Iterable[str] | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    sheet: str | int | None = None,
) -> Responses:
    """Read recorded answers from a file, a data frame or an array.

    Args:
        source: A table, a file, several files as a list or a pattern, or a folder of
            lm-evaluation-harness's samples.
        bank: Its items are matched by id, or by position where the table names none. With no
            bank, the items are those that the table holds.
        encoding: A text file's code page, if it is not UTF-8 or UTF-16.
        columns: The column's name for any of the roles examinee, item and answer.
        blanks: A blank is an item not met ("skip") or a wrong answer ("wrong").
        attempts: A repeated answer is refused ("only"), or the first is kept ("first").
        partial_credit: Marks such as 0, 0.5 and 1 become ordered scores ("keep"), or only full
            marks are right ("full"). By default they are kept if the file states its full marks
            or the bank's items have partial credit, and otherwise refused.
        key: The right options, by which the options chosen are scored. It names a row, a column,
            a workbook's sheet or a file, or is a dict by item or a list in the items' order. A row
            or a column called Key is used without it.
        items: Read only these items: names, or patterns such as ``"Q*"``.
        drop: Leave out these items or columns, given likewise.
        missing: Codes that stand for a blank, such as ``[9, 99]``.
        sheet: A workbook's sheet, by name or by number from 1.
    """
    options = checked_options(
        source,
        encoding=encoding,
        columns=columns,
        blanks=blanks,
        attempts=attempts,
        partial_credit=partial_credit,
        key=key,
        items=items,
        drop=drop,
        missing=missing,
        sheet=sheet,
    )
    with noting() as notes, watching("Reading"):
        responses, _, summary, roles, _ = _read(source, bank, options)
        inform(f"Read {summary} ({'; '.join(f'{role}: {what}' for role, what in roles.items())}).")
    keep_notes(responses, notes)
    show_understood(notes)
    return responses


def inspect_responses(source: Any, bank: Bank | None = None, **options: Any) -> Reading:
    """Show how ``read_responses`` understands the source, given the same options."""
    responses, _, summary, roles, table = _read(source, bank, checked_options(source, **options))
    return Reading(summary, roles, first_rows(responses), table)


class _Read(NamedTuple):
    responses: Responses
    scored: Callable[[], Scored]  # adds up the points, which few readings need
    summary: str
    roles: dict[str, str]  # what served for each
    table: str  # how the source became a table


def _read(source: Any, bank: Bank | None, options: Options) -> _Read:
    """Read the source as right and wrong answers or as marks, whichever it holds."""
    has_scores = bank is not None and bank.max_scores.max() > 1
    if has_scores and options.partial_credit == "full":
        raise InputError(
            "--partial-credit full makes every answer right or wrong, but the bank's items have "
            "partial credit; give --partial-credit keep, or a bank of right-or-wrong items"
        )
    if bank is not None and (has_scores or marking_of(bank).marks):
        options = options.for_marks()
    return in_either_pass(partial(_read_once, source, bank), options, has_bank=bank is not None)


def _read_once(source: Any, bank: Bank | None, options: Options) -> _Read:
    items = NewItems(()) if bank is None else Items(bank.ids, bank.left_out)
    name, table, found = _recorded(source, items, options)
    names, counts = found.names, found.answers.counts()
    options.selection.check(name, found.labels)
    if not len(found.answers):
        raise InputError(f"{name} has no answers" + (" to the bank's items" if bank else ""))
    if silent := [names[k] for k in np.flatnonzero(counts == 0)]:
        warn(f"{name}: left out {len(silent):,} examinees with no answers: {some(silent)}")
    if unmet := [item for k, item in enumerate(items.ids) if k not in items.met]:
        warn(f"{name} lacks {len(unmet):,} of the bank's items, never asked: {some(unmet)}")
    scored: Callable[[], Scored]
    if isinstance(found.answers, GivenMarks):
        marks = score_marks(name, found, FileMarks(found, found.answers, items.ids), bank, options)
        responses, scored = marks.responses, lambda: marks
    else:
        examinees = tuple(names[k] for k in np.flatnonzero(counts))
        answers, marking = found.answers.of_examinees(counts > 0), _marking(found, items, bank)
        responses = Responses(examinees, tuple(items.ids), answers, marking)
        scored = partial(with_totals, responses, found)
    if bank is not None:
        check_difficulties(name, bank, answers_of(responses))
    met = [item for k, item in enumerate(items.ids) if k in items.met]
    notes = found.notes + (["a blank is a wrong answer"] if options.blanks == "wrong" else [])
    if found.totals:
        for total in found.totals:
            total.keep(counts > 0)
        is_part = bool(found.dropped or (bank and items.has_others))
        notes += check_totals(name, found.totals, responses, scored().in_file, is_part)
    if found.dropped:
        notes.append(f"left out {some(found.dropped, 5)}, as asked")
    if options.missing:
        notes.append(f"a cell of {' or '.join(options.missing.codes)} is a blank")
    if partial_items := int((max_scores_of(responses) > 1).sum()):
        notes.append(f"partial credit on {counted(partial_items, 'item')}")
    summary = (
        f"{counted(len(responses), 'examinee')} ({some(responses.examinees, 3)}) on "
        f"{counted(len(met), 'item')} ({some(met, 5)}) from {name}, "
        f"as {'; '.join([found.layout, *notes])}"
    )
    if bank is not None and items.has_others:
        responses = with_other_items(scored(), lambda: _read_whole(source, options).scored())
    return _Read(responses, scored, summary, found.roles, table)


def _read_whole(source: Any, options: Options) -> _Read:
    """Read every item of the source, with partial credit only if the user or the bank has it."""
    if options.expects_marks:
        return _read(source, None, options.keeping_marks())
    return _read_once(source, None, options)


def _marking(found: Recorded, items: Items, bank: Bank | None) -> Marking:
    """Return the marking of right and wrong answers: the file's points, or else the bank's."""
    points = np.ones(len(items.ids)) if bank is None else marking_of(bank).points.copy()
    points[list(found.points)] = list(found.points.values())
    if not points[list(items.met - {items.LEFT_OUT})].any():  # as in an ungraded quiz
        points = np.ones(len(points))
    return Marking(points)


def _recorded(source: Any, items: Items, options: Options) -> tuple[str, str, Recorded]:
    """Read the source in whichever layout it has. Return its name, its form and what was found."""
    table, options = open_answers(source, lambda sheet: has_layout(sheet, items, options), options)
    if isinstance(table, PyIrtFile):
        return (
            str(table.path),
            "JSON Lines",
            read_pyirt(table.path, table.encoding, items, options),
        )
    found = find_reader(table, items, options)()
    header = f", with the headings in row {found.header}" if found.header and table.form else ""
    return table.name, table.form + header, found
