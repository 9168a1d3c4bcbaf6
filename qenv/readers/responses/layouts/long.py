"""Recorded answers with a row for each answer."""

import math
from array import array
from itertools import islice

import numpy as np

from qenv.errors import InputError, warn
from qenv.readers.responses.attempts import ORDER, attempt_order, later_attempts
from qenv.readers.responses.codes import plain_form
from qenv.readers.responses.given_marks import DECIMALS, NOT_MET, GivenMarks, MarkCells
from qenv.readers.responses.gradebooks import FULL_MARKS
from qenv.readers.responses.headings import (
    ANSWER,
    BY_ROLE,
    EXAMINEE,
    MARK,
    OPTION,
    chosen_column,
    column_named,
    label,
)
from qenv.readers.responses.items import Items, NamedItems
from qenv.readers.responses.keys.in_rows import RowKeys, key_column, row_keys
from qenv.readers.responses.options import Options
from qenv.readers.responses.recorded import MOST_EXAMINEES, Recorded, too_many
from qenv.readers.responses.stated_totals import StatedTotal
from qenv.readers.responses.values import Answers, answer_in, are_answers, is_mark, refusal_of
from qenv.readers.tables.cells import as_number, body, cell_error, heading, padded, text
from qenv.readers.tables.columns import column_of, with_row_names
from qenv.readers.tables.sheet import HEAD_ROWS, Row, Sheet
from qenv.responses.packed import UNANSWERED, PackedAnswers, pack
from qenv.support.arrays import Floats
from qenv.support.checks import some

_TOTALS = ("totalscore", "totalpoints", "total")
_OF_MARKS = {*ANSWER, *MARK} - {*OPTION}


def long_columns(headings: list[str], options: Options) -> dict[str, int]:
    """Find the column of each role that has one."""
    found = {role: chosen_column(headings, name) for role, name in options.columns.items()}
    taken = {*found.values(), key_column(headings, options)}
    free = [
        "" if k in taken or options.selection.drop.name(cell) else cell
        for k, cell in enumerate(headings)
    ]
    found = {role: found.get(role, column_named(free, names)) for role, names in BY_ROLE.items()}
    return {role: column for role, column in found.items() if column is not None}


def read_long(sheet: Sheet, header: Row, items: Items, options: Options) -> Recorded:
    head = list(islice(body(sheet, header), HEAD_ROWS))
    headings = with_row_names(header, head)[1]
    columns = long_columns(headings, options)
    if "examinee" not in options.columns:
        columns["examinee"] = _examinee_column(headings, head, columns)
    if "answer" not in options.columns:
        columns["answer"] = _answer_column(headings, head, columns, options)
    who, what, how = columns.values()
    keys = _keys(sheet, headings, head, columns, options)
    out_of = column_named(headings, FULL_MARKS)
    when = column_named(headings, ORDER) if options.attempts == "first" else None
    answer_of, mark_of = Answers(options.missing), MarkCells(options.missing)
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
                cell = cells[how]
                if out_of is not None:
                    cell = _share(options.missing.blanked(cell), cells[out_of])
                answer = answer_of[cell]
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
        _one_row_each(sheet, headings, who)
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
    _warn_of_rivals(sheet, headings, head, columns, options)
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
    stated = sorted({(k, most) for k, cell in full_marks if (most := as_number(cell) or 0) > 0})
    points = dict(stated)
    if varying := dict.fromkeys(items.ids[k] for k, most in stated if most != points[k]):
        warn(f"{name}: full marks differ from row to row for {some(varying)}; took the highest")
    return points


def _examinee_column(headings: list[str], head: list[Row], columns: dict[str, int]) -> int:
    """Choose the examinees' column.

    A bare "id" may number the rows or the items, and then gives way to another likely column.
    """
    who = columns["examinee"]
    other = column_named(["" if k == who else cell for k, cell in enumerate(headings)], EXAMINEE)
    if heading(headings[who]) != "id" or other is None or other in columns.values():
        return who
    ids, rivals, items = (column_of(head, k) for k in (who, other, columns["item"]))
    is_counter = len(set(ids)) == len(ids) and len(set(items)) > 1
    pairs, rival_pairs = (len(set(zip(own, items, strict=True))) for own in (ids, rivals))
    return other if is_counter or rival_pairs > pairs else who


def _answer_column(
    headings: list[str], head: list[Row], columns: dict[str, int], options: Options
) -> int:
    """Choose the answers' column. One of options chosen gives way to one of marks."""
    what, column = columns["item"], columns["answer"]
    marks = column_named(
        options.selection.undropped(headings), ("mark", "marks", "points", "pointsearned")
    )
    if heading(headings[column]) not in OPTION or marks is None:
        return column
    cells = {plain_form(options.missing.blanked(cell)) for cell in column_of(head, column)}
    are_numbers = all(as_number(cell) is not None for cell in cells)
    if cells <= {"", "0", "1", "correct", "incorrect", "right", "wrong"} or (
        are_numbers and options.expects_marks
    ):
        return column  # these are marks already, and the other may be the item's full marks
    # Marks differ between examinees, as an item's full marks do not.
    pairs = set(zip(column_of(head, what), known := column_of(head, marks), strict=True))
    do_differ = len(pairs) > len(set(column_of(head, what))) or 0 in map(as_number, known)
    return marks if do_differ else column


def _keys(
    sheet: Sheet, headings: list[str], head: list[Row], columns: dict[str, int], options: Options
) -> RowKeys | None:
    """Return the keys by which to score the answers' column, or None if it holds marks."""
    how = columns["answer"]
    is_number_or_answer = (
        as_number(c) is not None or answer_in(c) is not None for c in column_of(head, how)
    )
    if heading(headings[how]) in _OF_MARKS and all(is_number_or_answer):
        if options.key:
            warn(
                f"{sheet.name}: the key was not used, since {label(headings, how)} holds marks; "
                "--columns answer=NAME reads the options chosen"
            )
        return None
    return row_keys(sheet.name, headings, head, columns["item"], [how], options)


def _share(mark: str, full: str) -> str:
    """Convert a mark out of ``full`` to an answer, or partial credit to a percentage to refuse."""
    value, most = as_number(mark), as_number(full)
    if not value or not most or math.isnan(value + most):
        return mark
    return "1" if value == most else f"{value / most:.0%}" if 0 < value < 0.99 * most else mark


def _one_row_each(sheet: Sheet, headings: list[str], who: int) -> None:
    """Warn or refuse because the examinees' column never repeats, and so may count the rows."""
    message = (
        f"{sheet.name}: {label(headings, who)} gives one answer for each examinee, as a row "
        "counter would; name the examinees' column with --columns examinee=NAME"
    )
    if heading(headings[who]) == "id":
        raise InputError(message)
    warn(message)


def _warn_of_rivals(
    sheet: Sheet, headings: list[str], head: list[Row], columns: dict[str, int], options: Options
) -> None:
    """Warn of unused columns that could have served for a role which the user left open."""

    def is_rival(role: str, column: int) -> bool:
        is_named, own = heading(headings[column]) in BY_ROLE[role], column_of(head, column)
        if role == "answer":
            return are_answers(own) and (is_named or {0, 1} <= set(map(answer_in, own)))
        used = column_of(head, columns[role])
        # A column that pairs off with the one in use, as names do with ids, changes nothing.
        is_same = len(set(own)) == len(set(used)) == len(set(zip(own, used, strict=True)))
        return is_named and not is_same

    unused = [k for k in range(len(headings)) if k not in columns.values()]
    unused = [k for k in unused if k != key_column(headings, options)]
    unused = [k for k in unused if not options.selection.drop.name(headings[k])]
    for role in (role for role in columns if role not in options.columns):
        if rivals := [text(headings[k]) for k in unused if text(headings[k]) and is_rival(role, k)]:
            warn(
                f"{sheet.name}: took {label(headings, columns[role])} for the {role}, and not "
                f"{some(rivals)}; --columns {role}=NAME settles it"
            )
