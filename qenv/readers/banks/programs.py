"""The files of py-irt, flexMIRT and Winsteps, which are not plain tables with a header."""

import csv
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

from qenv.bank import MOST_ITEMS
from qenv.bank.partial_credit import HIGHEST_SCORE
from qenv.errors import InputError
from qenv.readers.banks.headings import ABSENT
from qenv.readers.tables.cells import as_number, cell_error, heading, text
from qenv.readers.tables.frames import python_rows
from qenv.readers.tables.sheet import HEAD_ROWS, Row, Sheet

_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{]|\[[-\d\s.,eE]*(\]\s*)?$)')
_PREAMBLE = re.compile(r"\A(\s*(#|//|```).*\n)*")  # bad JSON, but it must not pass for a table
_WINSTEPS_HEADER = re.compile(r'\W*ENTRY([ \xa0\t,;|"]+)MEASURE\b', re.IGNORECASE)
_ANCHOR = re.compile(r"\s*(\d+)[ \t]+([-+]?[\d.]+)\s*")
_NO_OTHERS = dict.fromkeys("acd", ABSENT)


@dataclass(frozen=True)
class BankTable:
    """A bank as rows. A known program's format fixes some roles, in ``columns``."""

    sheet: Sheet
    description: str = ""
    columns: dict[str, str] = field(default_factory=dict)


def program_table(sheet: Sheet, columns: Mapping[str, str]) -> BankTable | None:
    """Convert a known program's file to a table with a header. Return None for any other."""
    return (
        _json_table(sheet, columns)
        or _winsteps_table(sheet)
        or _anchors_table(sheet)
        or _flexmirt_table(sheet)
    )


def _json_table(sheet: Sheet, columns: Mapping[str, str]) -> BankTable | None:
    head = "".join(line[:200] for line in islice(sheet.lines(), HEAD_ROWS))
    if not _JSON.match(_PREAMBLE.sub("", head, count=1)):
        return None
    try:
        content = json.loads("".join(sheet.lines()))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{sheet.name} is not one valid JSON document: {error}") from error
    if not is_pyirt(content):
        raise InputError(
            f"{sheet.name} is JSON, but not py-irt's parameters (diff, with item_ids or "
            "irt_model); save the bank as CSV"
        )
    return pyirt_table(sheet.name, content, columns)


def is_pyirt(content: object) -> bool:
    if not isinstance(content, Mapping) or "diff" not in content:
        return False
    return isinstance(content.get("item_ids"), Mapping) or isinstance(content.get("irt_model"), str)


def pyirt_table(name: str, content: Mapping[str, Any], columns: Mapping[str, str]) -> BankTable:
    table = {key: content[key] for key in ("diff", "disc", "lambdas") if key in content}
    for key, values in table.items():
        if not isinstance(values, list) or len(values) != len(table["diff"]):
            raise InputError(f"{name}: {key} must be a list with one number for each item")
        if len(values) > MOST_ITEMS:
            raise InputError(f"{name} has more than {MOST_ITEMS:,} items, which is the limit")
        if any(isinstance(value, list | dict) for value in values):
            raise InputError(f"{name}: the items have more than one dimension, so cannot be used")
    roles = _NO_OTHERS | {"b": "diff"} | ({"a": "disc"} if "disc" in table else {})
    if (ids := content.get("item_ids")) is not None:
        if isinstance(ids, Mapping):  # from each item's position to its id
            by_position = {str(position): item for position, item in ids.items()}
            ids = [by_position.get(str(k)) for k in range(len(ids))]
        is_complete = isinstance(ids, list) and len(ids) == len(table["diff"])
        if not is_complete or not all(isinstance(item, str | int) for item in ids):
            raise InputError(f"{name}: item_ids must give one id for each item, numbered from 0")
        table["item_ids"], roles["id"] = ids, "item_ids"
    if "lambdas" in table and content.get("irt_model") == "4pl":
        roles["d"] = "lambdas"
    elif "lambdas" in table and not columns.keys() & {"c", "d"}:
        raise InputError(
            f"{name}: outside py-irt's 4pl model, lambdas has no one meaning; give --columns "
            "c=lambdas if it is guessing, or --columns d=lambdas if it is the upper asymptote"
        )
    return BankTable(Sheet(name, partial(python_rows, table)), "py-irt's parameters", roles)


def _flexmirt_table(sheet: Sheet) -> BankTable | None:
    """Convert flexMIRT's -prm.txt file, or return None.

    An item's row starts 1, label, group, dimensions, model, categories.
    """
    head = sheet.head()
    start = next((k for k, (_, cells) in enumerate(head) if _is_flexmirt_item(cells)), None)
    if start is None or any(len(cells) > 2 for _, cells in head[:start]):
        return None
    if not all(_is_flexmirt_item(cells) or as_number(cells[0]) == 0 for _, cells in head[start:]):
        return None
    rows = partial(_flexmirt_rows, sheet, head[start][0])
    description = "flexMIRT's -prm.txt (b = −intercept/slope)"
    return BankTable(replace(sheet, cells=rows), description, {"a": "slope"})


def _is_flexmirt_item(cells: list[str]) -> bool:
    if len(cells) < 8 or as_number(cells[0]) != 1:
        return False
    group, dimensions, model, categories = (as_number(cell) or 0 for cell in cells[2:6])
    are_counts = all(n >= 1 and n % 1 == 0 for n in (group, dimensions, model, categories))
    widths = {1.0: 8 + dimensions, 2.0: 5 + categories + dimensions}
    return are_counts and categories > 1 and len(cells) == widths.get(model, len(cells))


def _flexmirt_rows(sheet: Sheet, first: int) -> Iterator[Row]:
    steps = [f"d{k + 1}" for k in range(HIGHEST_SCORE + 1)]  # one more shows an item with too many
    yield first, ["label", "model", "slope", "intercept", "logit(g)", "a2", *steps]
    groups = set()
    for number, cells in sheet.rows(after=first - 1):
        if as_number(cells[0]) == 0:  # a group's mean and variance
            continue
        if not _is_flexmirt_item(cells):
            raise cell_error(sheet, number, "1", "this is not an item as flexMIRT writes one")
        group, dimensions, model, categories = map(as_number, cells[2:6])
        groups.add(group)
        if len(groups) > 1:
            raise cell_error(sheet, number, "3", "there are several groups; keep one group's rows")
        further = "0" if dimensions == 1 else "1"
        if model == 2 and categories and categories > 2:  # its intercepts, and then its slope
            *intercepts, slope = cells[6 : 6 + int(categories)]
            yield number, [cells[1], "GRM", slope, "", "", further, *intercepts[: len(steps)]]
        elif categories != 2 or model not in (1, 2):
            yield number, [cells[1], "nominal"]
        elif model == 1:
            yield number, [cells[1], "3PL", cells[8], cells[7], cells[6], further]
        else:
            yield number, [cells[1], "2PL", cells[7], cells[6], "", further]


def _winsteps_table(sheet: Sheet) -> BankTable | None:
    """Convert Winsteps' IFILE, with fixed or delimited fields, or return None."""
    for line in islice(sheet.lines(), 4 * HEAD_ROWS):
        if found := _WINSTEPS_HEADER.match(line):
            # Its own heading gives the separator, since semicolons also mark some lines.
            separator = found[1].strip(' "\xa0')[:1]
            sheet = replace(sheet, cells=partial(_winsteps_fields, sheet, separator))
            break
    head = sheet.head()
    for index, header in enumerate(head):
        keys = [heading(name) for name in header[1]]
        if [key for key in keys if key][:2] == ["entry", "measure"]:
            if any(re.match(r"\W*PERSON\b", " ".join(title)) for _, title in head[:index]):
                raise InputError(f"{sheet.name} is a Winsteps PFILE, of persons; use the IFILE")
            rows = partial(_winsteps_rows, sheet, header)
            roles = _NO_OTHERS | {"id": "NAME" if "name" in keys else "ENTRY", "b": "MEASURE"}
            return BankTable(replace(sheet, cells=rows), "Winsteps' IFILE", roles)
    return None


def _winsteps_fields(sheet: Sheet, separator: str) -> Iterator[Row]:
    splits = -1
    for number, marked in enumerate(sheet.lines(), 1):
        # A semicolon marks the headings, and the items that have no ordinary estimate.
        line = marked.strip().lstrip("; ")
        try:
            if separator:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            else:
                cells = line.split(maxsplit=splits)
        except csv.Error as error:
            raise InputError(f"{sheet.name}, row {number}: {error}") from error
        if _WINSTEPS_HEADER.match(line):
            splits = len(cells) - 1  # the last field, a name, may have spaces
        yield number, cells


def _winsteps_rows(sheet: Sheet, header: Row) -> Iterator[Row]:
    keys = [heading(name) for name in header[1]]
    yield header[0], [text(name).lstrip("; ") for name in header[1]]
    for number, cells in sheet.rows(after=header[0]):
        values = {key: as_number(cell) or 0 for key, cell in zip(keys, cells, strict=False)}
        if list(map(heading, cells)) == keys:
            continue
        if "count" in values and values.get("score", 0) > values["count"]:
            cause = "it is more than COUNT, so the items are polytomous, and an IFILE lacks steps"
            raise cell_error(sheet, number, "SCORE", cause)
        if values.get("st", values.get("status", 1)) <= 0:  # extreme, deleted or inestimable
            cells = ["NA" if k == keys.index("measure") else v for k, v in enumerate(cells)]
        yield number, [cells[0].lstrip("; "), *cells[1:]]


def _anchors_table(sheet: Sheet) -> BankTable | None:
    """Convert Winsteps' file of anchors, or return None.

    A line holds an item's number and its measure. Only a comment, which starts with a semicolon,
    tells such a file from one of slopes and difficulties.
    """
    head = [line.partition(";") for line in islice(sheet.lines(), 4 * HEAD_ROWS)]
    anchors = [_ANCHOR.fullmatch(data) for data, _, _ in head if text(data.strip("\x1a"))]
    numbers = {anchor[1] for anchor in anchors if anchor}
    if not anchors or len(numbers) < len(anchors) or not any(mark for _, mark, _ in head):
        return None

    def rows() -> Iterator[Row]:
        yield 0, ["entry", "measure"]
        for number, line in enumerate(sheet.lines(), 1):
            yield number, line.partition(";")[0].split()

    roles = _NO_OTHERS | {"id": "entry", "b": "measure"}
    return BankTable(replace(sheet, cells=rows), "Winsteps' anchors", roles)
