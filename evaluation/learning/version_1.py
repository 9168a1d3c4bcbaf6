"""How version 1 of a benchmark's folder recognised a learner, so that such a folder still resumes.

It missed arrays, paths, sets, ranges and a file's globals. Nothing new is recorded this way.
"""

import inspect
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import is_dataclass
from functools import partial
from itertools import chain
from numbers import Number
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from qenv.evaluation.learning.trial import Learner
from qenv.evaluation.running.recognition import names_in
from qenv.support.storage import digest

_DEPTH = 10  # to which a digest follows a learner's values, which may refer to each other


def digest_of(learner: Learner) -> str:
    """Digest a learner's own file and its plain settings. What the file imports is left out."""
    return digest(*(part.encode(errors="replace") for part in _parts(learner, _DEPTH)))


def _parts(value: Any, depth: int) -> Iterator[str]:
    if value is None or isinstance(value, str | bytes | Number):
        yield repr(value)
    elif depth:
        for part in _makings(value):
            yield from _parts(part, depth - 1)


def _makings(value: Any) -> Iterable[Any]:
    """List what a value is made of. For a function, that is its code and the values it holds."""
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, Mapping):
        return chain.from_iterable(value.items())
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if inspect.iscode(value):
        return value.co_code, value.co_consts, value.co_names
    if inspect.ismethod(value):
        return value.__func__, getattr(value.__self__, "__dict__", None)
    if inspect.isfunction(value):
        held = inspect.getclosurevars(value)
        try:
            source: Any = Path(value.__code__.co_filename).read_bytes()
        except OSError:  # it was typed at a prompt or in a notebook, and its settings with it
            names = sorted(names_in(value.__code__) & value.__globals__.keys())
            source = value.__code__, {name: value.__globals__[name] for name in names}
        return value.__qualname__, source, value.__defaults__, value.__kwdefaults__, held.nonlocals
    if inspect.isclass(value) and value.__module__ == "__main__":  # as in a notebook
        own = vars(value).items()
        kept = {k: v for k, v in own if not k.startswith("__") or inspect.isfunction(v)}
        return value.__qualname__, kept
    if inspect.isclass(value) or inspect.isroutine(value):
        return [getattr(value, "__qualname__", None)]
    if callable(value):
        return type(value).__call__, getattr(value, "__dict__", None)
    is_settings = is_dataclass(value) or isinstance(value, SimpleNamespace | Namespace)
    return [getattr(value, "__dict__", None)] if is_settings else ()
