"""Printing. Results go to standard output, and everything else to standard error."""

import ctypes
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

from qenv.support.progress import watching
from qenv.support.text import fitted, printable


def say(line: str = "") -> None:
    """Print a line of results to standard output."""
    print(_shown(line))


def tell(line: str) -> None:
    """Print a message to standard error."""
    print(fitted(printable(line), sys.stderr), file=sys.stderr)


def say_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def results_only() -> Iterator[None]:
    """Send what a user's code prints to standard error, so that JSON stays JSON.

    The file descriptor is moved too, since workers and compiled code write straight to it.
    """
    _flush()
    results = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        os.dup2(results, 1)
        os.close(results)


def _flush() -> None:
    """Empty Python's buffer of standard output, and C's."""
    for stream in filter(None, (sys.stdout, sys.__stdout__)):
        stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)


def say_table(rows: Sequence[Mapping[str, str]], align: str = "right") -> None:
    """Print a table at its natural width. A narrow terminal wraps it, but nothing is cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(rows[0]):
        table.add_column(
            Text(_shown(name)), justify="right" if index and align == "right" else "left"
        )
    for row in rows:
        table.add_row(*(Text(_shown(cell)) for cell in row.values()))
    Console(width=10_000).print(table)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda done, due: None
        return
    columns = *Progress.get_default_columns(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True) as bar:
        job = bar.add_task(label, total=None)
        with watching(label, lambda done, due: bar.update(job, completed=done, total=due)) as tell:
            yield tell


def _shown(text: str) -> str:
    return fitted(printable(text), sys.stdout)
