"""Recorded answers with a row for each answer."""

import math
from array import array
from itertools import islice

import numpy as np

from qenv.errors import warn
from qenv.readers.responses.attempts import ORDER, attempt_order, later_attempts
from qenv.readers.responses.given_marks import DECIMALS, NOT_MET, GivenMarks, MarkCells
from qenv.readers.responses.gradebooks import FULL_MARKS
from qenv.readers.responses.headings import (
    column_named,
    label,
)
from qenv.readers.responses.items import Items, NamedItems
from qenv.readers.responses.layouts.long_columns import (
    answer_column,
    examinee_column,
    long_columns,
    long_keys,
    one_row_each,
    warn_of_rivals,
)
from qenv.readers.responses.options import Options
from qenv.readers.responses.recorded import MOST_EXAMINEES, Recorded, too_many
from qenv.readers.responses.stated_totals import StatedTotal
from qenv.readers.responses.values import AnswersOutOf, full_marks_in, is_mark, refusal_of
from qenv.readers.tables.cells import as_number, body, cell_error, padded, text
from qenv.readers.tables.columns import with_row_names
from qenv.readers.tables.sheet import HEAD_ROWS, Row, Sheet
from qenv.responses.packed import UNANSWERED, PackedAnswers, pack
from qenv.support.arrays import Floats
from qenv.support.checks import some

_TOTALS = ("totalscore", "totalpoints", "total")


def read_long(sheet: Sheet, header: Row, items: Items, options: Options) -> Recorded:
    head = list(islice(body(sheet, header), HEAD_ROWS))
    headings = with_row_names(header, head)[1]
    columns = long_columns(headings, options)
    if "examinee" not in options.columns:
        columns["examinee"] = examinee_column(headings, head, columns)
    if "answer" not in options.columns:
        columns["answer"] = answer_column(headings, head, columns, options)
    who, what, how = columns.values()
    keys = long_keys(sheet, headings, head, columns, options)
    out_of = column_named(headings, FULL_MARKS)
    when = column_named(headings, ORDER) if options.attempts == "first" else None
    answers_out_of, mark_of = AnswersOutOf(options.missing), MarkCells(options.missing)
    marks, out_ofs = array("d"), array("d")  # for each answer, if the cells are read as marks
    # Each has an entry for each answer: its examinee, item, score and row.
    people, met, scores, numbers = array("I"), array("I"), array("B"), array("I")
    examinees: dict[str, int] = {}
    item_of = NamedItems(items, options.selection)
    times: list[str] = []
    full_marks: set[tuple[int, str]] = set()
    summed = column_named(options.selection.undropped(headings), _TOTALS)
    last_totals: dict[int, str] = {}  # by examinee; the last, since a total may be a running one
    rows, reads_marks = 0, options.reads_marks
    for number, cells in padded(sheet, body(sheet, header), len(headings)):
        rows += 1
        if not (name := text(cells[who])):
            raise cell_error(sheet, number, text(headings[who]), "the examinee is missing")
        person = examinees.setdefault(name, len(examinees))
        if person >= MOST_EXAMINEES:
            raise too_many(sheet.name)
        if summed is not None:
            last_totals[person] = cells[summed]
        if (item := item_of[cells[what]]) is None:
            continue
        if keys:
            cells[how] = keys.scorer.score(person, item, cells[how], keys.of(cells))
        try:
            if not reads_marks:
                answer = answers_out_of["" if out_of is None else cells[out_of]][cells[how]]
            elif (mark := mark_of[cells[how]]) == NOT_MET:
                continue
            else:
                answer = UNANSWERED if math.isnan(mark) else 0
        except KeyError:
            hint = ". --columns answer=NAME reads another column"
            is_stated = out_of is not None and is_mark(cells[out_of])
            place = sheet, number, text(headings[how])
            raise refusal_of(*place, cells[how], hint, is_stated=is_stated) from None
        if out_of is not None:
            full_marks.add((item, cells[out_of]))
        if answer == UNANSWERED and options.blanks == "skip":
            continue
        people.append(person)
        met.append(item)
        scores.append(answer)
        numbers.append(number)
        if reads_marks:
            marks.append(mark)
            out_ofs.append(0 if out_of is None else as_number(cells[out_of]) or 0)
        if when is not None:
            times.append(cells[when])
    if rows == len(examinees) > 1 and "examinee" not in options.columns:
        one_row_each(sheet, headings, who)
    item_of.finish(sheet.name)

    pairs = np.asarray(people, np.int64) << 32 | np.asarray(met)  # sorts by examinee, then item
    repeats = np.flatnonzero(np.diff(np.sort(pairs)) == 0)
    order, notes = np.argsort(pairs, kind="stable"), []
    if len(repeats):
        if options.attempts == "only":
            first, second = order[repeats[0] : repeats[0] + 2]
            cause = (
                f"the examinee answered this item in {sheet.row_name(numbers[first])} too; "
                "--attempts first keeps each first attempt, and --columns examinee=NAME reads "
                f"another column than {text(headings[who])!r}"
            )
            raise cell_error(sheet, numbers[second], text(headings[what]), cause)
        column = None if when is None else label(headings, when)
        moments, source = attempt_order(sheet.name, column, times)
        order = np.delete(order if moments is None else np.lexsort((moments, pairs)), repeats + 1)
        notes.append(later_attempts(len(repeats), source))
    # An examinee with nothing but blanks was absent. Anyone else's blanks are wrong answers.
    is_score = np.asarray(scores) != UNANSWERED
    is_present = np.bincount(np.asarray(people)[is_score], minlength=len(examinees)) > 0
    order = order[is_present[np.asarray(people)[order]]]
    counts = np.bincount(np.asarray(people)[order], minlength=len(examinees))
    warn_of_rivals(sheet, headings, head, columns, options)
    roles = {role: label(headings, column) for role, column in columns.items()}
    if out_of is not None:
        roles["full marks"] = label(headings, out_of)
    if keys:
        roles["key"] = keys.scorer.key_source
        notes.append(keys.scorer.finish(sheet.name, items.ids))
    layout = "a row for each answer"
    points = _points(sheet.name, full_marks, items)
    kept = np.asarray(met)[order]
    answers: PackedAnswers | GivenMarks
    if reads_marks:
        highest = np.array([points.get(k, 0) for k in range(len(items.ids))])[kept]
        own = _out_of(highest, np.asarray(marks)[order], np.asarray(out_ofs)[order])
        answers = GivenMarks(counts, kept, own, np.asarray(numbers)[order])
    else:
        answers = pack(counts, kept, np.where(is_score, scores, 0)[order])
    recorded = Recorded(layout, roles, list(examinees), answers, notes, points, header=header[0])
    recorded.place = lambda row, *_: (
        f"{sheet.name}, {sheet.row_name(row)}, column {text(headings[how])!r}"
    )
    recorded.labels, recorded.dropped = [*item_of, *headings], item_of.dropped
    if summed is not None and not len(repeats):
        total = StatedTotal(label(headings, summed), counts_answers=False, out_of=None)
        total.values.extend(map(total.value_in, last_totals.values()))
        recorded.totals.append(total)
    return recorded


def _out_of(highest: Floats, marks: Floats, full: Floats) -> Floats:
    """Convert marks that are each out of their own row's full marks to the item's highest."""
    factors = np.divide(highest, full, out=np.ones(len(marks)), where=full > 0)
    return np.where(factors == 1, marks, np.round(marks * factors, DECIMALS))


def _points(name: str, full_marks: set[tuple[int, str]], items: Items) -> dict[int, float]:
    """Return each item's points, from the cells of full marks that stand beside its answers."""
    stated = sorted(
        {(k, most) for k, cell in full_marks if (most := full_marks_in(cell)) is not None}
    )
    points = dict(stated)
    if varying := dict.fromkeys(items.ids[k] for k, most in stated if most != points[k]):
        warn(f"{name}: full marks differ from row to row for {some(varying)}; took the highest")
    return points
