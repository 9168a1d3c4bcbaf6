"""Recorded answers in py-irt's JSON Lines: an examinee and their answers on each line."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from qenv.errors import InputError
from qenv.readers.responses.attempts import keep_first
from qenv.readers.responses.given_marks import MarkCells, MarkCollector
from qenv.readers.responses.headings import ITEM, column_named
from qenv.readers.responses.items import Items, NamedItems
from qenv.readers.responses.keys.scoring import Scorer
from qenv.readers.responses.options import Options
from qenv.readers.responses.recorded import MOST_EXAMINEES, Recorded, too_many
from qenv.readers.responses.values import Answers, MayHoldMarks, is_mark, not_an_answer
from qenv.readers.tables.cells import text
from qenv.readers.tables.json_lines import json_records
from qenv.readers.tables.sheet import as_text
from qenv.responses.packed import UNANSWERED, Packer
from qenv.support.arrays import Array
from qenv.support.checks import some

_FORM = '{"subject_id": "name", "responses": {"item": 1}}'
_PLAIN: dict[Any, int] = {0: 0, 1: 1, None: UNANSWERED}


def is_pyirt_line(record: Any, options: Options) -> bool:
    """Whether a line holds an object of answers, and is not a row of a plain table."""
    if not isinstance(record, dict):
        return False
    if isinstance(record.get(options.columns.get("answer", "responses")), dict):
        return True
    has_item = "item" in options.columns or column_named(list(record), ITEM) is not None
    return not has_item and any(isinstance(value, dict) for value in record.values())


def read_pyirt(source: Any, encoding: str, items: Items, options: Options) -> Recorded:
    name = str(source)
    if "item" in options.columns:
        raise InputError(f"{name}: --columns item does not apply, since the keys name the items")
    if isinstance(key := options.key, str):
        raise InputError(f"{name}: --key {key} is no file, and py-irt's lines have no other key")
    scorer = key and Scorer(key.source, options.missing)
    who = options.columns.get("examinee", "subject_id")
    how = options.columns.get("answer", "responses")
    names: list[str] = []
    lines: dict[str, int] = {}
    item_of = NamedItems(items, options.selection)
    packer = Packer(blanks_are_wrong=options.blanks == "wrong")
    collector = MarkCollector(blanks_are_wrong=options.blanks == "wrong")
    answer_of, mark_of = Answers(options.missing), MarkCells(options.missing)
    keys: list[str] = []
    places = own = np.zeros(0, np.uint32)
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
            places, own = _items(place, keys, item_of)
        if key and scorer:
            for k, item in zip(places.tolist(), own.tolist(), strict=True):
                cell = as_text(given[keys[k]])
                given[keys[k]] = scorer.score(len(names), item, cell, key.of(keys[k]))
        if options.reads_marks:
            marks = np.array([_looked_up(place, given, places, mark_of)], float)
            collector.add(own, marks, np.array(number))
        elif not options.missing and (plain := _plain_answers(given)) is not None:
            packer.add(own, plain[places][np.newaxis])
        else:
            packer.add(own, np.array([_looked_up(place, given, places, answer_of)], np.uint8))
        names.append(examinee)
    item_of.finish(name)
    roles = {"examinee": repr(who), "item": f"the keys of {how!r}", "answer": "their values"}
    answers = collector.collected() if options.reads_marks else packer.packed()
    found = Recorded("py-irt's JSON Lines", roles, names, answers)
    found.labels, found.dropped = list(item_of), item_of.dropped
    found.place = lambda line, item, _: f"{name}, line {line}, item {items.ids[item]!r}"
    if scorer:
        found.notes.append(scorer.finish(name, items.ids))
    if len(lines) < len(names):
        keep_first(found, None, "the file's order")
    return found


def _fields(place: str, record: Any, who: str, how: str) -> tuple[str, dict[str, Any]]:
    if not isinstance(record, dict):
        raise InputError(f"{place}: each line must be {_FORM}")
    if not isinstance(record.get(who), str | int) or not isinstance(record.get(how), dict):
        raise InputError(
            f"{place}: expected a name in {who!r} and an object of answers in {how!r}, and the "
            f"keys are {some(list(record))}; --columns examinee=NAME,answer=NAME chooses "
            "other keys"
        )
    if not (examinee := text(str(record[who]))):
        raise InputError(f"{place}: the examinee is missing")
    return examinee, record[how]


def _items(place: str, keys: list[str], item_of: NamedItems) -> tuple[Array, Array]:
    """Return the positions of the keys that name items to be read, and those items."""
    found = np.array([-1 if (item := item_of[key]) is None else item for key in keys], np.int64)
    places = np.flatnonzero(found >= 0)
    if (np.diff(np.sort(found[places])) == 0).any():
        raise InputError(f"{place}: an item is given twice, under two spellings")
    return places, found[places].astype(np.uint32)


def _plain_answers(given: dict[str, Any]) -> Array | None:
    """Return a byte for each value, if all are 0, 1 or null. This is the quick way."""
    with suppress(KeyError, TypeError):
        return np.frombuffer(bytes(map(_PLAIN.__getitem__, given.values())), np.uint8)
    return None


def _looked_up(
    place: str, given: dict[str, Any], places: Array, value_of: Answers | MarkCells
) -> list[float]:
    """Return the answers or the marks at these positions among a line's keys."""
    pairs, values = list(given.items()), list[float]()
    for key, value in (pairs[k] for k in places.tolist()):
        try:
            values.append(value_of[as_text(value)])
        except KeyError:
            raise _refusal(place, key, as_text(value)) from None
    return values


def _refusal(place: str, key: str, cell: str) -> InputError:
    kind = MayHoldMarks if is_mark(cell) else InputError
    return kind(f"{place}, item {key!r}: {not_an_answer(cell)}")
