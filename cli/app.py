"""The commands, and how bad input and warnings reach the user."""

import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import qenv
from qenv.cli import bound, compare, listing, paper, play, train
from qenv.cli.output import tell

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(compare.compare)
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
        if hasattr(stream, "reconfigure"):  # a legacy code page has no δ
            stream.reconfigure(errors="backslashreplace")
    told = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", qenv.InputWarning)
        warnings.showwarning = show
        try:
            app(arguments, prog_name="qenv")
        except qenv.InputError as error:
            tell(f"error: {error}")
            sys.exit(2)
