"""Recognising a user's agent or learner again, so that stored work is reused only if it is theirs.

A digest covers the user's functions and classes, the files that define them, and every value that
they hold or name. Installed libraries count by name alone, since a folder records their versions.
"""

import copyreg
import inspect
import sys
import sysconfig
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from functools import cached_property, partial
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from qenv.fingerprint import fingerprint
from qenv.problem import Problem
from qenv.support.storage import digest

LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_PLAIN = type(None), str, bytes, Number, range, slice, PurePath, np.dtype, type(...)


class Recognition(NamedTuple):
    digest: str
    unseen: tuple[str, ...]  # the kinds of any values that could not be looked into


def recognise(code: Any) -> Recognition:
    """Digest a function, a class or an object, with all that it holds or names."""
    walk = _Walk(_package_of(code))
    try:
        return Recognition(walk.digest(code), tuple(sorted(walk.unseen)))
    except RecursionError:
        return Recognition("", ("deeply nested object",))


def names_in(code: CodeType) -> set[str]:
    """Return the names that some code uses, in the functions inside it too."""
    inner = (names_in(own) for own in code.co_consts if inspect.iscode(own))
    return set(code.co_names).union(*inner)


class _Walk:
    """Digests values, each from its kind and the digests of its parts."""

    def __init__(self, own_package: str) -> None:
        self._own_package, self.unseen = own_package, set[str]()
        self._met: dict[int, tuple[Any, str]] = {}  # each is kept, so that its id stays its own

    def digest(self, value: Any) -> str:
        kind = type(value).__qualname__
        if isinstance(value, _PLAIN):
            return digest(f"{kind} {value!r}".encode(errors="backslashreplace"))
        if id(value) not in self._met:
            self._met[id(value)] = value, "itself"  # what a part that holds the whole will get
            parts = [self.digest(part) for part in self._parts(value)]
            parts = sorted(parts) if isinstance(value, Set) else parts
            self._met[id(value)] = value, digest(" ".join([kind, *parts]).encode())
        return self._met[id(value)][1]

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) in (tuple, list, set, frozenset):
            return list(value)
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, np.ndarray):
            return (
                value.dtype,
                value.shape,
                value.tolist() if value.dtype.hasobject else value.tobytes(),
            )
        if isinstance(value, Problem):
            return [fingerprint(value)]
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, type):
            return self._of_class(value)
        if isinstance(value, ModuleType):
            return value.__name__, None if self._is_library(value.__name__) else _source(value)
        return self._of_object(value)

    def _of_function(self, function: FunctionType) -> Iterable[Any]:
        held = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it has no value yet
                held.append(cell.cell_contents)
        if self._is_library(function.__module__):  # which may have wrapped a user's function
            return function.__module__, function.__qualname__, [*filter(callable, held)]
        names = sorted(names_in(function.__code__))
        named = _named(function.__globals__, names)
        # ``config.RATE`` names a value in one of the user's own modules.
        inside = [
            _named(vars(own), names)
            for own in [*named.values(), *held]
            if isinstance(own, ModuleType) and not self._is_library(own.__name__)
        ]
        code = _source(function), function.__code__, vars(function)
        return code, function.__defaults__, function.__kwdefaults__, held, named, inside

    def _of_class(self, kind: type) -> Iterable[Any]:
        if self._is_library(kind.__module__):
            return kind.__module__, kind.__qualname__
        own = {
            name: value
            for name, value in vars(kind).items()
            if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
        }
        return kind.__qualname__, kind.__bases__, own

    def _of_object(self, value: Any) -> Iterable[Any]:
        if inspect.ismethod(value):
            return value.__func__, value.__self__
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, cached_property):
            return [value.func]
        if (wrapped := inspect.getattr_static(value, "__wrapped__", None)) and callable(value):
            return [value.__wrapped__ if inspect.isdatadescriptor(wrapped) else wrapped]
        if isinstance(value, classmethod):
            return [value.__func__]
        if "torch" in sys.modules and isinstance(value, sys.modules["torch"].Tensor):
            return [np.asarray(value.detach().cpu().double())]
        try:  # an object says what it is made of by how it would be copied
            reduce = copyreg.dispatch_table.get(type(value))
            recipe = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:
            self.unseen.add(type(value).__name__)
            return ()
        if isinstance(recipe, str):
            return [recipe]
        return *recipe[:3], *(list(items or ()) for items in recipe[3:5])

    def _is_library(self, module: str | None) -> bool:
        package = (module or "__main__").partition(".")[0]
        if package == "qenv" or package in (self._own_package, "__main__"):
            return package == "qenv"
        if not (file := getattr(sys.modules.get(module or ""), "__file__", None)):
            return package in sys.stdlib_module_names or module != package
        is_standard = Path(file).is_relative_to(sysconfig.get_path("stdlib"))
        return is_standard or bool(LIBRARY_FOLDERS & set(Path(file).parts))


def _package_of(code: Any) -> str:
    """Name the package that the code itself is in. It is the user's own, even if installed."""
    while isinstance(code, partial):
        code = code.func
    return str(getattr(code, "__module__", "")).partition(".")[0]


def _named(space: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: space[name] for name in names if name in space and not name.startswith("__")}


def _source(code: Any) -> bytes | None:
    """Return the file that defines a function or a module, or None if it was typed at a prompt."""
    try:
        return Path(inspect.getfile(code)).read_bytes()
    except (OSError, TypeError):
        return None
