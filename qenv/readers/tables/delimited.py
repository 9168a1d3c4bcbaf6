"""Tables in CSV, TSV and other delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from qenv.errors import InputError
from qenv.readers.tables.encodings import text_lines
from qenv.readers.tables.sheet import HEAD_ROWS, Row, Sheet

DELIMITERS = "\t;|, "  # a comma comes late, since it may be a decimal mark
_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", " ": "spaces"}
_BLANK = ' \t\r\n\x1a,;|"\xa0'
_COMMA_NUMBER = re.compile(r"\s*[-+−]?\d+(,\d+)?\s*")


def text_sheet(path: Path, encoding: str, delimiters: str) -> Sheet:
    def filled() -> Iterator[str]:
        return (line for line in text_lines(path, encoding) if line.strip(_BLANK))

    head = [line for line in islice(filled(), 4 * HEAD_ROWS) if not line.startswith("# ")]
    declared = re.fullmatch(r'"?sep=(.)"?\n', head[0], re.IGNORECASE) if head else None
    delimiter = declared[1] if declared else _delimiter(head, delimiters)
    rows = partial(_text_rows, path, encoding, delimiter)
    lines = partial(text_lines, path, encoding)
    form = f"{encoding} text, parted by {_NAMES.get(delimiter, repr(delimiter))}"
    return Sheet(str(path), rows, delimiter, lambda: sum(1 for _ in filled()), lines, form=form)


def _delimiter(lines: list[str], delimiters: str) -> str:
    """Choose the first delimiter that splits most lines, or a tab where there is one column."""
    numbers = [bool(_COMMA_NUMBER.fullmatch(line)) for line in lines]
    first = numbers.index(True) if any(numbers) else 0
    if first and all(numbers[first:]) and "," not in lines[first - 1]:
        return "\t"  # one heading, above numbers with decimal commas
    unquoted = [re.sub(r'"[^"]*"', "x", line).strip() for line in lines]
    if _are_bars_in_cells(unquoted):
        delimiters = delimiters.replace("|", "")
    for delimiter in delimiters:
        splits = Counter(delimiter in line for line in unquoted)
        if splits[True] >= max(splits[False], 1) and delimiter in unquoted[-1] + unquoted[-2:][0]:
            return delimiter
    return next((d for d in delimiters[:-1] if any(d in line for line in lines[-2:])), "\t")


def _are_bars_in_cells(lines: list[str]) -> bool:
    """Whether the first line with a bar has the same commas as the line above, as its header would.

    Commas then part the columns, and a bar is in a cell, such as the key A|C.
    """
    first = next((k for k, line in enumerate(lines) if "|" in line), 0)
    return first > 0 and lines[first].count(",") == lines[first - 1].count(",") > 0


def _text_rows(path: Path, encoding: str, delimiter: str) -> Iterator[Row]:
    record: list[str] = []

    def lines() -> Iterator[str]:
        for line in text_lines(path, encoding):
            record.append(line.strip() + "\n" if delimiter == " " else line)
            yield record[-1]

    number = 1
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(record) > 1:  # an unclosed quote would swallow the rows after it
                list(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
            if delimiter in " \t" and record[0].startswith(";"):  # a comment, as Winsteps writes it
                cells = ["# " + record[0].strip("; \t\n")]
            if number > 1 or not (cells and cells[0].lower().startswith("sep=")):
                yield number, cells
            number += len(record)
            record.clear()
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}; is a quote left open?") from error
