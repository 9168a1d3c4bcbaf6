"""How qenv tells its user of bad input, of a caveat, and of what it understood."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LOG = logging.getLogger("qenv")  # what was understood, assumed or reused
WARNED = "Warning: "  # starts the note of a warning
_OPEN_NOTES: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("notes", default=())


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""


class UnknownOption(InputError, TypeError):
    """A ``TypeError`` too, as Python's own is: libraries probe for options and catch that."""


class BadAction(InputError):
    """An action that asks no question."""


class InputWarning(UserWarning):
    """The input was used, with a caveat that the message explains."""


@contextmanager
def naming_the_agent(name: str) -> Iterator[None]:
    """Put the agent's name in the message of any bad action."""
    try:
        yield
    except BadAction as error:
        raise InputError(f"agent {name}: {error}") from error


def warn(message: str) -> None:
    """Give an ``InputWarning``, and note it for the report."""
    if _note(f"{WARNED}{message}."):
        warnings.warn(message, InputWarning, stacklevel=3)


def inform(message: str, level: int = logging.INFO) -> None:
    """Log what was understood, assumed or reused, and note it for the report."""
    if _note(message):
        LOG.log(level, message)


@contextmanager
def noting(quietly: bool = False) -> Iterator[list[str]]:
    """Collect what ``warn`` and ``inform`` say. If ``quietly``, it goes nowhere else."""
    notes: list[str] = []
    token = _OPEN_NOTES.set((*_OPEN_NOTES.get(), (notes, quietly)))
    try:
        yield notes
    finally:
        _OPEN_NOTES.reset(token)


def say_aloud(notes: Iterable[str]) -> None:
    """Warn or inform of what was noted quietly."""
    for note in notes:
        if note.startswith(WARNED):
            warn(note.removeprefix(WARNED).removesuffix("."))
        else:
            inform(note)


def keep_notes(owner: object, notes: Iterable[str]) -> None:
    """Keep with a bank, or with answers, what was said while they were made.

    The owner is a frozen dataclass that has just been built. It must declare the field ``_notes``,
    or ``dataclasses.replace`` would lose them.
    """
    vars(owner)["_notes"] = tuple(notes)


def notes_of(owner: object) -> tuple[str, ...]:
    return getattr(owner, "_notes", ())


def _note(text: str) -> bool:
    """Give the text to each open ``noting``, and return whether it is to be said aloud too."""
    for notes, is_quiet in reversed(_OPEN_NOTES.get()):
        notes.append(text)
        if is_quiet:
            return False
    return True
