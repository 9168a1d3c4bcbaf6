"""Reading a JSON Lines file, a record at a time."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from qenv.errors import InputError
from qenv.readers.tables.encodings import detect_encoding, text_lines
from qenv.readers.tables.sheet import Row, Sheet, as_text, check_size
from qenv.support.storage import file_errors

_OBJECT = 'one JSON object, such as {"model": "m1", "item": "K1", "correct": 1}'
# A comment or a Markdown fence is bad JSON, but what follows it must not pass for a table.
_START = re.compile(rb'[\xef\xbb\xbf\xff\xfe\s]*((#|//|```).*\n\s*)*(\[\s*)?\{\s*"')


def json_lines_encoding(source: Any, most_bytes: int, encoding: str | None) -> str | None:
    """Return the file's encoding if it starts as JSON does, and otherwise None."""
    if not isinstance(source, str | os.PathLike):
        return None
    with file_errors("read", path := Path(source)):
        if not path.is_file():
            return None
        check_size(path, path.stat().st_size, most_bytes)
        with path.open("rb") as file:
            start = file.read(1024).replace(b"\0", b"")  # UTF-16 pads ASCII with zeros
        return detect_encoding(path, encoding) if _START.match(start) else None


def json_records(path: Path, encoding: str, form: str) -> Iterator[tuple[int, Any]]:
    """Yield each line's number and value. A refusal says that a line must be like ``form``."""
    for number, line in enumerate(text_lines(path, encoding), 1):
        try:
            if content := line.strip(" \t\r\n\ufeff\x1a"):
                yield number, _decode(content)
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", error)
            raise InputError(f"{path}, line {number}: {cause}; each line must be {form}") from None


def first_record(path: Path, encoding: str) -> Any:
    return next((record for _, record in json_records(path, encoding, _OBJECT)), None)


def json_sheet(path: Path, encoding: str) -> Sheet:
    """Return the table with a row for each line and a column for each key."""

    @cache
    def keys() -> list[str]:
        return list({key: None for _, record in json_objects(path, encoding) for key in record})

    def cells() -> Iterator[Row]:
        yield 0, list(names := keys())
        for number, record in json_objects(path, encoding):
            yield number, [as_text(record.get(name)) for name in names]

    return Sheet(
        str(path), cells, form="JSON Lines, with a column for each key", row_name=line_name
    )


def line_name(number: int) -> str:
    return f"line {max(number, 1)}"  # the header is made from the keys, and is numbered 0


def json_objects(path: Path, encoding: str) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, record in json_records(path, encoding, _OBJECT):
        if not isinstance(record, dict):
            raise InputError(f"{path}, line {number}: each line must be {_OBJECT}")
        yield number, record


def _decode(line: str) -> Any:
    """Parse a line of JSON, and refuse a repeated key.

    Looking for one is slow, so that is done only if the line seems to have more keys than were
    parsed.
    """
    record = json.loads(line)
    if isinstance(record, dict):
        keys = len(record) + sum(len(own) for own in record.values() if isinstance(own, dict))
        if keys == line.count('":'):
            return record
    return json.loads(line, object_pairs_hook=_object)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key!r} is given twice")
    return fields
