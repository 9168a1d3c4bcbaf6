"""Recorded answers in py-irt's JSON Lines: an examinee and their answers on each line."""

from array import array
from pathlib import Path
from typing import Any

import numpy as np

from qenv.errors import InputError
from qenv.readers.responses.attempts import keep_first
from qenv.readers.responses.items import Items, warn_of_unknown
from qenv.readers.responses.options import Options
from qenv.readers.responses.recorded import MOST_EXAMINEES, Recorded, too_many
from qenv.readers.responses.values import UNANSWERED, answer_in, not_an_answer
from qenv.readers.tables.cells import text
from qenv.readers.tables.json_lines import json_records
from qenv.readers.tables.sheet import as_text
from qenv.support.arrays import Array
from qenv.support.checks import some

_FORM = '{"subject_id": "name", "responses": {"item": 1}}'
_PLAIN: dict[Any, int] = {0: 0, 1: 1, None: UNANSWERED}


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
    for number, record in json_records(Path(source), encoding, _FORM):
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
