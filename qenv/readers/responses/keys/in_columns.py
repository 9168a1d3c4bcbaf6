"""The key of a table with a column for each item: a row, a column beside each, or a file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

from qenv.errors import InputError
from qenv.readers.responses.given_key import GivenKey
from qenv.readers.responses.headings import KEY
from qenv.readers.responses.keys.scoring import option_in, right_options
from qenv.readers.responses.options import Options
from qenv.readers.responses.recorded import MOST_EXAMINEES
from qenv.readers.tables.cells import as_number, heading, stored, text
from qenv.readers.tables.sheet import HEAD_ROWS, Row, Sheet
from qenv.support.checks import counted, some

_LABELS = {*KEY, "keys", "keyanswer", "answers", "correctanswers", "rightanswers", "solutions"}
_LABEL_CELLS = 3  # a row's label is among its first or last this many cells


@dataclass
class ColumnKeys:
    source: str = ""  # where the key is, for messages
    fixed: dict[int, str] = field(default_factory=dict)  # by column of options
    beside: dict[int, int] = field(default_factory=dict)  # and the column of keys for each
    rows: set[int] = field(default_factory=set)  # the numbers of the rows that are no examinees
    unused: str = ""  # why a key that is there was not used
    fault: InputError | None = None  # why it cannot be

    @property
    def columns(self) -> set[int]:
        return {*self.fixed, *self.beside}

    def of(self, column: int, cells: list[str]) -> str:
        if (other := self.beside.get(column)) is None:
            return self.fixed.get(column, "")
        return cells[other] if other < len(cells) else ""


def may_be_key_row(row: Row, options: Options) -> bool:
    """Whether a row is the one that ``--key`` names, or has a label such as Key."""
    return is_named(row, options) or any(heading(cell[:20]) in _LABELS for cell in _ends(row))


def _ends(row: Row) -> list[str]:
    return [stored(cell) for cell in row[1][:_LABEL_CELLS] + row[1][-_LABEL_CELLS:]]


def is_named(row: Row, options: Options) -> bool:
    """Whether ``--key`` names the row: by its number, or by a label such as KEY or 0000."""
    if not isinstance(name := options.key, str):
        return False
    if name.isdigit() and not name.startswith("0"):
        return name == str(row[0])
    return name.casefold() in (text(cell).casefold() for cell in _ends(row))


def search_for_key_rows(sheet: Sheet, options: Options) -> list[Row]:
    rows = islice(sheet.rows(), MOST_EXAMINEES + HEAD_ROWS)
    return [row for row in rows if may_be_key_row(row, options)]


def key_rows(rows: list[Row], labelled: list[int], options: Options) -> list[Row]:
    """Keep the rows that are keys, given the columns that name an examinee.

    The whole name must say so, since John Key is an examinee.
    """

    def is_labelled(cells: list[str]) -> bool:
        names = [stored(cells[k]) for k in labelled if k < len(cells)]
        words = dict.fromkeys(heading(name) for name in names if as_number(name) is None)
        return "".join(word for word in words if len(word) > 1) in _LABELS

    return [row for row in rows if is_named(row, options) or is_labelled(row[1])]


def keys_in_rows(source: str, rows: list[Row], columns: list[int], options: Options) -> ColumnKeys:
    """Read the key of these columns from the rows that hold one. They must agree."""
    numbers = {number for number, _ in rows}
    rows = [row for row in rows if is_named(row, options)] or rows
    keys = [{k: own[k] for k in columns if k < len(own) and option_in(own[k])} for _, own in rows]
    forms = [{k: right_options(key) for k, key in own.items()} for own in keys]
    if any(own != forms[0] for own in forms):
        raise InputError(
            f"{source}: the rows {some(number for number, _ in rows)} hold different keys, as for "
            "versions of a test. Save each version's rows in a file of their own, or if one key "
            "is for all, give --key with its row's number"
        )
    right = set[str]().union(*forms[0].values())
    if not options.key and "0" in right and right <= {"0", "1"}:
        raise InputError(
            f"{source}, row {rows[0][0]} may be an answer key, or an examinee of that name. If the "
            f"rows hold options chosen, give --key {rows[0][0]}; if not, rename the row"
        )
    return ColumnKeys(f"row {rows[0][0]}", keys[0], rows=numbers)


def keys_given(
    source: str, key: GivenKey, pools: list[list[int]], names_of: Callable[[int], list[str]]
) -> ColumnKeys:
    """Match a key to columns by name, or else in order to the first pool that is as long."""
    named = {k: own for k in pools[-1] if (own := key.of(*names_of(k)))}
    is_whole = len(named) == len(key.by_name)
    if not key.is_a_list and (is_whole or (named and not key.is_numbered)):
        return ColumnKeys(key.source, named)
    for pool in pools if key.is_numbered else ():
        if len(pool) == len(key.by_name):
            in_order = zip(pool, sorted(key.by_name, key=int), strict=True)
            keys = {k: key.by_name[place] for k, place in in_order if key.by_name[place]}
            return ColumnKeys(f"{key.source}, taken in the order of the columns", keys)
    columns = some([text(names_of(k)[0]) for k in pools[0]], 5)
    raise InputError(
        f"{source}: {key.source} has {counted(len(key.by_name), 'key')} "
        f"({some(key.by_name, 5)}), which fit the {len(pools[0]):,} columns ({columns}) neither "
        "by name nor in number. Name each key's item as its column does, or choose the columns "
        "with --items"
    )
