"""Finding what each column holds in a table with a row for each examinee."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from qenv.errors import InputError
from qenv.readers.responses.gradebooks import (
    FULL_MARKS,
    canvas_questions,
    gradebook_kind,
    is_detail,
    is_summary,
    is_total,
    label_columns,
    name_columns,
    split_marks,
)
from qenv.readers.responses.headings import chosen_column
from qenv.readers.responses.items import Items, NewItems
from qenv.readers.responses.layouts.question_columns import Question, grouped_questions
from qenv.readers.responses.layouts.standing_apart import is_trait
from qenv.readers.responses.layouts.unknown_items import item_columns
from qenv.readers.responses.layouts.wide_keys import find_keys
from qenv.readers.responses.layouts.wide_layout import WideColumns
from qenv.readers.responses.options import Options
from qenv.readers.responses.selection import Selection
from qenv.readers.responses.values import as_fraction
from qenv.readers.tables.cells import as_number, heading, stored, text
from qenv.readers.tables.columns import column_of, known_numbers, with_row_names
from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.checks import some

_COUNTED = re.compile(r"([VvXx]|column_)?\d+")  # what R, pandas and polars call unnamed columns


def wide_columns(
    sheet: Sheet,
    header: Row,
    below: list[Row],
    items: Items,
    options: Options,
    later_key_rows: Callable[[], list[Row]],
) -> WideColumns:
    """Give each column a role, from its heading, its first cells and the other columns.

    ``later_key_rows`` searches the whole table for rows that may be its key.
    """
    number, headings = with_row_names(header, below)
    kind, selection = gradebook_kind(headings), options.selection
    full, rows = _full_marks(headings, below), _examinee_rows(headings, below, options)
    chosen = options.columns.get("examinee")
    named = None if chosen is None else chosen_column(headings, chosen)
    free = [k for k in range(len(headings)) if k != named]
    layout = WideColumns((number, list(headings)), {}, full=full, gradebook=kind)
    _group(layout, free, rows, items, options)
    within = {k for q in layout.questions.values() for k in q.columns} - layout.questions.keys()
    free = [k for k in free if k not in within]
    plain = [k for k in free if not is_detail(layout.header[1][k])]

    wanted = [k for k in free if _is_wanted(layout, k, selection)]
    layout.dropped = sorted({*plain} - {*wanted})
    layout.keys = find_keys(sheet, layout, plain, rows, options, later_key_rows)
    rows = [row for row in rows if row[0] not in layout.keys.rows]
    if isinstance(items, NewItems):
        columns = _unknown_items(layout, wanted, rows, options)
        layout.ids = {k: text(layout.header[1][k]) for k in columns}
    else:
        layout.ids = _banks_items(sheet, layout, free, wanted, items)
    free = [k for k in free if k not in layout.ids]
    free = [k for k in free if not selection.drop.name(headings[k])]
    layout.names = name_columns(headings, free) if named is None else [named]
    explained = {*layout.names, *layout.dropped, *layout.guessed.set_aside}
    layout.unused = [
        k
        for k in free
        if k not in explained and text(headings[k]) and not is_total(headings[k])
        if not (kind or layout.questions or selection.items) or not is_detail(headings[k])
    ]
    return layout


def _is_wanted(layout: WideColumns, column: int, selection: Selection) -> bool:
    if selection.drop.match(*layout.own_names(column)):
        return False
    if is_detail(cell := layout.header[1][column]):
        # A wildcard is not meant for the examinee's name or the total, though it may match them.
        return not selection.items or selection.items.name(cell)
    return not selection.items or selection.items.match(*layout.spellings(column))


def _full_marks(headings: list[str], below: list[Row]) -> dict[int, float]:
    """Read the full marks that the headings state, or a row such as Points Possible."""
    full = {
        k: most for k, cell in enumerate(headings) if (most := split_marks(cell)[1]) is not None
    }
    labelled = label_columns(headings)
    for _, cells in below:
        if any(heading(stored(cell)) in FULL_MARKS for cell in _labels(labelled, cells)):
            full |= stated_marks(cells[: len(headings)])
    return full


def _examinee_rows(headings: list[str], below: list[Row], options: Options) -> list[Row]:
    """Return the first rows that are not summaries, with blanks for their missing codes."""
    labelled = label_columns(headings)
    return [
        (number, options.missing.all_blanked(cells))
        for number, cells in below
        if not is_summary(_labels(labelled, cells))
    ]


def _labels(columns: list[int], cells: list[str]) -> list[str]:
    return [cells[k] for k in columns if k < len(cells)]


def _group(
    layout: WideColumns, free: list[int], rows: list[Row], items: Items, options: Options
) -> None:
    """Find the questions that have several columns, and any full marks that those state."""
    headings = layout.header[1]
    if layout.gradebook and (marks := canvas_questions(headings)):
        questions = [Question(name, [k - 1, k], k, k - 1, None, None) for k, name in marks.items()]
        for k, name in marks.items():
            layout.full[k], headings[k] = as_number(headings[k]) or 0, name
    else:
        plain = [k for k in free if not is_detail(headings[k])]
        _note_fractions(layout, plain, rows)
        questions = grouped_questions(headings, plain, partial(column_of, rows))
    for question in questions:
        if not isinstance(items, NewItems):
            known = {items.find(headings[k]) for k in question.columns} - {None}
            if len(known) > 1:
                continue  # the bank has them for items of their own
        asides = {*question.columns} - {question.mark, question.option, question.key}
        if options.selection.items.name(*(headings[k] for k in asides)):
            continue  # the user has one of them for an item of its own
        if options.key and _is_to_be_scored(layout, question, options):
            question = replace(question, mark=None)
        layout.questions[question.answer] = question
        if question.full_marks is not None:
            stated = set(known_numbers(rows, question.full_marks))
            layout.full |= {question.answer: stated.pop()} if len(stated) == 1 else {}


def _is_to_be_scored(layout: WideColumns, question: Question, options: Options) -> bool:
    """Whether a key is to replace a question's marks, which were dropped or are out of 0."""
    if question.mark is None or question.option is None:
        return False
    drop, headings = options.selection.drop, layout.header[1]
    is_dropped = drop.match(headings[question.mark]) and not drop.match(headings[question.option])
    return is_dropped or layout.full.get(question.mark) == 0


def _note_fractions(layout: WideColumns, columns: list[int], rows: list[Row]) -> None:
    """Find the columns whose cells state their full marks, as "1.00 / 2" does."""
    for k in columns:
        cells = [cell for cell in column_of(rows, k) if cell]
        stated = [own[1] for cell in cells if " / " in cell and (own := as_fraction(cell))]
        if len(set(stated)) == 1 and 2 * len(stated) > len(cells):
            layout.full[k] = stated[0]
            layout.fractions.add(k)


def _unknown_items(
    layout: WideColumns, wanted: list[int], rows: list[Row], options: Options
) -> list[int]:
    """Choose the items' columns where there is no bank to name them."""
    headings, full = layout.header[1], layout.full
    if options.selection.items:
        named = options.selection.items.name
        return [k for k in wanted if full.get(k) != 0 or named(*layout.spellings(k))]
    free = [k for k in wanted if full.get(k) != 0 and not is_detail(headings[k])]
    stated = {k for k in free if k in full}
    keyed = {k for k in free if k in layout.keys.columns and not is_trait(headings[k])}
    if layout.gradebook and any(not is_detail(headings[k]) for k in full):
        return sorted(stated | keyed)
    layout.guessed = item_columns(headings, rows, free, stated | keyed, options)
    # A form's question that asks for a name has a column of marks too, which stays empty.
    layout.guessed.unless_empty += [k for k in layout.guessed.columns if k in layout.questions]
    return layout.guessed.columns


def _banks_items(
    sheet: Sheet, layout: WideColumns, free: list[int], wanted: list[int], items: Items
) -> dict[int, str]:
    """Find the columns of a bank's items: by name, or by position if the headings only count."""
    headings = layout.header[1]
    counted = [
        k for k in free if _COUNTED.fullmatch(text(headings[k])) and k not in layout.questions
    ]
    others = {*free} - {*counted}
    if all(items.find(headings[k]) is None for k in others) and _are_counted(
        [text(headings[k]) for k in counted], items
    ):
        layout.by_position = True
        return _by_position(sheet, counted, wanted, items)
    marked = [k for k in wanted if k not in layout.questions or layout.full.get(k) != 0]
    known = {k: [n for n in layout.spellings(k) if items.find(n) is not None] for k in marked}
    return {k: names[0] for k, names in known.items() if names}


def unnamed_columns(sheet: Sheet, width: int, items: Items, options: Options) -> WideColumns:
    """Describe a table of answers alone. Its columns are numbered from 1."""
    numbers, columns = [str(k + 1) for k in range(width)], list(range(width))
    wanted = [k for k in columns if options.selection.wants(numbers[k])]
    if isinstance(items, NewItems):
        ids = {k: numbers[k] for k in wanted}
    else:
        ids = _by_position(sheet, columns, wanted, items)
    dropped = sorted({*columns} - {*wanted})
    layout = WideColumns((0, numbers), ids, by_position=True, dropped=dropped)
    layout.keys = find_keys(sheet, layout, columns, sheet.head(), options, list)
    return layout


def _by_position(
    sheet: Sheet, columns: list[int], wanted: list[int], items: Items
) -> dict[int, str]:
    """Match a bank's items in order: to the columns that are wanted if they fit, or else to all."""
    kept = sorted({*columns} & {*wanted})
    matched = kept if len(kept) == len(items.ids) else columns
    ids = dict(zip(matched, _ids_by_position(sheet, len(matched), items), strict=True))
    return {k: ids[k] for k in kept}


def stated_marks(cells: list[str]) -> dict[int, float]:
    """Read each column's full marks from a row such as Points Possible."""
    return {k: v for k, cell in enumerate(cells) if (v := as_number(cell)) is not None and v >= 0}


def _ids_by_position(sheet: Sheet, width: int, items: Items) -> list[str]:
    if width == len(items.ids):
        return items.ids
    # A numbered bank shows where the items that it left out stood.
    numbers = [str(k + 1) for k in range(width)]
    found = [items.find(number) for number in numbers]
    if None not in found and [k for k in found if k != items.LEFT_OUT] == [*range(len(items.ids))]:
        return numbers
    raise InputError(
        f"{sheet.name} has {width:,} columns that name no items, and the bank has "
        f"{len(items.ids):,} items, so they cannot be matched by position. Head each column with "
        f"its item's id ({some(items.ids, 3)}); if one names the examinee, give --columns "
        "examinee=NAME"
    )


def _are_counted(headings: list[str], items: Items) -> bool:
    """Whether the headings only count the columns, as 0, 1, 2 or V1, V2, V3 do."""
    if len(headings) < 2 or not (first := _COUNTED.fullmatch(headings[0])):
        return False
    prefix = first[1] or ""
    starts = (0, 1) if prefix else (0,)  # 1, 2, 3 are ids
    counts = ([f"{prefix}{k + start}" for k in range(len(headings))] for start in starts)
    # A count from 0 overlaps the ids of a bank numbered from 1, which is no evidence of a match.
    named = headings[:1] if prefix in ("", "X") and headings[0][-1] == "0" else headings
    return headings in counts and all(items.find(name) is None for name in named)
