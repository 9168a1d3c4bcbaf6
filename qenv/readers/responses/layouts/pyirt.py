"""Recorded answers in py-irt's JSON Lines: an examinee and their answers on each line."""

import json
import os
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qenv.errors import InputError
from qenv.readers.responses.attempts import keep_first
from qenv.readers.responses.values import (
    MOST_EXAMINEES,
    UNANSWERED,
    Items,
    Options,
    Recorded,
    answer_in,
    not_an_answer,
    too_many,
    warn_of_unknown,
)
from qenv.readers.tables.cells import text
from qenv.readers.tables.encodings import detect_encoding
from qenv.readers.tables.sheet import as_text, check_size
from qenv.support.arrays import Array
from qenv.support.checks import some
from qenv.support.storage import file_errors

_START = re.compile(rb'[\xef\xbb\xbf\xff\xfe\s]*(\[\s*)?\{\s*"')
_FORM = '{"subject_id": "name", "responses": {"item": 1}}'
_PLAIN: dict[Any, int] = {0: 0, 1: 1, None: UNANSWERED}


def json_lines_encoding(source: Any, most_bytes: int, encoding: str | None) -> str | None:
    """The file's encoding if it starts as JSON does, and otherwise None."""
    if not isinstance(source, str | os.PathLike):
        return None
    with file_errors("read", path := Path(source)):
        if not path.is_file():
            return None
        check_size(path, path.stat().st_size, most_bytes)
        with path.open("rb") as file:
            start = file.read(1024).replace(b"\0", b"")  # UTF-16 pads ASCII with zeros
        return detect_encoding(path, encoding) if _START.match(start) else None


def read_json_lines(source: Any, encoding: str, items: Items, options: Options) -> Recorded:
    name = str(source)
    if "item" in options.columns:
        raise InputError(f"{name}: --columns item does not apply, since the keys name the items")
    who = options.columns.get("examinee", "subject_id")
    how = options.columns.get("answer", "responses")
    names: list[str] = []
    lines: dict[str, int] = {}
    known: dict[str, int | None] = {}
    codes, counts = array("I"), array("q")
    keys: list[str] = []
    own: Array = np.zeros(0, np.int64)
    for number, record in _records(Path(source), encoding):
        place = f"{name}, line {number}"
        examinee, given = _fields(place, record, who, how)
        if lines.setdefault(examinee, number) != number and options.attempts == "only":
            raise InputError(
                f"{place}: {examinee!r} is on line {lines[examinee]} too; --attempts first keeps "
                "each examinee's first line"
            )
        if len(names) >= MOST_EXAMINEES:
            raise too_many(name)
        if list(given) != keys:  # most files list the same items on every line
            keys = list(given)
            own = _items(place, keys, items, known)
        answers = _answers(place, given, own)
        if options.blanks == "wrong" and (answers[own >= 0] != UNANSWERED).any():
            answers = answers % UNANSWERED
        kept = (own >= 0) & (answers != UNANSWERED)
        codes.frombytes((2 * own + answers)[kept].astype(np.uint32).tobytes())
        counts.append(int(np.count_nonzero(kept)))
        names.append(examinee)
    items.met.update(item for item in known.values() if item is not None)
    warn_of_unknown(name, [key for key, item in known.items() if item is None], items)
    roles = {"examinee": repr(who), "item": f"the keys of {how!r}", "answer": "their values"}
    found = Recorded("py-irt's JSON Lines", roles, names, np.asarray(codes), np.asarray(counts))
    if len(lines) < len(names):
        keep_first(found, None, "the file's order")
    return found


def _records(path: Path, encoding: str) -> Iterator[tuple[int, Any]]:
    number = 0
    with file_errors("read", path), path.open(encoding=encoding) as file:
        try:
            for number, line in enumerate(file, 1):
                if content := line.strip(" \t\r\n\ufeff\x1a"):
                    yield number, _decode(content)
        except UnicodeError as error:
            raise InputError(f"{path} is not valid {encoding}: {error}") from error
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", error)
            raise InputError(f"{path}, line {number}: {cause}; each line must be {_FORM}") from None


def _decode(line: str) -> Any:
    """Looking for a repeated key is slow, so it waits until the keys do not add up."""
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


def _fields(place: str, record: Any, who: str, how: str) -> tuple[str, dict[str, Any]]:
    if not isinstance(record, dict):
        raise InputError(f"{place}: each line must be {_FORM}")
    if not isinstance(record.get(who), str | int) or not isinstance(record.get(how), dict):
        raise InputError(
            f"{place}: expected a name in {who!r} and an object of answers in {how!r}, and the "
            f"keys are {some(list(record))}; --columns examinee=NAME and --columns answer=NAME "
            "choose other keys"
        )
    if not (examinee := text(str(record[who]))):
        raise InputError(f"{place}: the examinee is missing")
    return examinee, record[how]


def _items(place: str, keys: list[str], items: Items, known: dict[str, int | None]) -> Array:
    """Each key's item, or a negative number."""
    known.update((key, items.find(key)) for key in keys if key not in known)
    own = np.array([-1 if (item := known[key]) is None else item for key in keys], np.int64)
    if (np.diff(np.sort(own[own >= 0])) == 0).any():
        raise InputError(f"{place}: an item is given twice, under two spellings")
    return own


def _answers(place: str, given: dict[str, Any], own: Array) -> Array:
    try:
        return np.frombuffer(bytes(map(_PLAIN.__getitem__, given.values())), np.uint8)
    except (KeyError, TypeError):
        answers = np.full(len(given), UNANSWERED, np.uint8)
    for k, (key, value) in enumerate(given.items()):
        if own[k] >= 0:
            if (answer := answer_in(as_text(value))) is None:
                raise InputError(f"{place}, item {key!r}: {not_an_answer(as_text(value))}")
            answers[k] = answer
    return answers
