"""Replaying examinees on parameters that were fitted without them.

A bank fitted to the very answers that are replayed has learned their noise, and hides errors.
"""

from dataclasses import dataclass, replace
from logging import WARNING

import numpy as np

from qenv.bank import Bank, fit_of
from qenv.bank.marking import marking_of, with_marking
from qenv.bank.partial_credit import PartialCreditBank
from qenv.calibration.fitting import FittedBank, fit
from qenv.calibration.links import describe_groups
from qenv.errors import InputError, inform, keep_notes, notes_of, noting, warn
from qenv.responses import Responses, answers_of, digest_of, max_scores_of
from qenv.responses.subsets import subset
from qenv.support.arrays import Bools, Ints
from qenv.support.checks import some

FOLDS = 5
_FEWEST_EXAMINEES = 2 * FOLDS


@dataclass(frozen=True, eq=False)
class Fold:
    bank: Bank  # with all of the whole bank's items, in its order
    usable: Bools  # [item]: whether the other folds' answers could fit it; if not, it is not asked


@dataclass(frozen=True, eq=False)
class Replay:
    """Answers to a bank's items. If the bank was fitted to them, each examinee has a fold."""

    responses: Responses
    folds: tuple[Fold, ...] = ()
    fold_of: Ints | None = None  # [examinee]
    _notes: tuple[str, ...] = ()


def replay_for(bank: Bank | None, responses: Responses, seed: int) -> Replay:
    """Match the answers to the bank, and keep what was said of them for the report."""
    with noting() as notes:
        replay = _matched(bank, responses, seed)
        if bank and not replay.folds:
            _note_own_answers(bank, replay.responses)
    keep_notes(replay, [*notes_of(responses), *notes])
    return replay


def _matched(bank: Bank | None, responses: Responses, seed: int) -> Replay:
    if bank is None or not set(bank.ids) <= set(responses.items):
        raise InputError("responses need the bank that they were read with, or were calibrated to")
    _check_scores(bank, responses)
    if not isinstance(bank, FittedBank) and bank.ids == responses.items:
        return Replay(responses)
    if others := set(responses.items) - {*bank.ids, *bank.left_out}:
        warn(f"the replay ignores {len(others):,} items not in the bank: {some(sorted(others))}")
    own = subset(responses, bank.ids)
    if len(own) < len(responses):
        warn(f"left out {len(responses) - len(own):,} examinees who met none of the bank's items")
    if not (isinstance(bank, FittedBank) and bank.fitted_to == digest_of(own)):
        return Replay(own)
    if len(own) < _FEWEST_EXAMINEES:
        raise InputError(
            f"a replay from answers alone needs {_FEWEST_EXAMINEES} examinees, not {len(own)}"
        )
    fold_of = np.random.default_rng(seed).permutation(len(own)) % FOLDS
    folds = tuple(_fold(bank, subset(own, bank.ids, fold_of != k)) for k in range(FOLDS))
    unusable = max(int((~fold.usable).sum()) for fold in folds)
    aside = f" A fold goes without up to {unusable:,} items that they cannot fit."
    said = f"Each of {FOLDS} folds is replayed on a {bank.model} fitted to the others."
    inform(said + aside if unusable else said)
    return Replay(own, folds, fold_of)


def _note_own_answers(bank: Bank, responses: Responses) -> None:
    """Say so if these could be the answers of a saved bank, whose file keeps only their numbers."""
    known = fit_of(bank)
    if known is None or known.fitted_to or known.answers is None:
        return
    if np.array_equal(answers_of(responses).tally(len(bank)).sum(axis=1), known.answers):
        inform(
            "Each item has as many answers here as the bank was fitted to. If they are the same "
            "answers, this replay hides errors; give the answers with no bank, so that each "
            "examinee is held out.",
            WARNING,
        )


def _check_scores(bank: Bank, responses: Responses) -> None:
    """Refuse answers that can have a score which the bank's item does not."""
    recorded = dict(zip(responses.items, max_scores_of(responses), strict=True))
    allowed = zip(bank.ids, bank.max_scores, strict=True)
    if items := [id for id, highest in allowed if recorded[id] > highest]:
        raise InputError(
            f"the answers have higher scores than the bank allows on items {some(items)}. Read "
            "them with this bank, or calibrate them with --model GRM or --model GPCM"
        )


def _fold(whole: FittedBank, others: Responses) -> Fold:
    try:
        result = fit(others, whole.model, tell=lambda doubt: None)  # the whole bank told of them
    except InputError as error:
        warn(
            "a fold is replayed on parameters fitted to all examinees, which hides errors. The "
            f"other folds cannot be fitted alone: {error}"
        )
        return Fold(whole, np.ones(len(whole), bool))
    if not result.converged:
        warn("the calibration of a fold did not converge; do not rely on this replay")
    usable = np.isin(whole.ids, result.bank.ids)
    if len(np.unique(result.bank.groups)) > len(np.unique(whole.groups[usable])):
        warn(
            "without one fold's examinees, the items fall into "
            f"{describe_groups(result.bank.groups, result.bank.ids)}. That fold is replayed as if "
            "each group's examinees were equally able on average; do not rely on this replay. "
            "Give the groups more items or examinees in common"
        )
    points, own = np.zeros(len(whole)), marking_of(result.bank)
    points[usable] = own.points
    marking = replace(
        marking_of(whole),
        points=points,
        other_points=own.other_points,
        other_earned=own.other_earned,
    )
    return Fold(with_marking(_refitted(whole, result.bank, usable), marking), usable)


def _refitted(whole: Bank, part: Bank, usable: Bools) -> Bank:
    """Return the whole bank's items, with the parameters that ``part`` has for the usable ones."""
    parameters = {name: getattr(whole, name).copy() for name in "abc"}
    for name, values in parameters.items():
        values[usable] = getattr(part, name)
    if not isinstance(whole, PartialCreditBank):
        return Bank(**parameters, ids=whole.ids, labels=whole.labels)
    steps = whole.steps.copy()
    if isinstance(part, PartialCreditBank):  # it may lack the items with the most steps, or all
        steps[usable, : part.steps.shape[1]] = part.steps
    return PartialCreditBank(
        **parameters, steps=steps, is_graded=whole.is_graded, ids=whole.ids, labels=whole.labels
    )
