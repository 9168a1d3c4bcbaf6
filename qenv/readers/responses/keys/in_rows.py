"""The key of a table that names its items in rows: a column of keys, or a key given apart."""

from dataclasses import dataclass

from qenv.errors import InputError, warn
from qenv.readers.responses.given_key import GivenKey
from qenv.readers.responses.headings import KEY, chosen_column, column_named, label
from qenv.readers.responses.keys.scoring import Scorer, are_scored, is_a_key
from qenv.readers.responses.options import Options
from qenv.readers.tables.cells import text
from qenv.readers.tables.sheet import Row
from qenv.support.checks import some


@dataclass(frozen=True)
class RowKeys:
    scorer: Scorer
    key: GivenKey | int  # or its column
    item_column: int

    def of(self, cells: list[str]) -> str:
        """Return the key of the item in a row."""
        if isinstance(self.key, GivenKey):
            return self.key.of(cells[self.item_column])
        return cells[self.key]


def key_column(headings: list[str], options: Options) -> int | None:
    """Find the column that ``--key`` names, or with no such option one that is headed as a key."""
    if isinstance(options.key, str):
        return chosen_column(headings, options.key)
    return None if options.key else column_named(options.selection.undropped(headings), KEY)


def row_keys(
    source: str,
    headings: list[str],
    head: list[Row],
    item_column: int,
    answer_columns: list[int],
    options: Options,
) -> RowKeys | None:
    """Return the keys by which to score these columns, or None if they hold marks."""
    column = key_column(headings, options)
    if isinstance(options.key, GivenKey):
        keys = RowKeys(Scorer(options.key.source, options.missing), options.key, item_column)
    elif column is not None:
        keys = RowKeys(Scorer(label(headings, column), options.missing), column, item_column)
    elif options.key:
        raise InputError(
            f"{source}: --key {options.key} is no file, and none of the columns "
            f"({some(map(text, headings), 8)})"
        )
    else:
        return None
    rows = [cells + [""] * (len(headings) - len(cells)) for _, cells in head]
    pairs = [(options.missing.blanked(r[k]), keys.of(r)) for r in rows for k in answer_columns]
    if not options.key:
        return keys if is_a_key(pairs, options.expects_marks) else None
    if are_scored(pairs):
        warn(f"{source}: the key was not used, since the answers are right or wrong already")
        return None
    return keys
