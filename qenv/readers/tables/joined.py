"""Several files as one table."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence

from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.checks import counted

Part = tuple[Sheet, Callable[[], Iterable[Row]]]  # a file, and its rows as they are to be joined


def joined_sheet(name: str, headings: list[str], parts: Sequence[Part]) -> Sheet:
    """Put the parts' rows below one header. A message about a row names its own file."""
    offsets = [0] * len(parts)  # each file's rows are numbered on from the last one's
    reached = 0

    def cells() -> Iterator[Row]:
        nonlocal reached
        yield 0, list(headings)
        offset = 0
        for index, (_, rows) in enumerate(parts):
            offsets[index], reached, number = offset, max(reached, index + 1), 0
            for number, own in rows():
                yield offset + number, own
            offset += number

    def row_name(number: int) -> str:
        if not number:
            return "the header"
        index = bisect_left(offsets, number, hi=reached) - 1
        sheet = parts[index][0]
        row = sheet.row_name(number - offsets[index])
        return row if sheet.name == name else f"{row} of {sheet.name}"

    return Sheet(name, cells, form=counted(len(parts), "file"), row_name=row_name)
