"""A bank's items as ``qenv inspect`` shows them."""

import math
from collections import Counter

from qenv.bank import Bank
from qenv.bank.partial_credit import PartialCreditBank, model_names

_SHOWN_ITEMS = 5


def shown_items(bank: Bank) -> list[dict[str, str]]:
    """Return the first few items. With partial credit, add the first item of each other model."""
    shown = set(range(min(len(bank), _SHOWN_ITEMS)))
    if isinstance(bank, PartialCreditBank):
        shown |= set({name: k for k, name in reversed([*enumerate(model_names(bank))])}.values())
    return [{"id": bank.ids[k]} | _shown(bank, k) for k in sorted(shown)]


def _shown(bank: Bank, item: int) -> dict[str, str]:
    shown = {name: f"{getattr(bank, name)[item] + 0:g}" for name in "abcd"}
    if not isinstance(bank, PartialCreditBank):
        return shown
    steps = " ".join(f"{step + 0:g}" for step in bank.steps[item] if not math.isnan(step))
    blanks = dict.fromkeys("bcd" if steps else "", "")
    return {"model": model_names(bank)[item]} | shown | blanks | {"steps": steps}


def counts_by_model(bank: PartialCreditBank) -> str:
    counts = Counter(model_names(bank))
    return ", ".join(f"{counts[model]:,} {model}" for model in sorted(counts))
