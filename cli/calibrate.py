"""``qenv calibrate``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import qenv
from qenv.cli import file_options as f
from qenv.cli.output import progress_bar, say
from qenv.readers.responses.opening import files_in
from qenv.support.storage import write_atomically


@f.with_answer_options
def calibrate(
    reading: f.AnswerOptions,
    responses: Annotated[
        list[Path], Argument(metavar="RESPONSES...", help="Recorded answers: files, or a folder.")
    ],
    out: Annotated[Path, Option(metavar="BANK.csv", help="Where to write the items.")],
    model: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="1PL, 2PL, 3PL, GRM or GPCM. Default: 2PL, or GPCM with partial credit.",
        ),
    ] = None,
    partial_credit: f.PartialCredit = None,
    columns: f.ColumnNames = None,
    encoding: f.Encoding = None,
) -> None:
    """Fit an item bank to recorded answers."""
    from qenv.calibration.answers import fit_or_assume

    inputs = files_in(responses) + ([Path(reading.key)] if reading.key else [])
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise qenv.InputError(
            f"--out {out} would overwrite the answers or their key; choose another file"
        )
    if out.suffix.lower() in (".xlsx", ".xls"):
        raise qenv.InputError(f"the bank is written as CSV, so --out cannot be {out.name}")
    roles = f.columns_from(columns, has_bank=False, has_answers=True).answers
    answers = qenv.read_responses(
        responses,
        columns=roles,
        encoding=encoding,
        partial_credit=partial_credit,
        **reading.given(),
    )
    with progress_bar("Calibrating") as progress:
        result = fit_or_assume(answers, model, progress)
    write_atomically(out, result.as_csv())
    say(f"Wrote {len(result.bank):,} items to {out}: {result.bank.layout}.")
    say(f"Log-likelihood {result.log_likelihood:,.1f}, after {result.rounds} rounds.")
    say("The scale is 1, and these examinees' abilities have mean 0 and standard deviation 1.")
