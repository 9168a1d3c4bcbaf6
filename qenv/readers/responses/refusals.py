"""Saying why a table has no layout of answers, and which option would give it one."""

from qenv.errors import InputError
from qenv.readers.reading import UnknownLayout
from qenv.readers.responses.gradebooks import is_detail
from qenv.readers.responses.headings import chosen_column, label
from qenv.readers.responses.items import Items, NewItems
from qenv.readers.responses.keys.in_rows import key_column
from qenv.readers.responses.layouts.long_columns import long_columns
from qenv.readers.responses.options import RESPONSE_ROLES, Options
from qenv.readers.responses.values import (
    HOW_TO_KEY,
    IF_PARTIAL_CREDIT,
    MayHoldMarks,
    answer_in,
    are_answers,
    is_letter,
)
from qenv.readers.tables.answer_strings import refuse_answer_strings
from qenv.readers.tables.cells import as_number, is_number, stored, text
from qenv.readers.tables.columns import column_of
from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.checks import some


def letter_columns(rows: list[Row], columns: list[int]) -> list[int]:
    """Find the columns in which most filled cells are single letters."""
    cells = {k: [cell for cell in column_of(rows, k) if text(stored(cell))] for k in columns}
    return [k for k, own in cells.items() if 2 * sum(map(is_letter, own)) > len(own)]


def no_key(sheet: Sheet, headings: list[str], columns: list[int]) -> InputError:
    names = some([text(headings[k]) or str(k + 1) for k in columns], 5)
    return InputError(
        f"{sheet.name}: the columns {names} hold the options chosen, as letters, and there is no "
        f"key to score them by. {HOW_TO_KEY}"
    )


def no_item_column(sheet: Sheet, header: Row, answer: int) -> InputError:
    return InputError(
        f"{sheet.name}, {sheet.row_name(header[0])}: each examinee has many rows, each with one "
        f"answer in {label(header[1], answer)}, but no column ({some(map(text, header[1]), 8)}) is "
        "known to hold the item. Say which does, with --columns item=NAME"
    )


def _if_marks(sheet: Sheet, header: int) -> str:
    """Name the options for partial credit, if the rows below a header are mostly numbers."""
    cells = [cell for number, row in sheet.head() if number > header for cell in row]
    has_marks = any(is_number(cell) and answer_in(cell) is None for cell in cells)
    return (
        f". {IF_PARTIAL_CREDIT}"
        if has_marks and 2 * sum(map(is_number, cells)) > len(cells)
        else ""
    )


def _answers_in_words(sheet: Sheet, header: int, headings: list[str]) -> list[str]:
    """Name the columns of text, if there are several and no others but details and totals."""
    rows = [row for row in sheet.head() if row[0] > header]
    cells = {k: column_of(rows, k) for k, cell in enumerate(headings) if not is_detail(cell)}
    words = [k for k, own in cells.items() if not all(as_number(c) is not None for c in own)]
    words = [k for k in words if not are_answers(cells[k])]
    is_mostly_words = len(words) > max(1, 0.75 * len(cells))
    return [text(headings[k])[:40] for k in words] if is_mostly_words else []


def no_layout(sheet: Sheet, tried: list[Row], items: Items, options: Options) -> InputError:
    """Explain why no layout fits, and which option would help."""
    if not tried:
        return InputError(f"{sheet.name} is empty, with no header and no answers")
    if not options.columns:
        refuse_answer_strings(sheet)
    number, headings = max(tried, key=lambda row: len(row[1]))
    place, names = f"{sheet.name}, {sheet.row_name(number)}", some(map(text, headings), 8)
    for role, name in options.columns.items():
        if chosen_column(headings, name) is None:
            return InputError(f"{place}: --columns {role}={name} is none of the columns ({names})")
    roles = long_columns(headings, options)
    if "item" not in roles:
        options.selection.check(sheet.name, headings)
    if len(set(roles.values())) < len(roles):
        return InputError(f"{place}: --columns gives one column for two roles")
    letters = letter_columns(
        [row for row in sheet.head() if row[0] > number], [*range(len(headings))]
    )
    if len(letters) > 2 and not options.key and key_column(headings, options) is None:
        return no_key(sheet, headings, letters)
    missing = [role for role in RESPONSE_ROLES if role not in roles]
    if not missing or (len(sheet.head()) == 1 and not any(map(is_number, headings))):
        return UnknownLayout(f"{place} has headings ({names}), but no answers stand below it")
    flags = " and ".join(f"--columns {role}=NAME" for role in missing)
    if "item" in roles or "answer" in options.columns:
        return UnknownLayout(
            f"{place}: no column ({names}) is known to hold the {' or the '.join(missing)}; "
            f"give {flags}" + ("" if options.expects_marks else _if_marks(sheet, number))
        )
    if not options.key and (words := _answers_in_words(sheet, number, headings)):
        return UnknownLayout(
            f"{place}: no column holds marks. If the columns {some(words, 5)} hold the answers "
            "that were given, score them with --key FILE, or export the marks for each question"
        )
    hint = (
        f"For a row for each answer, give {flags}. For a row for each item, give --columns "
        "item=NAME alone. For a column for each item, name the columns with --items"
    )
    if not options.expects_marks and (isinstance(items, NewItems) or any(map(is_number, headings))):
        hint += f". {IF_PARTIAL_CREDIT}"
    elif not options.key:
        hint += ". If the cells are options chosen, score them with --key"
    if isinstance(items, NewItems):
        return UnknownLayout(
            f"{sheet.name} has no header above columns of right and wrong answers (1 and 0), nor "
            f"the columns examinee, item and answer. {hint}"
        )
    return MayHoldMarks(
        f"{place}: no column ({names}) is an item of the bank ({some(items.ids, 5)}), nor are "
        f"they examinee, item and answer. {hint}"
    )
