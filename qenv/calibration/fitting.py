"""From recorded answers to a bank, and what the fit says of its items."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qenv.bank import Bank
from qenv.bank.marking import marking_of, with_marking
from qenv.calibration.em import Estimates
from qenv.calibration.links import describe_groups, linked_groups
from qenv.calibration.selection import SURE, select
from qenv.calibration.standard_errors import usual_form
from qenv.errors import InputError, keep_notes, notes_of, noting, warn
from qenv.readers.banks.points import marking_columns
from qenv.readers.responses import read_responses
from qenv.responses import Responses, digest_of, marking_of_answers
from qenv.responses.subsets import subset
from qenv.support.arrays import Floats, Ints
from qenv.support.checks import choice, counted, some
from qenv.support.text import as_csv

ENOUGH_ANSWERS = {"1PL": 100, "2PL": 250, "3PL": 1_000}  # to an item, for each model
_MOST_ITEMS = 10_000

Progress = Callable[[int, int], None]
Tell = Callable[[str], None]  # is given each doubt about the result


class FittedBank(Bank):
    """A bank that records what it was fitted to, so that a replay can hold each examinee out."""

    model: str
    fitted_to: str  # a digest of the answers to its items
    too_few: tuple[int, int] | None = None  # if so, the usual item's answers, and the number needed
    groups: Ints  # [item]: the same number for items that examinees link


@dataclass(frozen=True, eq=False)
class Calibration:
    bank: FittedBank
    errors: dict[str, Floats]  # the standard error of each fitted parameter, for the bank's items
    answers: Ints  # the number that each item was fitted to
    log_likelihood: float  # marginal, of the answers to the bank's items
    rounds: int
    converged: bool

    def as_csv(self) -> str:
        columns = {name: getattr(self.bank, name) for name in self.errors}
        columns |= {f"se_{name}": errors for name, errors in self.errors.items()}
        marked = marking_columns(marking_of(self.bank))
        return as_csv(
            {"id": id}
            | {name: float(f"{values[k]:.6g}") for name, values in columns.items()}
            | {"answers": self.answers[k]}
            | {name: f"{values[k]:.10g}" for name, values in marked.items()}
            for k, id in enumerate(self.bank.ids)
        )


def calibrate(responses: Any, model: str = "2PL") -> Bank:
    """Fit a 1PL, 2PL or 3PL bank, on the scale where these examinees are standard normal.

    ``responses`` is what ``read_responses`` gives, or anything that it reads. Items that cannot be
    used are left out, with a warning that names them.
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
    with noting() as notes:
        result = _fit(responses, model, progress, tell, path)
    said = f"The bank is a {result.bank.layout}."
    keep_notes(result.bank, [*notes_of(responses), *notes, said])
    return result


def _fit(
    responses: Any, model: str, progress: Progress | None, tell: Tell, path: Path | None
) -> Calibration:
    model = choice("model", str(model).upper(), ENOUGH_ANSWERS)
    responses = responses if isinstance(responses, Responses) else read_responses(responses)
    ids = np.array(responses.items, object)
    if len(ids) > _MOST_ITEMS:
        raise InputError(f"calibration takes at most {_MOST_ITEMS:,} items, not {len(ids):,}")
    selection = select(responses, model, progress or (lambda done, due: None))
    kept, found, met = selection.kept, selection.estimates, selection.answers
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
    _tell_of_doubts(tell, found, model, ids[kept], met)
    examinees = len(responses) - len(strays)
    values, errors = usual_form(found, examinees, shared_slope=model == "1PL")
    names = ids[kept].tolist()
    bank = FittedBank(
        a=values["a"],
        b=values["b"],
        c=values.get("c", 0.0),
        ids=names,
        name=path.name if path else "",
        path=str(path or ""),
        layout=f"{model}, fitted to {examinees:,} examinees",
        left_out=ids[~kept].tolist(),
    )
    own, usual = subset(responses, names), int(np.median(met))
    vars(bank).update(model=model, fitted_to=digest_of(own), groups=groups)
    if usual < ENOUGH_ANSWERS[model]:
        vars(bank)["too_few"] = usual, ENOUGH_ANSWERS[model]
    bank = with_marking(bank, marking_of_answers(own))
    return Calibration(bank, errors, met, found.log_likelihood, found.rounds, found.converged)


def _tell_of_items(tell: Tell, what: str, by_cause: dict[str, Any]) -> None:
    if causes := [f"{len(v):,} {cause} ({some(v)})" for cause, v in by_cause.items() if len(v)]:
        tell(f"calibration {what} these items: {'; '.join(causes)}")


def _tell_of_doubts(tell: Tell, found: Estimates, model: str, ids: Any, met: Ints) -> None:
    slopes, reach = found.own_slopes, SURE * found.own_slope_errors
    is_weak = (slopes < reach) & (slopes + reach < np.median(slopes))
    _tell_of_items(tell, "kept", {"nearly useless, with no clear slope": ids[is_weak]})
    if (usual := int(np.median(met))) < ENOUGH_ANSWERS[model]:
        simpler = "" if model == "1PL" else ", or a simpler model"
        tell(
            f"too few examinees for a {model}: the usual item has {usual:,} answers, and about "
            f"{ENOUGH_ANSWERS[model]:,} are needed. Tests on this bank may err more than δ; use "
            f"more examinees{simpler}"
        )
    if not found.converged:
        tell(f"the calibration did not converge in {found.rounds} rounds; do not rely on it")
