"""Reading recorded answers together with the bank to replay them on."""

from pathlib import Path
from typing import Any

from qenv.bank import Bank
from qenv.bank.marking import with_marking
from qenv.calibration.fitting import Progress, fit
from qenv.readers import Responses, read_responses
from qenv.responses import marking_of_answers


def read_with_bank(
    path: Path, bank: Bank | None, progress: Progress | None = None, **options: Any
) -> tuple[Responses, Bank]:
    """Return the answers, and a bank that counts marks as their file does.

    With no ``bank``, a 2PL is fitted to the answers. ``options`` are for ``read_responses``.
    """
    responses = read_responses(path, bank, **options)
    if bank is None:
        return responses, fit(responses, "2PL", progress, path=path).bank
    return responses, with_marking(bank, marking_of_answers(responses))
