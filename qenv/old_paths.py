"""Modules that have moved since a release, at the paths that imports and pickles still name."""

import sys
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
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
    "qenv.evaluation.benchmark_results": "qenv.evaluation.benchmarking",
    "qenv.evaluation.records": "qenv.evaluation.findings.records",
    "qenv.evaluation.scale": "qenv.evaluation.learning.scale",
    "qenv.evaluation.seeds": "qenv.evaluation.findings.seeds",
    "qenv.evaluation.statistics": "qenv.evaluation.findings.statistics",
    "qenv.evaluation.summary": "qenv.evaluation.findings.summary",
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


class _Importer(MetaPathFinder, Loader):
    """Imports an old path. Its new module is loaded only when a name is wanted."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_find, MOVED[module.__name__])


def restore(package: str) -> None:
    """Make the old paths importable, and those just below this package its attributes."""
    if not any(isinstance(finder, _Importer) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Importer())
    for old in MOVED:
        if old.rpartition(".")[0] == package:
            import_module(old)
