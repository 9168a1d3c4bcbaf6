"""Which column has each role, in a table with a row for each answer."""

from qenv.errors import InputError, warn
from qenv.readers.responses.codes import plain_form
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
from qenv.readers.responses.keys.in_rows import RowKeys, key_column, row_keys
from qenv.readers.responses.options import Options
from qenv.readers.responses.values import answer_in, are_answers
from qenv.readers.tables.cells import as_number, heading, text
from qenv.readers.tables.columns import column_of
from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.checks import some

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


def examinee_column(headings: list[str], head: list[Row], columns: dict[str, int]) -> int:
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


def answer_column(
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


def long_keys(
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


def one_row_each(sheet: Sheet, headings: list[str], who: int) -> None:
    """Warn or refuse because the examinees' column never repeats, and so may count the rows."""
    message = (
        f"{sheet.name}: {label(headings, who)} gives one answer for each examinee, as a row "
        "counter would; name the examinees' column with --columns examinee=NAME"
    )
    if heading(headings[who]) == "id":
        raise InputError(message)
    warn(message)


def warn_of_rivals(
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
