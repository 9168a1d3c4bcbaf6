"""Reading and checking a study file. docs/reference/study-files.md lists its keys."""

import tomllib
from pathlib import Path
from typing import Any

from qenv.errors import InputError
from qenv.readers.tables.encodings import detect_encoding
from qenv.support.checks import choice
from qenv.support.storage import check_version, file_errors

_MOST_BYTES = 1_000_000
_NUMBER = (int, float)
_WORDS = {
    (str,): "text",
    (dict,): 'a table, such as { b = "beta" }',
    (str, int, dict): 'a name, a row\'s number, or a table such as { Q1 = "B" }',
    (int,): "a whole number",
    _NUMBER: "a number",
    (str, *_NUMBER, list): "a column's name, a number or a list of numbers",
    (*_NUMBER, str): "a number or text",
}
_LISTS = {
    "tasks": (str,),
    "banks": (str,),
    "agents": (str,),
    "thresholds": (str,),
    "deltas": _NUMBER,
    "abilities": _NUMBER,
    "training_seeds": (int,),
    "cuts": (*_NUMBER, str),
    "population": _NUMBER,
    "ability_range": _NUMBER,
    "responses": (str,),
    "items": (str,),
    "drop": (str,),
    "missing": (*_NUMBER, str),
}
_ONE_OR_MORE = ("responses", "items", "drop", "missing")  # a single entry needs no brackets
_SINGLES = {
    "episodes": _NUMBER,
    "seed": (int,),
    "zone": _NUMBER,
    "scale": _NUMBER,
    "max_questions": _NUMBER,
    "min_questions": _NUMBER,
    "content": (str,),
    "enemies": (str,),
    "cost": (str, *_NUMBER, list),
    "passages": (str,),
    "max_exposure": _NUMBER,
    "training_steps": _NUMBER,
    "top_k": (int,),
    "first_level": (*_NUMBER, str),
    "encoding": (str,),
    "columns": (dict,),
    "blanks": (str,),
    "attempts": (str,),
    "key": (str, int, dict),
    "sheet": (*_NUMBER, str),
    "partial_credit": (str,),
    "model": (str,),
}
_TOP_ONLY = ("version", "title", "grid")


def read_study(path: Path) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return the file as written, and its grids, each with the top-level keys as defaults."""
    with file_errors("read", path):
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is over {_MOST_BYTES:,} bytes: too large for a study file")
        try:
            document = tomllib.loads(path.read_text(detect_encoding(path)).rstrip("\x1a"))
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise InputError(f"{path} is not valid TOML: {error}") from error
    check_version(path, "study", document.get("version", 1))
    tables = document.get("grid", [{}])
    if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
        raise InputError(f"{path}: write each grid under a [[grid]] heading")
    if not isinstance(document.get("title", ""), str):
        raise InputError(f"{path}: title must be text")
    defaults = _checked(str(path), document, _TOP_ONLY)
    grids = [defaults | _checked(f"{path}, grid {k}", table) for k, table in enumerate(tables, 1)]
    for grid in grids:
        if not grid.get("agents") or not any(map(grid.get, ("tasks", "banks", "responses"))):
            raise InputError(f"{path}: every grid needs agents, and tasks, banks or responses")
    return document, grids


def _checked(where: str, table: dict[str, Any], also: tuple[str, ...] = ()) -> dict[str, Any]:
    """Check a table's keys and types, and return it without the keys in ``also``."""
    for key, value in table.items():
        choice(f"key in {where}:", key, [*_LISTS, *_SINGLES, *also])
        if key in _ONE_OR_MORE and type(value) in _LISTS[key]:
            continue
        if key in _LISTS:
            if not isinstance(value, list) or any(type(v) not in _LISTS[key] for v in value):
                what = f"a list, each entry {_WORDS[_LISTS[key]]}"
                raise InputError(f"{where}: {key} must be {what}, not {value!r}")
            if key in _ONE_OR_MORE and not value:
                raise InputError(f"{where}: {key} is an empty list")
            if key != "population" and len(set(value)) < len(value):
                raise InputError(f"{where}: {key} repeats an entry")
        elif key in _SINGLES and type(value) not in _SINGLES[key]:
            what = _WORDS[_SINGLES[key]]
            raise InputError(f"{where}: {key} must be {what}, not {value!r}")
    return {key: value for key, value in table.items() if key not in also}
