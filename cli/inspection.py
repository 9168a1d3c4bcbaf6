"""``qenv inspect``."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import qenv
from qenv.cli import file_options as f
from qenv.cli.numbers import real
from qenv.cli.output import say, say_table
from qenv.errors import noting, say_aloud
from qenv.readers.banks import inspect_bank
from qenv.readers.banks.recognising import has_mostly_fractions, looks_like_a_bank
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
    """Show how a file is understood: its table, the role of each column, and the first rows."""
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
    with noting(quietly=True):  # a reading that is shown gives its own warnings
        # A bank's numbers could pass for marks, so such a file is tried as a bank first.
        is_bank = len(ways) > 1 and looks_like_a_bank(file, encoding, bool(partial_credit))
        is_bank_likelier = is_bank or (len(ways) > 1 and has_mostly_fractions(file, encoding))
    if is_bank:
        ways = dict(reversed(ways.items()))
    if not ways:
        raise qenv.InputError(
            "these options are for a bank and for answers: give the bank as --bank"
        )
    found = _first_that_works(ways, "a bank" if is_bank_likelier else "answers")
    say(found.summary)
    if found.table:
        say(f"  {'table':<10} {found.table}")
    for role, column in found.roles.items():
        say(f"  {role:<10} {column}")
    say()
    say_table(found.rows)


def _first_that_works(ways: dict[str, Callable[[], Reading]], likelier: str) -> Reading:
    """Return the first reading that succeeds, and pass on only its warnings and notes."""
    refusals: dict[str, qenv.InputError] = {}
    for what, read in ways.items():
        try:
            with noting(quietly=True) as notes:
                reading = read()
        except qenv.InputError as error:
            if isinstance(error, UnknownModel) and not refusals:  # it is surely a bank
                raise
            refusals[what] = error
            continue
        say_aloud(notes)
        return reading
    raise _one_refusal(refusals, likelier)


def _one_refusal(refusals: dict[str, qenv.InputError], likelier: str) -> qenv.InputError:
    """Give the likelier cause first, and alone if the other reader did not know the layout."""
    known = [what for what, why in refusals.items() if not isinstance(why, UnknownLayout)]
    # The reader of banks finds faults in almost any table, and the reader of answers does not.
    if known == ["answers"] and next(iter(refusals)) == "answers":
        likelier = "answers"
    first, *others = sorted(refusals, key=lambda what: what != likelier)
    cause, other = refusals[first], refusals[others[0]] if others else None
    if other is None or str(other) == str(cause) or known == [first]:
        return cause
    return qenv.InputError(f"As {first}: {cause}. As {others[0]}: {other}.")
