"""Output to a Jupyter notebook. qenv uses IPython only if it is already running."""

import logging
import sys
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from qenv.errors import LOG, WARNED
from qenv.support.display import paragraphs
from qenv.support.text import printable


def shell() -> Any:
    """Return the notebook's interpreter, or None if this is not a notebook."""
    found = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return found if hasattr(found, "kernel") else None


def show(output: Mapping[str, Any], **options: Any) -> Any:
    """Add an output, given by its MIME types, to the running cell. ``options`` are IPython's."""
    from IPython.display import display

    return display(dict(output), raw=True, **options)


def show_understood(notes: Iterable[str]) -> None:
    """In a notebook, show how a file was understood, unless the user has set up the logger."""
    is_unset = LOG.level == logging.NOTSET and not LOG.isEnabledFor(logging.INFO)
    lines = tuple(note for note in notes if not note.startswith(WARNED))  # those were given already
    if lines and is_unset and (running := shell()):
        _show_once(lines, running.execution_count)


@lru_cache(maxsize=64)
def _show_once(lines: tuple[str, ...], cell: int) -> None:
    """Show lines once in each cell, since a loop may read the same file many times."""
    show({"text/html": paragraphs(lines), "text/plain": "\n".join(map(printable, lines))})
