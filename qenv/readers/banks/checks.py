"""Checking the reading of a bank against itself, and against the columns that it left unused."""

import re
from collections.abc import Mapping

from qenv.bank.headings import fit_headings, is_our_header
from qenv.errors import warn
from qenv.readers.banks.headings import ABSENT, is_id_name, is_statistic, parameter_of
from qenv.readers.banks.options import option_name
from qenv.readers.banks.parameters import Item
from qenv.readers.banks.points import MARKING_HEADINGS
from qenv.readers.banks.steps import ROUNDING
from qenv.readers.banks.with_header import Layout
from qenv.readers.tables.cells import cell_error, heading, is_number
from qenv.readers.tables.columns import counts_rows, known_numbers, numbers, texts
from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.checks import some

_COST = re.compile(
    r"(?<![a-z])(cost|minutes|seconds|time|duration|reading)(?![a-z])", re.IGNORECASE
)


def voice_doubts(sheet: Sheet, layout: Layout, rows: list[Row], columns: Mapping[str, str]) -> None:
    """Warn of or refuse a doubtful reading, except for the roles that ``columns`` settles."""
    if is_our_header(layout.names):  # only columns that someone added later can be in doubt
        columns = {"id": "id", "a": "a", "b": "b", **columns}
    if "a" in layout.roles and "a" not in columns:
        _check_slopes(sheet, layout, rows)
    if "b" in layout.roles and "b" not in columns:
        _check_difficulties(sheet, layout, rows)
    unused = [k for k in layout.unused if not is_statistic(layout.names[k])]
    unused = [k for k in unused if heading(layout.names[k]) not in MARKING_HEADINGS]
    unused = [k for k in unused if layout.names[k] not in fit_headings(layout.names)]
    ids = [] if "id" in columns else _unused_ids(layout, rows, unused)
    if ids:
        column = layout.roles.get("id")
        used = "row numbers" if column is None else f"column {option_name(layout.names, column)}"
        names = [option_name(layout.names, k) for k in ids]
        keep = ABSENT if column is None else option_name(layout.names, column)
        warn(
            f"{sheet.name}: the ids were taken from {used}, but may be in {some(names)}; give "
            f"--columns id={names[0]}, or --columns id={keep} to keep them"
        )
    taken = {parameter_of(role) for role in (*layout.roles, *columns)}
    taken |= {"a", "c"} if "par1" in layout.roles else set()
    _check_unused_numbers(sheet, layout, rows, unused, taken)


def check_offsets(sheet: Sheet, ids: list[str], items: list[Item]) -> None:
    """Warn if steps that were read as NAEP's are not centred on b, as NAEP's are."""
    uncentred = [
        name
        for name, item in zip(ids, items, strict=True)
        if item.steps and abs(sum(item.steps) / len(item.steps) - item.parameters[1]) > ROUNDING
    ]
    if uncentred:
        warn(
            f"{sheet.name}: the steps were taken as b − d1, b − d2..., as in NAEP's tables, but "
            f"there the d's add up to 0, and for {some(uncentred)} they do not; if they are the "
            "steps themselves, head them b1, b2..."
        )


def _check_slopes(sheet: Sheet, layout: Layout, rows: list[Row]) -> None:
    slopes = numbers(rows, layout.roles["a"])
    if len(slopes) < 3 or not counts_rows(slopes):
        return
    name = option_name(layout.names, layout.roles["a"])
    start = "0, 1, 2" if slopes[0] == 0 else "1, 2, 3"
    confirm = f"a={name}" if layout.has_header else f"a={name},b={layout.roles.get('b', 0) + 1}"
    cause = (
        f"the slopes count {start}..., as a row index does; give --columns id={name} if it is "
        f"one, or --columns {confirm} if not"
    )
    if slopes[0] == 0:
        raise cell_error(sheet, rows[0][0], name, cause)
    if len(slopes) >= 5 or not layout.has_header:
        warn(f"{sheet.name}: {cause}")


def _check_difficulties(sheet: Sheet, layout: Layout, rows: list[Row]) -> None:
    values = known_numbers(rows, layout.roles["b"])
    if len(values) < 3 or min(values) < 0 or max(values) > 1 or len(set(values) - {0, 1}) < 2:
        return
    # A classical discrimination is a correlation, so steeper slopes excuse a short bank.
    slopes = known_numbers(rows, layout.roles["a"]) if "a" in layout.roles else []
    if max(slopes, default=0) <= 1 or len(values) >= 10:
        name = option_name(layout.names, layout.roles["b"])
        warn(
            f"{sheet.name}: every difficulty is between 0 and 1, so they may be shares of right "
            "answers (classical statistics), which are highest for the easiest items; fit a bank "
            f"with qenv calibrate, or give --columns b={name} if they are IRT difficulties"
        )


def _unused_ids(layout: Layout, rows: list[Row], unused: list[int]) -> list[int]:
    """Find unused columns of distinct codes, unless the ids in use are plainly the bank's own."""
    column = layout.roles.get("id")
    if column is not None and not counts_rows(numbers(rows, column)):
        return []
    is_named = column is not None and is_id_name(layout.names[column])
    found = []
    for k in unused:
        values = texts(rows, k)
        is_index = not layout.names[k] and column is not None
        if is_index or len(set(values)) < max(len(rows), 2):
            continue
        are_codes = all(
            v.isdigit() or (" " not in v and not is_number(v) and any(map(str.isdigit, v)))
            for v in values
        )
        is_same = values == [str(n + 1) for n in range(len(rows))] and (
            column is None or values == texts(rows, column)
        )
        if not is_same and (is_id_name(layout.names[k]) or (are_codes and not is_named)):
            found.append(k)
    return found


def _check_unused_numbers(
    sheet: Sheet, layout: Layout, rows: list[Row], unused: list[int], taken: set[str]
) -> None:
    doubts: dict[str, list[str]] = {}
    for k in unused:
        values = known_numbers(rows, k)
        is_text = 2 * len(values) < sum(cell not in ("", "NA") for cell in texts(rows, k))
        is_fractional = any(value % 1 for value in values)
        is_index = not layout.names[k] and not is_fractional
        is_cost = _COST.search(layout.names[k])
        if not values or is_text or is_index or is_cost or is_id_name(layout.names[k]):
            continue
        are_shares = is_fractional and min(values) >= 0 and max(values) <= 1
        fits = {
            "a": True,
            "c": is_fractional,  # perhaps as a logit
            "d": are_shares,
            "scale": all(1.69 < value < 1.71 for value in values),
        }
        if roles := [role for role in fits if fits[role] and role not in taken]:
            doubts[option_name(layout.names, k)] = roles
    if doubts:
        name, roles = next(iter(doubts.items()))
        unsettled = sorted({role for own in doubts.values() for role in own})
        absent = ",".join(f"{role}={ABSENT}" for role in unsettled)
        slope = "every slope is taken as 1, and " if "a" in unsettled else ""
        warn(
            f"{sheet.name}: {slope}the numbers in {some(doubts)} were not used; name any "
            f"parameter among them, as with --columns {roles[0]}={name}, or give --columns {absent}"
        )
