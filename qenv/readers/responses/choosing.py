"""Deciding which layout a table of recorded answers has."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice

from qenv.errors import InputError
from qenv.readers.responses.given_key import GivenKey
from qenv.readers.responses.gradebooks import is_summary
from qenv.readers.responses.headings import chosen_column, columns_called
from qenv.readers.responses.items import Items, NewItems
from qenv.readers.responses.keys.in_columns import search_for_key_rows
from qenv.readers.responses.layouts.item_rows import item_column, joined_header, read_item_rows
from qenv.readers.responses.layouts.long import read_long
from qenv.readers.responses.layouts.long_columns import long_columns
from qenv.readers.responses.layouts.wide import read_wide
from qenv.readers.responses.layouts.wide_columns import unnamed_columns, wide_columns
from qenv.readers.responses.layouts.wide_layout import WideColumns
from qenv.readers.responses.options import Options
from qenv.readers.responses.recorded import Recorded
from qenv.readers.responses.refusals import letter_columns, no_item_column, no_key, no_layout
from qenv.readers.responses.row_kinds import (
    are_titles,
    as_a_row_of_data,
    holds_options,
    is_a_key_row,
    is_one_answer,
    names_roles,
)
from qenv.readers.responses.values import IF_PARTIAL_CREDIT, MayHoldMarks, are_answers
from qenv.readers.tables.cells import as_number, text
from qenv.readers.tables.columns import column_of, with_row_names
from qenv.readers.tables.sheet import HEAD_ROWS, Row, Sheet

Reader = Callable[[], Recorded]


def has_layout(sheet: Sheet, items: Items, options: Options) -> bool:
    if isinstance(options.key, GivenKey) and options.key.source == sheet.name:
        return False
    try:
        find_reader(sheet, items, options)
    except InputError:
        return False
    return True


def find_reader(sheet: Sheet, items: Items, options: Options) -> Reader:
    """Find the header and the layout, and return a function that reads the table.

    The header is sought among the rows above the first answers. The search does not change
    ``items``.
    """
    head = sheet.head()
    if sheet.is_bare and not options.columns:
        return _by_position(sheet, head, items, options)
    later_key_rows = cache(partial(search_for_key_rows, sheet, options))
    best: WideColumns | None = None
    tried: list[Row] = []
    for index, row in enumerate(head):
        cells, below = row[1], head[index + 1 :]
        if is_summary(cells) and (tried or any(map(as_number, cells[1:]))):
            continue
        if is_a_key_row(row, options):
            continue
        if not names_roles(cells, options):
            if (is_whole := as_a_row_of_data(cells, head, index, items, options)) is not None:
                if best is None and is_whole and are_titles(tried) and not options.columns:
                    return _by_position(sheet, head[index:], items, options)
                break
            if tried and len(cells) == len(tried[-1][1]) > 2 and is_one_answer(cells):
                break
        tried.append(row)
        header = with_row_names(row, below)
        if any(chosen_column(header[1], name) is None for name in options.columns.values()):
            continue
        _refuse_namesakes(sheet, header, options)
        roles = long_columns(header[1], options)
        if len(set(roles.values())) == 3:
            return partial(read_long, sheet, row, items, options)
        may_list_items = "answer" not in roles and "examinee" not in options.columns
        if (
            best is None
            and may_list_items
            and (reader := _item_rows(sheet, header, below, items, options))
        ):
            return reader
        if options.columns.keys() - {"examinee"}:
            continue
        layout = wide_columns(sheet, row, below, items, options, later_key_rows)
        if isinstance(items, NewItems):
            if len(cells) > 1 and "item" in roles and roles["item"] not in layout.ids:
                break  # a row for each answer, with a role missing
            if _is_a_log(roles, below):
                raise no_item_column(sheet, header, roles["answer"])
            if _has_enough_items(sheet, layout, below, options):
                return partial(read_wide, sheet, layout, items, options)
        elif len(set(layout.ids.values())) > (len(best.ids) if best else 0):
            best = layout  # a title may happen to name an item, so the row that names most wins
            if len(best.ids) > 1:
                break
    if best is not None and len(best.ids) == 1 and holds_options(best.header[1]):
        best, tried = None, tried[:1]  # it is one item's row, in a table with a row for each
    if best is not None and not _is_a_row_of_marks(best, head, items, options):
        return partial(read_wide, sheet, best, items, options)
    if best is not None:
        raise MayHoldMarks(
            f"{sheet.name} has a row for each item, but not of right and wrong answers (1 and 0). "
            f"{IF_PARTIAL_CREDIT}"
        )
    raise no_layout(sheet, tried or head[:1], items, options)


def _item_rows(
    sheet: Sheet, header: Row, below: list[Row], items: Items, options: Options
) -> Reader | None:
    header, below = joined_header(header, below, options)
    what = item_column(header[1], below, items, options)
    if what is None or any(len(cells) > len(header[1]) for _, cells in below):
        return None
    return partial(read_item_rows, sheet, header, below, what, items, options)


def _has_enough_items(
    sheet: Sheet, layout: WideColumns, below: list[Row], options: Options
) -> bool:
    """Whether a row heads columns of answers. Refuse it if most of them are letters with no key."""
    letters = letter_columns(below, layout.unused)
    if len(letters) > max(len(layout.ids), 1) and len(layout.header[1]) > 2:
        raise layout.keys.fault or no_key(sheet, layout.header[1], letters)
    if not layout.ids and sum(layout.full.get(k) == 0 for k in layout.questions) > 1:
        raise layout.keys.fault or InputError(
            f"{sheet.name}: every question is out of 0, as in a survey, so there are no marks. To "
            "score the answers, give --key with a file of the right ones"
        )
    fewest = 1 if options.selection.items and len(layout.header[1]) > 1 else 2
    return len(layout.ids) >= fewest and bool(below) and not _is_title(layout, below)


def _is_a_log(roles: dict[str, int], below: list[Row]) -> bool:
    """Whether the rows are single answers, though no column is known to name their items."""
    if roles.keys() != {"examinee", "answer"}:
        return False
    names = column_of(below, roles["examinee"])
    return 2 * len(set(names)) <= len(names) and are_answers(column_of(below, roles["answer"]))


def _is_a_row_of_marks(best: WideColumns, head: list[Row], items: Items, options: Options) -> bool:
    """Whether the supposed header is one item's row, in a table of marks with a row for each."""
    above = [row for row in head if row[0] < best.header[0]]
    if options.reads_marks or len(best.ids) > 1 or not above:
        return False
    below = head[len(above) :]
    return item_column(above[-1][1], below, items, options.for_marks()) in best.ids


def _refuse_namesakes(sheet: Sheet, header: Row, options: Options) -> None:
    for role, name in options.columns.items():
        if len(columns_called(header[1], name)) > 1:
            raise InputError(
                f"{sheet.name}, {sheet.row_name(header[0])}: --columns {role}={name} names several "
                "columns; give its number from 1"
            )


def _is_title(layout: WideColumns, below: list[Row]) -> bool:
    """Whether the supposed header is only a title, because the columns below it are empty."""
    return not any(text(cells[k]) for _, cells in below for k in layout.ids if k < len(cells))


def _by_position(sheet: Sheet, head: list[Row], items: Items, options: Options) -> Reader:
    """Return a reader for a table with no header, whose columns are the items in order."""

    def cells() -> Iterator[Row]:
        return (row for row in sheet.cells() if row[0] >= head[0][0])

    table = replace(sheet, cells=cells)
    width = max(len(row) for _, row in head)
    padded = max(len(row) for _, row in islice(cells(), HEAD_ROWS))
    if padded == len(items.ids):
        width = padded
    elif padded > width or any(len(row) < width for _, row in head):
        width = max(len(row) for _, row in table.rows())  # later rows may reach further
    return partial(read_wide, table, unnamed_columns(sheet, width, items, options), items, options)
