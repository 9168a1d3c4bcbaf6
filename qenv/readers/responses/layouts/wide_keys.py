"""Choosing the key of a table with a row for each examinee."""

from collections.abc import Callable

from qenv.errors import InputError
from qenv.readers.responses.given_key import GivenKey
from qenv.readers.responses.gradebooks import label_columns
from qenv.readers.responses.keys.in_columns import (
    ColumnKeys,
    is_named,
    key_rows,
    keys_given,
    keys_in_rows,
    may_be_key_row,
)
from qenv.readers.responses.keys.scoring import are_scored, option_in
from qenv.readers.responses.layouts.standing_apart import is_trait, standing_apart
from qenv.readers.responses.layouts.wide_layout import WideColumns
from qenv.readers.responses.options import Options
from qenv.readers.responses.values import answer_in
from qenv.readers.tables.columns import column_of
from qenv.readers.tables.sheet import HEAD_ROWS, Row, Sheet


def find_keys(
    sheet: Sheet,
    layout: WideColumns,
    columns: list[int],
    rows: list[Row],
    options: Options,
    later_key_rows: Callable[[], list[Row]],
) -> ColumnKeys:
    """Find the key of those ``columns`` that hold options chosen. ``rows`` are the first few.

    A key that the user gave comes first, then a row, and then a column beside each answer. If a
    fault in the key is found, it is kept for later, since the header may yet be another row.
    """
    marked = {k for k, question in layout.questions.items() if question.mark is not None}
    found = _key_rows(layout, sheet.head(), options)
    if not found and len(sheet.head()) == HEAD_ROWS and _may_need_a_key(columns, rows, options):
        found = _key_rows(layout, later_key_rows(), options)
    try:
        if isinstance(options.key, GivenKey):
            keys = keys_given(sheet.name, options.key, _pools(layout, columns), layout.spellings)
        elif options.key and not any(is_named(row, options) for row in found):
            raise InputError(f"{sheet.name}: --key {options.key} is no file, and labels no row")
        elif found:
            keys = keys_in_rows(sheet.name, found, columns, options)
        else:
            keys = _keys_beside(layout, rows)
    except InputError as error:
        return ColumnKeys(fault=error)
    keys.rows = {number for number, _ in found}
    had_keys = bool(keys.fixed)
    keys.fixed = {k: key for k, key in keys.fixed.items() if k not in marked}
    examinees = [row for row in rows if row[0] not in keys.rows]
    cells = {k: column_of(examinees, k) for k in keys.fixed}
    if had_keys and not keys.fixed:
        keys.unused = "each question has its mark; to score the options again, --drop the marks"
    elif are_scored((cell, keys.fixed[k]) for k, own in cells.items() for cell in set(own)):
        keys.fixed, keys.unused = {}, "the answers are right or wrong already"
    return keys


def _key_rows(layout: WideColumns, rows: list[Row], options: Options) -> list[Row]:
    number, headings = layout.header
    likely = [row for row in rows if row[0] != number and may_be_key_row(row, options)]
    return key_rows(likely, label_columns(headings), options) if likely else []


def _may_need_a_key(columns: list[int], rows: list[Row], options: Options) -> bool:
    """Whether the whole table is worth searching: a row was named, or cells are like options."""
    if options.key:
        return isinstance(options.key, str)
    cells = {cell for k in columns for cell in column_of(rows, k)}
    return any(len(option_in(cell)) == 1 and answer_in(cell) is None for cell in cells)


def _pools(layout: WideColumns, columns: list[int]) -> list[list[int]]:
    """List the sets of columns that a key with no names may be for, ending with all of them."""
    headings = layout.header[1]
    wanted = sorted({*columns} - {*layout.dropped})
    apart = standing_apart(headings, columns) or {k for k in columns if is_trait(headings[k])}
    return [[k for k in own if k not in apart] for own in (wanted, columns)] + [wanted, columns]


def _keys_beside(layout: WideColumns, rows: list[Row]) -> ColumnKeys:
    beside = {
        k: question.key
        for k, question in layout.questions.items()
        if question.mark is None and question.key is not None
        if any(map(option_in, column_of(rows, question.key)))
        if not are_scored(zip(column_of(rows, k), column_of(rows, question.key), strict=True))
    }
    return ColumnKeys("the column beside each", beside=beside)
