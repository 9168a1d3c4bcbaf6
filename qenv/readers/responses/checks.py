"""Checking recorded answers against the bank that they were matched to."""

import numpy as np

from qenv.bank import Bank
from qenv.errors import warn
from qenv.responses.packed import PackedAnswers
from qenv.support.arrays import Array

_FEWEST_ANSWERS = 20  # to an item, for its share right to count
_FEWEST_ITEMS = 5
_LEAST_SD = 0.5  # of the difficulties, in logits
_SOUND = 0.7  # a rank correlation that rightly matched answers reach


def check_difficulties(name: str, bank: Bank, recorded: PackedAnswers) -> None:
    """Warns if harder items are clearly not answered wrongly more often."""
    tally = recorded.tally(len(bank))
    counted = tally.sum(axis=1) >= _FEWEST_ANSWERS
    if counted.sum() < _FEWEST_ITEMS:
        return
    answers, b = tally[counted].sum(axis=1), bank.b[counted]
    earned = tally[counted] @ np.arange(tally.shape[1]) / bank.max_scores[counted]
    wrong = (answers - earned) / answers  # with partial credit, the share of the scores missed
    noise = np.mean(wrong.mean() * (1 - wrong.mean()) / answers)
    # Items that are alike, or shares that an adaptive test has levelled, show nothing.
    if b.std() * np.median(bank.a[counted]) < _LEAST_SD or wrong.var() <= 3 * noise:
        return
    correlation = np.corrcoef(_ranks(b), _ranks(wrong))[0, 1]
    highest = np.tanh(np.arctanh(np.clip(correlation, -0.999, 0.999)) + 2 / np.sqrt(len(b) - 3))
    if correlation < _SOUND / 2 and highest < _SOUND:
        warn(
            f"{name}: the bank's difficulties do not fall as the share right rises (rank "
            f"correlation {-correlation:+.2f} over {len(b):,} items). Check that the ids or the "
            "order match the bank's, that 1 means right, and that b is not an easiness; "
            "--columns item=NAME and --columns answer=NAME choose other columns"
        )


def _ranks(values: Array) -> Array:
    ordered = np.sort(values)
    return np.asarray(ordered.searchsorted(values) + ordered.searchsorted(values, "right"))
