"""``qenv inspect``."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import qenv
from qenv.cli import file_options as f
from qenv.cli.numbers import real
from qenv.cli.output import say, say_table
from qenv.readers.banks import inspect_bank
from qenv.readers.banks.recognising import looks_like_a_bank
from qenv.readers.banks.steps import UnknownModel
from qenv.readers.reading import Reading, UnknownLayout
from qenv.readers.responses import inspect_responses
from qenv.readers.responses.opening import files_in


@f.with_answer_options
def inspect(
    reading: f.AnswerOptions,
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="An item bank, or recorded answers.")
    ],
    bank: Annotated[
        Path | None, Option(metavar="FILE", help="The bank, if FILE holds answers to it.")
    ] = None,
    scale: Annotated[
        float | None, Option(metavar="D", parser=real, help="The bank's scale.")
    ] = None,
    partial_credit: f.PartialCredit = None,
    model: f.Model = None,
    columns: f.ColumnNames = None,
    encoding: f.Encoding = None,
) -> None:
    """Show how a file is understood: which column serves for what, and the first rows."""
    roles = f.columns_from(columns, has_bank=True, has_answers=True)
    of_both: dict[str, Any] = {"encoding": encoding}
    if partial_credit is not None:
        of_both["partial_credit"] = partial_credit
    of_bank = of_both | {"scale": scale, "model": model, "columns": roles.bank}
    of_answers = of_both | reading.given() | {"columns": roles.answers}
    items = None if bank is None else qenv.read_bank(bank, **of_bank)
    ways: dict[str, Callable[[], Reading]] = {}
    if items or not (roles.bank or scale or model is not None):
        ways["answers"] = partial(inspect_responses, files, items, **of_answers)
    file, is_one_file = files[0], files_in(files) == files[:1]
    if is_one_file and not (items or roles.answers or reading.given()):
        ways["a bank"] = partial(inspect_bank, file, **of_bank)
    # A bank's numbers could pass for marks, so such a file is tried as a bank first.
    if len(ways) > 1 and looks_like_a_bank(file, encoding, has_any_marks=bool(partial_credit)):
        ways = dict(reversed(ways.items()))
    if not ways:
        raise qenv.InputError(
            "these options are for a bank and for answers: give the bank as --bank"
        )
    found = _first_that_works(ways)
    say(found.summary)
    for role, column in found.roles.items():
        say(f"  {role:<10} {column}")
    say()
    say_table(found.rows)


def _first_that_works(ways: dict[str, Callable[[], Reading]]) -> Reading:
    """Return the first reading that succeeds, and pass on only its warnings."""
    refusals: dict[str, qenv.InputError] = {}
    for what, read in ways.items():
        try:
            with warnings.catch_warnings(record=True) as caught:
                reading = read()
        except qenv.InputError as error:
            if isinstance(error, UnknownModel) and not refusals:  # it is surely a bank
                raise
            refusals[what] = error
            continue
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
        return reading
    # A reader that knew the layout has the true cause.
    known = {what: why for what, why in refusals.items() if not isinstance(why, UnknownLayout)}
    causes = {str(why): what for what, why in (known or refusals).items()}
    if len(causes) == 1:
        raise qenv.InputError(*causes)
    raise qenv.InputError(" ".join(f"As {what}: {why}." for why, what in reversed(causes.items())))
