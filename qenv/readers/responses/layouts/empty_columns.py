"""Columns that would be items, but in which no one has an answer."""

from qenv.errors import warn
from qenv.readers.responses.items import warn_of_unanswered
from qenv.readers.responses.layouts.wide_layout import WideColumns
from qenv.readers.responses.layouts.wide_notes import names_of
from qenv.readers.responses.options import Options
from qenv.readers.responses.values import answer_in
from qenv.readers.tables.cells import body, text
from qenv.readers.tables.sheet import Sheet
from qenv.responses.packed import UNANSWERED
from qenv.support.checks import counted


def settle_empty_columns(sheet: Sheet, layout: WideColumns, options: Options) -> None:
    """Remove from the layout the empty columns whose headings make them unlikely items.

    The others stay, with a warning. The whole table is searched, since in a test with booklets an
    item's first answer may come late.
    """
    empty, blanks = list(layout.ids), {""}
    for _, cells in (row for row in body(sheet, layout.header) if row[0] not in layout.keys.rows):
        for cell in {cells[k] for k in empty if k < len(cells)} - blanks:
            if answer_in(options.missing.blanked(cell)) == UNANSWERED:
                blanks.add(cell)
        if not (empty := [k for k in empty if k >= len(cells) or cells[k] in blanks]):
            return
    if len(empty) == len(layout.ids):
        return  # which is refused later, as a table with no answers
    if removed := [k for k in empty if k in layout.guessed.unless_empty]:
        warn(
            f"{sheet.name}: left out {counted(len(removed), 'empty column')}: "
            f"{names_of(layout, removed)}. If one is an item, name the items with --items"
        )
        layout.ids = {k: name for k, name in layout.ids.items() if k not in removed}
    if kept := [k for k in empty if k not in removed]:
        warn_of_unanswered(sheet.name, [text(layout.header[1][k]) for k in kept])
