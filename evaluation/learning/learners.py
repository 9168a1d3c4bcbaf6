"""Finding the learners that a user names, and recognising them again when a benchmark resumes."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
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
    return digest(*(part.encode(errors="replace") for part in _parts(learner, set())))


def _parts(value: Any, seen: set[int]) -> Iterator[str]:
    if value is None or isinstance(value, str | int | float):
        yield repr(value)
    elif isinstance(value, tuple | list):
        for part in value:
            yield from _parts(part, seen)
    elif isinstance(value, Mapping):
        yield from _parts(list(value.items()), seen)
    elif callable(value) and id(value) not in seen:
        seen.add(id(value))
        yield from _parts(_makings(value), seen)


def _makings(function: Any) -> list[Any]:
    """List what a callable is made of: its source, and the values that it holds."""
    if isinstance(function, partial):
        return [function.func, function.args, function.keywords]
    if inspect.ismethod(function):
        return [function.__func__, getattr(function.__self__, "__dict__", None)]
    if inspect.isclass(function) or inspect.isbuiltin(function):
        return [function.__qualname__]
    if not inspect.isfunction(function):
        return [type(function).__call__, getattr(function, "__dict__", None)]
    code = function.__code__
    source: Any = [code.co_code.hex(), code.co_consts, code.co_names]  # if typed at a prompt
    with suppress(OSError):
        source = Path(code.co_filename).read_text("utf-8", "replace")
    held = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__qualname__, source, function.__defaults__, function.__kwdefaults__, held]
