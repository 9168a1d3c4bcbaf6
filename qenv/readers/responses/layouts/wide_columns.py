"""What each column holds in a table with a row for each examinee."""

import re
from dataclasses import dataclass

from qenv.errors import InputError
from qenv.readers.responses.gradebooks import (
    FULL_MARKS,
    canvas_questions,
    gradebook_kind,
    is_detail,
    is_summary,
    label_columns,
    name_columns,
    short_names,
    split_marks,
)
from qenv.readers.responses.headings import chosen_column
from qenv.readers.responses.items import Items, NewItems
from qenv.readers.responses.layouts.unknown_items import item_columns
from qenv.readers.responses.options import Options
from qenv.readers.tables.cells import as_number, heading, stored, text
from qenv.readers.tables.columns import with_row_names
from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.checks import some

_COUNTED = re.compile(r"([VvXx]|column_)?\d+")  # what R, pandas and polars call unnamed columns


@dataclass(frozen=True)
class WideColumns:
    header: Row  # numbered 0, with headings made up, if the table has none
    ids: dict[int, str]  # each item's column, and its id
    names: list[int]  # the columns that name the examinee
    full: dict[int, float]  # full marks, where they are stated
    unused: list[int]  # what a known gradebook always holds is not among these
    gradebook: str | None = None
    by_position: bool = False


def wide_columns(
    sheet: Sheet, header: Row, below: list[Row], items: Items, options: Options
) -> WideColumns:
    number, headings = header = with_row_names(header, below)
    kind = gradebook_kind(headings)
    questions = canvas_questions(headings) if kind else {}
    out_of = [split_marks(cell)[1] for cell in headings]
    full = {k: most for k, most in enumerate(out_of) if most is not None}
    full |= {k: as_number(headings[k]) or 0 for k in questions}
    labelled = label_columns(headings)
    labels = [[cells[k] for k in labelled if k < len(cells)] for _, cells in below]
    for (_, cells), own in zip(below, labels, strict=True):
        if any(heading(stored(cell)) in FULL_MARKS for cell in own):
            full |= stated_marks(cells[: len(headings)])
    chosen = options.columns.get("examinee")
    named = None if chosen is None else chosen_column(headings, chosen)
    free = [k for k in range(len(headings)) if k != named]
    plain = [k for k in free if not is_detail(headings[k])]

    counted = [k for k in plain if _COUNTED.fullmatch(text(headings[k]))]
    by_position = False
    if isinstance(items, NewItems):
        rows = [
            (row[0], options.missing.all_blanked(row[1]))
            for row, own in zip(below, labels, strict=True)
            if not is_summary(own)
        ]
        stated = {k: full[k] for k in plain if k in full}
        if kind and stated:
            columns = [k for k in stated if stated[k]]
        else:
            columns = item_columns(headings, rows, stated, are_marks=options.reads_marks)
        ids = {k: questions.get(k, text(headings[k])) for k in columns if k != named}
    elif by_position := (
        all(items.find(headings[k]) is None for k in {*free} - {*counted})
        and _are_counted([text(headings[k]) for k in counted], items)
    ):
        ids = dict(zip(counted, ids_by_position(sheet, len(counted), items), strict=True))
    else:
        spellings = {k: [questions[k], headings[k - 1]] for k in questions} or {
            k: [headings[k], *short_names(headings[k])] for k in free
        }
        ids = {
            k: known[0]
            for k, names in spellings.items()
            if (known := [name for name in names if items.find(name) is not None])
        }
    free = [k for k in free if k not in ids]
    names = name_columns(headings, free) if named is None else [named]
    unused = [k for k in free if k not in names and text(headings[k]) and k + 1 not in questions]
    if kind:
        unused = [k for k in unused if not is_detail(headings[k])]
    shown = [questions.get(k, cell) for k, cell in enumerate(headings)]
    return WideColumns((number, shown), ids, names, full, unused, kind, by_position)


def unnamed_columns(sheet: Sheet, width: int, items: Items) -> WideColumns:
    """Describe a table of answers alone. With no bank, its items are numbered from 1."""
    numbers = [str(k + 1) for k in range(width)]
    ids = numbers if isinstance(items, NewItems) else ids_by_position(sheet, width, items)
    return WideColumns((0, numbers), dict(enumerate(ids)), [], {}, [], by_position=True)


def stated_marks(cells: list[str]) -> dict[int, float]:
    """Read each column's full marks from a row such as Points Possible."""
    return {k: v for k, cell in enumerate(cells) if (v := as_number(cell)) is not None and v >= 0}


def ids_by_position(sheet: Sheet, width: int, items: Items) -> list[str]:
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
