"""The commands, and how bad input and warnings reach the user."""

import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Annotated, Any

import typer

import qenv
from qenv.cli import (
    benchmark,
    bound,
    calibrate,
    compare,
    inspection,
    listing,
    paper,
    play,
    score,
    train,
)
from qenv.cli.output import tell
from qenv.errors import LOG
from qenv.support.command import running

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(compare.compare)
app.command()(score.score)
app.command()(benchmark.benchmark)
app.command()(calibrate.calibrate)
app.command()(inspection.inspect)
app.command()(bound.bound)
app.command()(train.train)
app.command()(compare.study)
app.command()(paper.paper)
app.command()(play.play)
app.command("list")(listing.list_names)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"qenv {qenv.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """The Gymnasium benchmark for adaptive questioning. Start with: qenv compare"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Bad input exits with status 2 and one message."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a user's names may not fit the code page
            stream.reconfigure(errors="backslashreplace")
    with _telling(), running(sys.argv[1:] if arguments is None else arguments):
        try:
            app(arguments, prog_name="qenv")
        except qenv.InputError as error:
            tell(f"error: {error}")
            sys.exit(2)


class _Teller(logging.Handler):
    """Says each thing once."""

    def __init__(self) -> None:
        super().__init__()
        self._tell = cache(tell)  # a line that was told before is found in the cache, and not told

    def emit(self, record: logging.LogRecord) -> None:
        self._tell(record.getMessage())

    def show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        self._tell(f"warning: {message}")


@contextmanager
def _telling() -> Iterator[None]:
    """Send warnings, and all that the library understood or assumed, to standard error."""
    teller, level = _Teller(), LOG.level
    with warnings.catch_warnings():
        warnings.simplefilter("always", qenv.InputWarning)
        warnings.showwarning = teller.show_warning
        LOG.addHandler(teller)
        LOG.setLevel(logging.INFO)
        try:
            yield
        finally:
            LOG.removeHandler(teller)
            LOG.setLevel(level)
