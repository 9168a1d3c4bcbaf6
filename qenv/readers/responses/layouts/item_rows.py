"""Recorded answers with a row for each item and a column for each examinee."""

from array import array

import numpy as np

from qenv.errors import InputError, warn
from qenv.readers.responses.attempts import keep_first
from qenv.readers.responses.given_marks import GivenMarks, MarkCells, MarkCollector
from qenv.readers.responses.gradebooks import FULL_MARKS, SUMMARIES, is_detail
from qenv.readers.responses.headings import EXAMINEE, ITEM, chosen_column, column_named, label
from qenv.readers.responses.items import Items, NamedItems, NewItems, warn_of_unanswered
from qenv.readers.responses.keys.in_rows import key_column, row_keys
from qenv.readers.responses.keys.scoring import is_a_key, option_in
from qenv.readers.responses.options import Options
from qenv.readers.responses.recorded import MOST_EXAMINEES, Recorded, too_many
from qenv.readers.responses.stated_totals import StatedTotal, stated_total
from qenv.readers.responses.values import (
    IF_PARTIAL_CREDIT,
    AnswersOutOf,
    MayHoldMarks,
    answer_in,
    are_answers,
    full_marks_in,
    is_mark,
    row_of_answers,
)
from qenv.readers.tables.cells import as_number, body, cell_error, heading, padded, text
from qenv.readers.tables.columns import column_of
from qenv.readers.tables.sheet import Row, Sheet
from qenv.responses.packed import PackedAnswers, Packer
from qenv.support.checks import counted, some

_POINTS = ("worth", "weight", "points", "marks")  # beside a key; elsewhere these may be totals
_OF_ITEMS = {*_POINTS, "kind", "type", "topic", "domain", "level", "options", "choices", "text"}


def joined_header(header: Row, below: list[Row], options: Options) -> tuple[Row, list[Row]]:
    """Join a header that names the items' columns to a next row that names the examinees."""
    key = key_column(header[1], options)
    if key is None or not below or len(names := below[0][1]) <= len(header[1]) or text(names[key]):
        return header, below
    own = [*header[1], *[""] * (len(names) - len(header[1]))]
    joined = [name if k and text(name) else own[k] for k, name in enumerate(names)]
    return (below[0][0], joined), below[1:]


def item_column(
    headings: list[str], below: list[Row], items: Items, options: Options
) -> int | None:
    """Find the column that lists the items, if its heading, a key or the bank shows one."""
    key = key_column(headings, options)
    if "item" in options.columns:
        column = chosen_column(headings, options.columns["item"])
    elif (column := column_named(headings, ITEM)) is not None:
        is_item = not isinstance(items, NewItems) and items.find(headings[column]) is not None
        if are_answers(column_of(below, column)) or is_item:
            return None
    elif key and not str(options.key).isdigit() and _has_keys(headings, below, key, options):
        column = 0
    elif not isinstance(items, NewItems):
        # Numbers are no evidence, since examinees are numbered too.
        ids = [cell for cell in column_of(below, 0) if as_number(cell) is None]
        column = 0 if 2 * sum(items.find(cell) is not None for cell in ids) > len(below) else None
    if column is None:
        return None
    rows = _without_totals(below, column)
    others = [k for k in range(len(headings)) if k not in (column, key)]
    answered = [k for k in others if _is_examinee(headings[k], column_of(rows, k), options)]
    if key is not None or options.key:
        answered = max(answered, _choosing(headings, rows, others, options), key=len)
    # The first rows of a table with a row for each answer list each item once too. It shows by
    # its one column of answers, or by a column that repeats an examinee.
    if len(answered) < min(len(others), 2) or not answered:
        return None
    who = column_named(headings, EXAMINEE)
    if who is not None and not are_answers(own := column_of(rows, who)) and _repeat(own):
        return None
    return None if _repeat(column_of(rows, column)) else column


def _has_keys(headings: list[str], below: list[Row], key: int, options: Options) -> bool:
    """Whether a column holds the keys of the rows, and not the version that an examinee took."""
    if text(headings[0]) and is_detail(headings[0]):
        return False
    columns = _choosing(headings, below, [k for k in range(1, len(headings)) if k != key], options)
    if not options.key and 2 * sum(are_answers(column_of(below, k)) for k in columns) >= len(
        columns
    ):
        return False
    keys = column_of(below, key)
    pairs = [pair for k in columns for pair in zip(column_of(below, k), keys, strict=True)]
    return bool(options.key) or is_a_key(pairs, options.expects_marks)


def _choosing(
    headings: list[str], rows: list[Row], columns: list[int], options: Options
) -> list[int]:
    """Find the columns of examinees in a table of options chosen."""
    cells = {
        k: [option_in(options.missing.blanked(cell)) for cell in column_of(rows, k)]
        for k in columns
        if not is_detail(headings[k]) and heading(headings[k]) not in _OF_ITEMS
    }
    short = [k for k, own in cells.items() if 2 * sum(len(cell) <= 1 for cell in own) >= len(own)]
    return short if 2 * len(short) > len(cells) else list(cells)


def _repeat(cells: list[str]) -> bool:
    return len(set(cells)) < len(cells)


def read_item_rows(
    sheet: Sheet, header: Row, below: list[Row], what: int, items: Items, options: Options
) -> Recorded:
    headings = header[1]
    if len(headings) > MOST_EXAMINEES + 1:
        raise too_many(sheet.name)
    head = _without_totals(below, what)
    others = [k for k in range(len(headings)) if k != what]
    dropped = [k for k in others if options.selection.drop.name(headings[k])]
    others = [k for k in others if k not in dropped]
    out_of, key = column_named(headings, FULL_MARKS), key_column(headings, options)
    others = [k for k in others if k not in (out_of, key)]
    columns = _choosing(headings, head, others, options) if key is not None or options.key else []
    if keys := row_keys(sheet.name, headings, head, what, columns, options):
        out_of = column_named(headings, (*FULL_MARKS, *_POINTS))
        others = [k for k in others if k != out_of]
    else:
        columns = [k for k in others if _is_examinee(headings[k], column_of(head, k), options)]
    if options.expects_marks and not (options.reads_marks or keys):
        as_marks = options.for_marks()
        if sum(_is_examinee(headings[k], column_of(head, k), as_marks) for k in others) > 2 * len(
            columns
        ):
            raise MayHoldMarks(f"{sheet.name}: most columns hold marks. {IF_PARTIAL_CREDIT}")
    if not columns:
        raise InputError(f"{sheet.name} has a row for each item, but no column of an examinee")
    answers_out_of, block = AnswersOutOf(options.missing), bytearray()
    # In a table of nothing but 0 and 1, the full marks may be only the items' weights.
    first = {cell for k in columns for cell in options.missing.all_blanked(column_of(head, k))}
    are_weights = not (options.expects_marks or options.reads_marks or keys) and are_answers(first)
    item_of = NamedItems(items, options.selection)
    mark_of, marks = MarkCells(options.missing), array("d")
    rows: dict[int, int] = {}
    points: dict[int, float] = {}
    empty: list[str] = []
    totals: list[StatedTotal] = []
    for number, cells in padded(sheet, body(sheet, header), len(headings)):
        if heading(cells[what]) in SUMMARIES:
            warn(f"{sheet.name}: left out {sheet.row_name(number)}, which holds totals or averages")
            if total := stated_total(cells[what], sheet.row_name(number)):
                total.values.extend(total.value_in(cells[k]) for k in columns)
                totals.append(total)
        elif (item := item_of[cells[what]]) is None:
            continue
        elif item in rows:
            cause = f"the item is in {sheet.row_name(rows[item])} too"
            raise cell_error(sheet, number, text(headings[what]), cause)
        else:
            rows[item] = number
            if isinstance(items, NewItems) and not any(cells[k] for k in columns):
                empty.append(text(cells[what]))
            if out_of is not None and (most := full_marks_in(cells[out_of])) is not None:
                points[item] = most
            if keys:
                right = keys.of(cells)
                for examinee, k in enumerate(columns):
                    cells[k] = keys.scorer.score(examinee, item, cells[k], right)
            if options.reads_marks:
                marks.extend(mark_of.of_row(sheet, headings, (number, cells), columns))
            else:
                stated = columns if item in points else ()
                answers = answers_out_of["" if out_of is None or are_weights else cells[out_of]]
                block += row_of_answers(sheet, headings, (number, cells), columns, answers, stated)
    item_of.finish(sheet.name)
    if both := [name for k in dropped if (name := text(headings[k])) in item_of.dropped]:
        raise InputError(
            f"{sheet.name}: --drop {some(both)} names both an item and an examinee; choose the "
            "items with --items, or rename the examinee"
        )
    if are_weights and {*points.values()} - {0, 1}:
        warn(
            f"{sheet.name}: the cells hold only 0 and 1, so 1 was taken for full marks. If it is "
            "one point, give --partial-credit keep"
        )
    if empty:
        warn_of_unanswered(sheet.name, empty)
    if unused := [text(headings[k]) for k in sorted({*others} - {*columns}) if text(headings[k])]:
        warn(
            f"{sheet.name}: ignored {counted(len(unused), 'column')} not of an examinee's answers: "
            f"{some(unused)}; if one names the items, give --columns item=NAME"
        )

    given: PackedAnswers | GivenMarks
    if options.reads_marks:
        collector = MarkCollector(blanks_are_wrong=options.blanks == "wrong")
        table = np.reshape(marks, (-1, len(columns))).T
        collector.add(np.array(list(rows)), table, np.array(list(rows.values())))
        given = collector.collected()
    else:
        packer = Packer(blanks_are_wrong=options.blanks == "wrong")
        packer.add(np.array(list(rows)), np.frombuffer(block, np.uint8).reshape(-1, len(columns)).T)
        given = packer.packed()
    names = [text(headings[k]) for k in columns]
    roles = {
        "examinee": "the headings",
        "item": label(headings, what),
        "answer": f"columns {some(names, 5)}",
    }
    if out_of is not None:
        roles["points"] = label(headings, out_of)
    found = Recorded(
        "a row for each item", roles, names, given, points=points, header=header[0], totals=totals
    )
    found.place = lambda row, _, examinee: (
        f"{sheet.name}, {sheet.row_name(row)}, column {examinee!r}"
    )
    if keys:
        roles["key"] = keys.scorer.key_source
        found.notes.append(keys.scorer.finish(sheet.name, items.ids))
    found.labels = [*item_of, *(headings[k] for k in dropped)]
    found.dropped = [*item_of.dropped, *(text(headings[k]) for k in dropped)]
    if _repeat(names):
        if options.attempts == "only":
            raise InputError(
                f"{sheet.name}: an examinee has two columns; --attempts first keeps the first"
            )
        keep_first(found, None, "the file's order")
    return found


def _without_totals(rows: list[Row], what: int) -> list[Row]:
    names = column_of(rows, what)
    return [row for row, name in zip(rows, names, strict=True) if heading(name) not in SUMMARIES]


def _is_examinee(name: str, cells: list[str], options: Options) -> bool:
    """Whether a column holds an examinee's answers.

    Half of its cells are enough, so that a stray mark is refused and the examinee is not dropped.
    """
    cells = options.missing.all_blanked(cells)
    held = sum(answer_in(c) is not None or (options.reads_marks and is_mark(c)) for c in cells)
    return not is_detail(name) and 2 * held >= len(cells)
