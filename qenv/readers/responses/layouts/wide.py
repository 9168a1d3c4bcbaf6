"""Recorded answers with a row for each examinee and a column for each item."""

from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from qenv.errors import InputError, warn
from qenv.readers.responses.attempts import ORDER, attempt_order, keep_first
from qenv.readers.responses.given_marks import MarkCells, MarkCollector
from qenv.readers.responses.gradebooks import (
    FULL_MARKS,
    POSTING,
    SUMMARIES,
    add_up,
    is_detail,
    label_columns,
)
from qenv.readers.responses.headings import column_named, label
from qenv.readers.responses.items import Items, NewItems
from qenv.readers.responses.keys.scoring import RIGHT, Scorer
from qenv.readers.responses.layouts.empty_columns import settle_empty_columns
from qenv.readers.responses.layouts.wide_cells import Marks
from qenv.readers.responses.layouts.wide_columns import stated_marks
from qenv.readers.responses.layouts.wide_layout import WideColumns
from qenv.readers.responses.layouts.wide_notes import (
    roles_of,
    version_column,
    warn_of_columns,
    warn_of_versions,
)
from qenv.readers.responses.options import Options
from qenv.readers.responses.recorded import MOST_EXAMINEES, Recorded, too_many
from qenv.readers.responses.stated_totals import StatedTotal, stated_total
from qenv.readers.responses.values import (
    IF_PARTIAL_CREDIT,
    as_fraction,
    may_hold_marks,
    row_of_answers,
)
from qenv.readers.tables.cells import body, cell_error, heading, is_number, padded, text
from qenv.readers.tables.sheet import HEAD_ROWS, Row, Sheet
from qenv.responses.packed import EXCUSED, Packer, blanks_in
from qenv.support.checks import counted, some

_CHUNK_CELLS = 1_000_000


def read_wide(sheet: Sheet, layout: WideColumns, items: Items, options: Options) -> Recorded:
    if sheet.size() > MOST_EXAMINEES + HEAD_ROWS:
        raise too_many(sheet.name)
    if layout.keys.fault:
        raise layout.keys.fault
    if isinstance(items, NewItems):
        settle_empty_columns(sheet, layout, options)
    headings, full = layout.header[1], dict(layout.full)
    item_of = _items(sheet, layout, items)
    columns = list(item_of)
    column_items = np.array(list(item_of.values()), np.uint32)
    when = column_named(["" if k in item_of else cell for k, cell in enumerate(headings)], ORDER)
    # In Canvas, N/A marks work that was not assigned to the student.
    excused = frozenset({"n/a"} if "Canvas" in (layout.gradebook or "") else ())
    marks = Marks(sheet, headings, options.missing, excused)
    mark_of = MarkCells(options.missing, excused)
    collector = MarkCollector(blanks_are_wrong=options.blanks == "wrong")
    names: list[str] = []
    times: list[str] = []
    given: Counter[str] = Counter()
    version, versions = version_column(layout), set[str]()
    totals = _totals(layout, options)
    packer = Packer(blanks_are_wrong=options.blanks == "wrong")
    has_key = not layout.keys.columns.isdisjoint(columns)
    scorer = Scorer(layout.keys.source, options.missing) if has_key else None
    rows = _as_marks(_examinee_rows(sheet, layout, full), layout, item_of, scorer)
    are_marks, blanks = False, 0
    while chunk := list(islice(rows, _CHUNK_CELLS // len(headings) + 1)):
        are_marks = are_marks if names else add_up(headings, chunk[:HEAD_ROWS], columns)
        block, values = bytearray(), array("d")
        for number, cells in chunk:
            if options.reads_marks:
                values.extend(mark_of.of_row(sheet, headings, (number, cells), columns))
            else:
                block += row_of_answers(sheet, headings, (number, cells), columns, marks, full)
            name = ", ".join(filter(None, (text(cells[k]) for k in layout.names)))
            given[name] += 1
            names.append(name or str(len(names) + 1))
            if when is not None:
                times.append(cells[when])
            if version is not None:
                versions.add(cells[version])
            for k, total in totals.items():
                total.values.append(total.value_in(cells[k]))
        if len(names) > MOST_EXAMINEES:
            raise too_many(sheet.name)
        numbers = [number for number, _ in chunk]
        if options.reads_marks:
            collector.add(column_items, np.reshape(values, (len(chunk), -1)), np.c_[numbers])
            blanks = collector.blanks
            continue
        table = np.frombuffer(block, np.uint8).reshape(-1, len(columns))
        marks.note(table, numbers, columns)
        if marks.are_mixed():
            break  # no later row can put that right
        blanks += int(np.count_nonzero(blanks_in(table)))
        table[(table > 1) & (table < EXCUSED)] = 1  # full marks, or else the check below refuses
        packer.add(column_items, table)
    full = marks.check(full, are_marks=are_marks)

    kind = layout.gradebook or "a row for each examinee"
    answers = collector.collected() if options.reads_marks else packer.packed()
    found = Recorded(kind, roles_of(layout, columns), names, answers, adds_up=are_marks)
    found.header = layout.header[0]
    found.totals = list(totals.values())
    heading_of = {item: text(headings[k]) for k, item in item_of.items()}
    found.place = lambda row, item, _: (
        f"{sheet.name}, {sheet.row_name(row)}, column {heading_of[item]!r}"
    )
    if scorer:
        found.notes.append(scorer.finish(sheet.name, items.ids))
    if isinstance(items, NewItems) and layout.names and not text(headings[layout.names[0]]):
        found.notes.append("if the rows are items, give --columns item=1")
    found.points = {item: full[k] for k, item in item_of.items() if k in full}
    weighted = sum(most != 1 for most in found.points.values())
    if weighted and not options.reads_marks:
        found.notes.append(f"{weighted:,} items are not out of 1, and full marks are right")
        if unstated := [text(headings[k]) for k in columns if k not in full]:
            found.notes.append(f"took 1 for the full marks of {some(unstated, 5)}")
    if repeated := [name for name, count in given.items() if name and count > 1]:
        if options.attempts == "first":
            source = None if when is None else label(headings, when)
            # A row with no answers, such as an absentee's, has no time either.
            counts = found.answers.counts()
            times = [time if count else "0" for time, count in zip(times, counts, strict=False)]
            keep_first(found, *attempt_order(sheet.name, source, times))
        else:
            _report_repeats(sheet, layout, repeated)
    if blanks and options.blanks == "skip":
        found.notes.append(f"took {counted(blanks, 'blank')} for items not met")
        if layout.gradebook:
            warn(
                f"{sheet.name}: took {blanks:,} blanks for items not met, though a gradebook "
                "often scores them 0; --blanks wrong takes them for wrong answers"
            )
    items.has_others |= not all(is_detail(headings[k]) for k in layout.unused)
    found.labels = [name for k in range(len(headings)) for name in layout.spellings(k)]
    found.dropped = [text(headings[k]) for k in layout.dropped]
    warn_of_columns(sheet.name, layout, items, options)
    if version is not None:
        warn_of_versions(sheet.name, layout, version, versions)
    return found


def _items(sheet: Sheet, layout: WideColumns, items: Items) -> dict[int, int]:
    """Map each column of answers to its item, and record the item as met."""
    (number, headings), columns = layout.header, {}
    for column, name in layout.ids.items():
        item = items.find(name)
        if item in items.met:
            cause = "the item has two columns"
            if not is_number(name):
                raise cell_error(sheet, number, text(headings[column]), cause)
            cause += f", or the table has no header. {IF_PARTIAL_CREDIT}"
            raise may_hold_marks(cell_error(sheet, number, text(headings[column]), cause))
        if item is not None and item != items.LEFT_OUT:
            columns[column] = item
            items.met.add(item)
    if not columns:
        raise InputError(f"{sheet.name} has no answers to the bank's items")
    return columns


def _totals(layout: WideColumns, options: Options) -> dict[int, StatedTotal]:
    """Find the columns of totals. A whole course's gradebook weights its parts, so it has none."""
    headings = layout.header[1]
    if "gradebook" in (layout.gradebook or ""):
        return {}
    free = (k for k in range(len(headings)) if k not in layout.ids)
    free = (k for k in free if not options.selection.drop.match(headings[k]))
    return {k: total for k in free if (total := stated_total(headings[k], label(headings, k)))}


def _examinee_rows(sheet: Sheet, layout: WideColumns, full: dict[int, float]) -> Iterator[Row]:
    """Yield the rows, padded, without keys and summaries. Add a row of full marks to ``full``."""
    labelled = {*layout.names, *label_columns(layout.header[1])} - layout.ids.keys()
    is_canvas, stated = "Canvas" in (layout.gradebook or ""), dict[int, float]()
    for number, cells in padded(sheet, body(sheet, layout.header), len(layout.header[1])):
        if is_canvas and any(cell.strip().lower().startswith(POSTING) for cell in cells):
            continue
        if number in layout.keys.rows:
            continue
        labels = {heading(cells[k]) for k in labelled}
        if labels & {"key", "answerkey"} and labels <= {"key", "answerkey", "answer", ""}:
            raise InputError(
                f"{sheet.name}, {sheet.row_name(number)} looks like an answer key. If the rows "
                f"hold options chosen, give --key {number}; if not, remove or rename the row"
            )
        if not labels.isdisjoint(FULL_MARKS):
            for k, most in stated_marks(cells).items():
                if k in layout.ids and stated.setdefault(k, most) != most:
                    cause = f"the item is out of {most:g} here, and out of {stated[k]:g} earlier"
                    raise cell_error(sheet, number, text(layout.header[1][k]), cause)
                full[k] = most
            warn(
                f"{sheet.name}: left out {sheet.row_name(number)}, which holds the points possible"
            )
        elif not labels.isdisjoint(SUMMARIES):
            warn(f"{sheet.name}: left out {sheet.row_name(number)}, which holds totals or averages")
        elif is_canvas and ("studenttest" in labels or {"student", "test"} <= labels):
            warn(f"{sheet.name}: left out {sheet.row_name(number)}, which is Canvas's test student")
        else:
            yield number, cells


def _as_marks(
    rows: Iterator[Row], layout: WideColumns, item_of: dict[int, int], scorer: Scorer | None
) -> Iterator[Row]:
    """Put its mark in each cell that holds an option chosen, or a fraction such as "1 / 2"."""
    full, keys = layout.full, layout.keys
    marked = {k for k, question in layout.questions.items() if question.mark is not None}
    unscored = (item_of.keys() - marked - full.keys()) | keys.columns
    options = [k for k in item_of if k in unscored]
    for examinee, (number, cells) in enumerate(rows):
        for k in layout.fractions:
            if (fraction := as_fraction(cells[k])) and fraction[1] == full[k]:
                cells[k] = fraction[0]
        if scorer:
            for k in options:
                score = scorer.score(examinee, item_of[k], cells[k], keys.of(k, cells))
                cells[k] = f"{full.get(k) or 1:g}" if score is RIGHT else score
        yield number, cells


def _report_repeats(sheet: Sheet, layout: WideColumns, repeated: list[str]) -> None:
    """Refuse a repeated name in a gradebook, where it is another attempt, and elsewhere warn."""
    cause = f"{sheet.name}: {len(repeated):,} examinees have several rows ({some(repeated)})"
    options = (
        "--attempts first keeps each first attempt, and --columns examinee=NAME tells "
        "namesakes apart"
    )
    if layout.gradebook:
        raise InputError(f"{cause}; {options}")
    warn(f"{cause}, and each row was taken for another person; {options}")
