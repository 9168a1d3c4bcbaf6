"""Modules that have moved since a release, at the paths that its pickles still name."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

MOVED = {
    "qenv.kernels.layout": "qenv.kernels.state",
    "qenv.agents.hands": "qenv.agents.from_shortlist",
    "qenv.agents.cells": "qenv.agents.ability_cells",
    "qenv.engine.hand": "qenv.engine.shortlist.selection",
    "qenv.content": "qenv.bank.content",
    "qenv.family": "qenv.bank.family",
    "qenv.exam_file": "qenv.exam.file",
}
_RENAMED = {"FromHand": "FromShortlist", "Deck": "Rankings"}


class _Discarded:
    """Stands in for 0.2.0's ``Tables``, which an unpickled ``Evidence`` builds again."""

    def __init__(self, *fields: Any) -> None:
        pass


def _find(module: str, name: str) -> Any:
    if name.startswith("__"):  # such as __path__, which Python looks for on every import
        raise AttributeError(name)
    if name == "Tables":
        return _Discarded
    return getattr(import_module(module), _RENAMED.get(name, name))


def restore() -> None:
    """Make each old path importable. Its new module is loaded only when a name is wanted."""
    for old, new in MOVED.items():
        sys.modules[old] = module = ModuleType(old)
        vars(module)["__getattr__"] = partial(_find, new)
