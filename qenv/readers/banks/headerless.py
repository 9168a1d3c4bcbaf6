"""Working out which column of a bank holds what, when it has no header."""

import re
from collections.abc import Mapping

from qenv.errors import InputError
from qenv.readers.banks.headings import parameter_of
from qenv.readers.banks.options import named_columns
from qenv.readers.banks.with_header import Layout
from qenv.readers.tables.cells import as_number, cell_error, is_number, text
from qenv.readers.tables.columns import counts_rows, numbers, texts
from qenv.readers.tables.sheet import FROM_PYTHON, Row, Sheet


def is_numbered_header(data: list[Row]) -> bool:
    """Whether the first row is the 0, 1, 2... that pandas writes above unnamed columns."""
    cells = [text(cell) for cell in data[0][1]]
    if len(cells) < 2 or len(data) < 2:
        return False
    values = [as_number(cell) for cell in cells]
    if not cells[0]:
        return values[1:] == list(range(len(cells) - 1)) and all(texts(data[1:], 0))
    is_numbered = cells == [str(k) for k in range(len(cells))]
    return is_numbered and not counts_rows(numbers(data, 0))


def layout_without_header(
    sheet: Sheet, data: list[Row], columns: Mapping[str, str], has_index: bool
) -> Layout:
    """Work out the layout from the columns' positions.

    The numbers are b alone, or a,b then c and d. An id may come before them, and columns of text
    after.
    """
    names = [str(k + 1) for k in range(max(len(cells) for _, cells in data))]
    roles = named_columns(sheet, names, columns)
    filled = [k for k in range(len(names)) if k not in roles.values() and any(texts(data, k))]
    numeric = [k for k in filled if any(map(is_number, texts(data, k)))]
    is_labelled = filled and (filled[0] not in numeric or (has_index and filled[0] == 0))
    if "id" not in columns and is_labelled and filled[0] <= min(roles.values(), default=filled[0]):
        roles["id"] = filled[0]
        numeric = [k for k in numeric if k != filled[0]]
    if roles.keys() & {"b", "intercept"}:
        how = "as given"
    elif any(parameter_of(role) in ("a", "c", "d") for role in roles) or not numeric:
        raise InputError(f"{sheet.name} has no header; give --columns b=NUMBER for the difficulty")
    else:
        how = "assumed"
        roles = _by_position(sheet, data, numeric, roles, may_have_id="id" not in columns)
        roles = {role: k for role, k in roles.items() if role in ("id", "b") or role not in columns}
        filled = [k for k in filled if k not in numeric]
    parameters = ",".join(role for role in roles if role not in ("id", "scale"))
    unused = [k for k in filled if k not in roles.values()]
    return Layout(f"{parameters} ({how}: no header)", names, roles, unused=unused, has_header=False)


def _by_position(
    sheet: Sheet, data: list[Row], numeric: list[int], roles: dict[str, int], may_have_id: bool
) -> dict[str, int]:
    number, numeric, roles = data[0][0], list(numeric), dict(roles)
    could_be_one = sheet.delimiter == "," and len(numeric) == 2 and not roles
    if could_be_one and all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(cells)) for _, cells in data):
        cause = (
            "it could be a,b or one number with a decimal comma; add a header, or give "
            "--columns a=1,b=2"
        )
        raise cell_error(sheet, number, "1", cause)
    leading = texts(data, numeric[0])
    is_counting = all(cell.isdigit() for cell in leading) and len(set(leading)) == len(data) > 1
    may_have_id = may_have_id and "id" not in roles and sheet.name != FROM_PYTHON
    if is_counting and len(numeric) > 1 and may_have_id:
        if len(numeric) < 5 and len(data) < 5:
            cause = (
                "it could be an id or a slope; add a header, or give --columns id=1 or "
                "--columns a=1,b=2"
            )
            raise cell_error(sheet, number, "1", cause)
        roles["id"] = numeric.pop(0)
    if len(numeric) == 5 and not any(v < 0 or v > 1 for v in numbers(data, numeric[4])):
        numeric.pop()  # catsim keeps each item's exposure rate in a fifth column
    if len(numeric) > 4:
        cause = (
            f"{len(numeric)} columns of numbers are more than a,b,c,d; add a header, or give "
            "--columns a=NUMBER,b=NUMBER"
        )
        raise cell_error(sheet, number, str(numeric[4] + 1), cause)
    parameters = "b" if len(numeric) == 1 else "abcd"[: len(numeric)]
    return roles | dict(zip(parameters, numeric, strict=True))
