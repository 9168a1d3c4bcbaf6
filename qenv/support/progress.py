"""A progress bar for long work, in a notebook or a terminal."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from qenv.support import notebook

Progress = Callable[[int, int], None]  # is told how much is done, and how much is due
PATIENCE = 2.0  # seconds of work before a bar appears
_REDRAW = 0.5  # seconds
_IS_WATCHED = ContextVar("is_watched", default=False)  # so that work within work has no second bar


@contextmanager
def watching(label: str, given: Progress | None = None) -> Iterator[Progress]:
    """Yield the function to tell of progress: the one given, or one that draws a bar.

    The bar appears only if the work takes a while, and someone may be looking.
    """
    is_first = not (given or _IS_WATCHED.get() or multiprocessing.parent_process())
    bar = _new_bar(label) if is_first else None
    token = _IS_WATCHED.set(True)
    try:
        yield given or (bar.tell if bar else lambda done, due: None)
        if bar:
            bar.is_finished = True
    finally:
        _IS_WATCHED.reset(token)
        if bar:
            bar.close()


def _new_bar(label: str) -> "_Bar | None":
    if notebook.shell():
        return _NotebookBar(label)
    is_terminal = getattr(sys.stderr, "isatty", lambda: False)()
    return _TerminalBar(label) if is_terminal else None


class _Bar:
    """Is drawn from a thread of its own, since the work may be long silent, as when it compiles."""

    is_finished = False

    def __init__(self, label: str) -> None:
        self._label, self._done, self._due = label, 0, 0
        self._started, self._closing = time.monotonic(), threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        self._thread.start()

    def tell(self, done: int, due: int) -> None:
        self._done, self._due = done, due

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _keep_drawing(self) -> None:
        if not self._closing.wait(PATIENCE):
            self._draw()
            while not self._closing.wait(_REDRAW):
                self._draw()
            self._end()

    def _words(self) -> str:
        minutes, seconds = divmod(round(time.monotonic() - self._started), 60)
        state = f" {self._done / self._due:.0%}" if self._due else ""
        if self._closing.is_set():
            state = " done" if self.is_finished else " stopped"
        return f"{self._label}:{state} ({minutes}:{seconds:02})"

    def _draw(self) -> None:
        raise NotImplementedError

    def _end(self) -> None:
        self._draw()


class _NotebookBar(_Bar):
    """A plain HTML element, which needs no widgets. It stays, to show how long the work took."""

    _handle: Any = None

    def _draw(self) -> None:
        share = 1 if self.is_finished else self._done / max(self._due, 1)
        words = self._words()
        output = {
            "text/html": f'<progress value="{share:.3f}"></progress> {words}',
            "text/plain": words,
        }
        if self._handle:
            self._handle.update(output, raw=True)
        else:
            self._handle = notebook.show(output, display_id=True)


class _TerminalBar(_Bar):
    """One line on standard error, which is wiped at the end.

    A program's own output may come at any time, so this takes over no stream, and leaves the
    cursor at the start of the line.
    """

    _width = 0

    def _draw(self) -> None:
        self._write(self._words())

    def _end(self) -> None:
        self._write("")

    def _write(self, words: str) -> None:
        self._width = max(self._width, len(words))
        sys.stderr.write(f"{words:<{self._width}}\r")
        sys.stderr.flush()
