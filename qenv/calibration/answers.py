"""Reading recorded answers together with the bank to replay them on."""

from collections.abc import Sequence
from logging import WARNING
from pathlib import Path
from typing import Any

from qenv.bank import Bank
from qenv.bank.marking import with_marking
from qenv.calibration.fitting import Calibration, fit
from qenv.errors import inform, keep_notes, notes_of, noting
from qenv.readers import Responses, read_responses
from qenv.readers.responses.opening import path_for
from qenv.responses import marking_of_answers, max_scores_of
from qenv.support.progress import Progress


def read_with_bank(
    files: Sequence[Path],
    bank: Bank | None,
    progress: Progress | None = None,
    model: str | None = None,
    **options: Any,
) -> tuple[Responses, Bank]:
    """Return the answers, and a bank that counts marks as their file does.

    With no ``bank``, ``model`` is fitted to the answers. ``options`` are for ``read_responses``,
    and one that is None is not given.
    """
    given = {name: value for name, value in options.items() if value is not None}
    responses = read_responses(files, bank, **given)
    if bank is None:
        return responses, fit_or_assume(responses, model, progress, path_for(files)).bank
    return responses, with_marking(bank, marking_of_answers(responses))


def fit_or_assume(
    responses: Responses, model: str | None, progress: Progress | None, path: Path | None = None
) -> Calibration:
    """Fit the model. If none is given, fit a 2PL, or a GPCM if the answers have partial credit."""
    with noting() as notes:
        if model is None and max_scores_of(responses).max() > 1:
            model = "GPCM"
            inform(
                "The answers have partial credit, so the GPCM was assumed; choose with "
                "--model GPCM or --model GRM.",
                WARNING,
            )
    result = fit(responses, "2PL" if model is None else model, progress, path=path)
    keep_notes(result.bank, [*notes_of(result.bank), *notes])
    return result
