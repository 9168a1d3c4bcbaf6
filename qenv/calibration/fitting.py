"""From recorded answers to a bank, and what the fit says of its items."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qenv.bank import Bank, fit_of, with_provenance
from qenv.bank.marking import with_marking
from qenv.bank.partial_credit import PartialCreditBank
from qenv.bank.provenance import ENOUGH_ANSWERS, Fit
from qenv.bank.table import bank_as_csv
from qenv.calibration.em import Estimates
from qenv.calibration.links import describe_groups, linked_groups
from qenv.calibration.selection import SURE, select
from qenv.calibration.standard_errors import step_form, usual_form
from qenv.calibration.step_curves import STEP_MODELS
from qenv.errors import InputError, keep_notes, notes_of, noting, warn
from qenv.readers.responses import read_responses
from qenv.responses import Responses, digest_of, marking_of_answers, max_scores_of
from qenv.responses.subsets import subset
from qenv.support.arrays import Floats, Ints
from qenv.support.checks import choice, counted, some
from qenv.support.fixed import overridable
from qenv.support.progress import Progress, watching

_MOST_ITEMS = 10_000

Tell = Callable[[str], None]  # is given each doubt about the result


class FittedBank(Bank):
    """A bank that records what it was fitted to, so that a replay can hold each examinee out."""

    @overridable
    def model(self) -> str:
        return self._fit().model

    @overridable
    def fitted_to(self) -> str:
        return self._fit().fitted_to

    @overridable
    def groups(self) -> Ints:
        return self._fit().groups

    def _fit(self) -> Fit:
        """Return the fit, or an empty one for a copy that has other items."""
        return fit_of(self) or Fit("", {}, None, np.zeros(len(self), np.int64))


class FittedPartialCreditBank(FittedBank, PartialCreditBank):
    """A fitted bank in which some items have partial credit."""


@dataclass(frozen=True, eq=False)
class Calibration:
    bank: FittedBank
    # Each item's standard errors: of a, b and perhaps c, or with partial credit of a, b1, b2 and so
    # on, which are NaN beyond the item's last step.
    errors: dict[str, Floats]
    answers: Ints  # the number that each item was fitted to
    log_likelihood: float  # marginal, of the answers to the bank's items
    rounds: int
    converged: bool

    def as_csv(self) -> str:
        return bank_as_csv(self.bank, rounded=True)


def calibrate(responses: Any, model: str = "2PL") -> Bank:
    """Fit a bank's parameters to recorded answers.

    The scale is the one on which these examinees' abilities are standard normal. Items that cannot
    be used are left out, with a warning that names them. The bank has ``standard_errors``.

    Args:
        responses: What ``read_responses`` returns, or anything that it reads.
        model: "1PL", "2PL" or "3PL". For partial credit, "GRM" or "GPCM", under which an item
            with two scores is a 2PL.
    """
    return fit(responses, model).bank


def fit(
    responses: Any,
    model: str,
    progress: Progress | None = None,
    tell: Tell = warn,
    path: Path | None = None,
) -> Calibration:
    """Fit a bank as ``calibrate`` does, and return it with its standard errors and likelihood.

    ``path`` is the file of answers, whose name the bank then takes.
    """
    with noting() as notes, watching("Calibrating", progress) as progress:
        result = _fit(responses, model, progress, tell, path)
    said = f"The bank is a {result.bank.layout}."
    keep_notes(result.bank, [*notes_of(responses), *notes, said])
    return result


def _fit(
    responses: Any, model: str, progress: Progress, tell: Tell, path: Path | None
) -> Calibration:
    model = choice("model", str(model).upper(), ENOUGH_ANSWERS)
    responses = _answers_for(model, responses)
    ids = np.array(responses.items, object)
    if len(ids) > _MOST_ITEMS:
        raise InputError(f"calibration takes at most {_MOST_ITEMS:,} items, not {len(ids):,}")
    selection = select(responses, model, progress)
    kept, found, met = selection.kept, selection.estimates, selection.answers
    tops = max_scores_of(responses)[kept]
    if model in STEP_MODELS and tops.max() == 1:
        model = "2PL"
    _tell_of_items(tell, "left out", {why: ids[out] for why, out in selection.left_out.items()})
    if strays := [responses.examinees[k] for k in np.flatnonzero(~selection.examinees)]:
        tell(
            f"calibration left out {counted(len(strays), 'examinee')} who met only items that "
            f"were left out: {some(strays)}"
        )
    groups = linked_groups(responses, kept)
    if groups.any():
        tell(
            f"the items fall into {describe_groups(groups, ids[kept].tolist())}. Each group's "
            "examinees are assumed to be equally able on average; unless they were assigned at "
            "random, difficulties and grades cannot be compared between groups. Calibrate each "
            "group by itself, or give the groups a good share of their items in common"
        )
    _tell_of_weak_items(tell, found, ids[kept])
    examinees = len(responses) - len(strays)
    names = ids[kept].tolist()
    bank, errors = _bank_and_errors(
        found,
        model,
        tops,
        examinees,
        ids=names,
        name=path.name if path else "",
        path=str(path or ""),
        layout=f"{model}, fitted to {examinees:,} examinees",
        left_out=ids[~kept].tolist(),
    )
    own = subset(responses, names)
    record = Fit(model, errors, met, groups, found.converged, digest_of(own))
    for doubt in record.doubts(found.rounds):
        tell(doubt)
    bank = with_marking(with_provenance(bank, fit=record), marking_of_answers(own))
    return Calibration(bank, errors, met, found.log_likelihood, found.rounds, found.converged)


def _answers_for(model: str, source: Any) -> Responses:
    """Read the answers if need be, and refuse scores that the model does not have."""
    if model in STEP_MODELS:
        is_read = isinstance(source, Responses)
        return source if is_read else read_responses(source, partial_credit="keep")
    responses = source if isinstance(source, Responses) else read_responses(source)
    if items := [responses.items[k] for k in np.flatnonzero(max_scores_of(responses) > 1)]:
        raise InputError(
            f"a {model} is for right and wrong answers, but these items have partial credit: "
            f"{some(items)}. Fit all their scores with --model GRM or --model GPCM, or count only "
            "full marks as right with --partial-credit full"
        )
    return responses


def _bank_and_errors(
    found: Estimates, model: str, max_scores: Ints, examinees: int, **options: Any
) -> tuple[FittedBank, dict[str, Floats]]:
    """Return the fitted bank and its standard errors. ``options`` are as for ``Bank``."""
    if model not in STEP_MODELS:
        values, errors = usual_form(found, examinees, shared_slope=model == "1PL")
        return FittedBank(a=values["a"], b=values["b"], c=values.get("c", 0.0), **options), errors
    a, steps, errors = step_form(found, examinees, STEP_MODELS[model], max_scores)
    b, steps = steps[:, 0], np.where(max_scores[:, None] > 1, steps, np.nan)
    bank = FittedPartialCreditBank(a=a, b=b, steps=steps, is_graded=model == "GRM", **options)
    return bank, errors


def _tell_of_items(tell: Tell, what: str, by_cause: dict[str, Any]) -> None:
    if causes := [f"{len(v):,} {cause} ({some(v)})" for cause, v in by_cause.items() if len(v)]:
        tell(f"calibration {what} these items: {'; '.join(causes)}")


def _tell_of_weak_items(tell: Tell, found: Estimates, ids: Any) -> None:
    slopes, reach = found.own_slopes, SURE * found.own_slope_errors
    is_weak = (slopes < reach) & (slopes + reach < np.median(slopes))
    _tell_of_items(tell, "kept", {"nearly useless, with no clear slope": ids[is_weak]})
