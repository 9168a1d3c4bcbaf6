"""A bank's items as ``qenv inspect`` shows them."""

import math
from collections import Counter

from qenv.bank import Bank
from qenv.bank.partial_credit import PartialCreditBank
from qenv.readers.banks.step_columns import GPCM, GRM

_SHOWN_ITEMS = 5


def shown_items(bank: Bank) -> list[dict[str, str]]:
    """Return the first few items. With partial credit, add the first item of each other model."""
    shown = set(range(min(len(bank), _SHOWN_ITEMS)))
    if isinstance(bank, PartialCreditBank):
        shown |= set({_model_of(bank, k): k for k in reversed(range(len(bank)))}.values())
    return [{"id": bank.ids[k]} | _shown(bank, k) for k in sorted(shown)]


def _shown(bank: Bank, item: int) -> dict[str, str]:
    shown = {name: f"{getattr(bank, name)[item] + 0:g}" for name in "abcd"}
    if not isinstance(bank, PartialCreditBank):
        return shown
    steps = " ".join(f"{step + 0:g}" for step in bank.steps[item] if not math.isnan(step))
    blanks = dict.fromkeys("bcd" if steps else "", "")
    return {"model": _model_of(bank, item)} | shown | blanks | {"steps": steps}


def _model_of(bank: PartialCreditBank, item: int) -> str:
    if bank.max_scores[item] > 1:
        return GRM if bank.is_graded[item] else GPCM
    return "4PL" if bank.d[item] < 1 else "3PL" if bank.c[item] > 0 else "2PL"


def counts_by_model(bank: PartialCreditBank) -> str:
    counts = Counter(_model_of(bank, k) for k in range(len(bank)))
    return ", ".join(f"{counts[model]:,} {model}" for model in sorted(counts))
