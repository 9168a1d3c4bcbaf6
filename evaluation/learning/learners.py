"""Finding the learners that a user names, and recognising them again when a benchmark resumes."""

import inspect
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from functools import partial
from itertools import chain
from numbers import Number
from pathlib import Path
from types import CodeType, SimpleNamespace
from typing import Any

from qenv.errors import InputError
from qenv.evaluation.learning.trial import Learner
from qenv.evaluation.running.entrants import labelled
from qenv.support.checks import choice
from qenv.support.references import is_reference, load_reference
from qenv.support.storage import digest
from qenv.training.learners import NAMES, built_in
from qenv.training.run import require_extra

Learners = str | Learner | Sequence[str | Learner] | Mapping[str, str | Learner]
_DEPTH = 10  # to which a digest follows a learner's values, which may refer to each other


def learners_of(given: Learners) -> dict[str, Learner]:
    """Return each learner under its label, after checking that it can be called as one."""
    sources = labelled([given] if callable(given) else given)
    if not sources:
        raise InputError("give at least one learner")
    return {str(label): _learner(str(label), source) for label, source in sources.items()}


def _learner(label: str, source: Any) -> Learner:
    if isinstance(source, str) and not is_reference(source):
        if source.endswith(".py"):
            raise InputError(f"give a learner as module:function, as in {Path(source).stem}:learn")
        choice("learner", source, NAMES)
        require_extra()
        return built_in(source)
    found: Learner = load_reference(source) if isinstance(source, str) else source
    try:
        inspect.signature(found).bind("make_env", "steps", "seed")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{label} must be a function learn(make_env, steps, seed) ({error}). For a policy "
            "that is already trained, use score"
        ) from None
    return found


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
            names = sorted(_names_in(value.__code__) & value.__globals__.keys())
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


def _names_in(code: CodeType) -> set[str]:
    """Return the names that some code uses, in the functions inside it too."""
    inner = (_names_in(own) for own in code.co_consts if inspect.iscode(own))
    return set(code.co_names).union(*inner)
