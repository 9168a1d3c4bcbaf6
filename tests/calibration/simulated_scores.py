"""Scores drawn from a bank with partial credit whose parameters are known."""

import numpy as np
import plain

from qenv.bank.partial_credit import PartialCreditBank
from qenv.responses import Responses
from qenv.responses.packed import pack


def simulated_scores(model, examinees, items, seed=0, met=1.0, tops=(1, 2, 4)):
    """Return the bank, and [examinee, item] scores with −1 for a gap."""
    rng, counts = np.random.default_rng(seed), np.resize(tops, items)
    a, b = rng.lognormal(0.3, 0.3, items), rng.normal(0, 0.7, items)
    steps = np.full((items, max(tops)), np.nan)
    for item in np.flatnonzero(counts > 1):
        spacings = rng.uniform(0.4 if model == "GRM" else -0.3, 1, counts[item]).cumsum()
        steps[item, : counts[item]] = b[item] + (spacings - spacings.mean()) * min(1, 4 / max(tops))
    bank = PartialCreditBank(a=a, b=b, steps=steps, is_graded=model == "GRM")
    abilities = rng.normal(size=examinees)
    below = [plain.score_chances(bank, k, abilities).cumsum(axis=0)[:-1] for k in range(items)]
    scores = np.column_stack([(rng.random(examinees) > each).sum(axis=0) for each in below])
    return bank, np.where(rng.random(scores.shape) < met, scores, -1)


def responses_from(scores, max_scores, marking=None):
    """Hold the scores as they are, with no reader to merge the rare ones. Items are 1, 2, 3…"""
    scores = scores[(scores >= 0).any(axis=1)]
    is_met = scores >= 0
    answers = pack(is_met.sum(axis=1), is_met.nonzero()[1], scores[is_met].astype(np.uint8))
    examinees, items = (tuple(str(k + 1) for k in range(size)) for size in scores.shape)
    return Responses(examinees, items, answers, marking, _max_scores=np.array(max_scores))


def steps_of(bank):
    """Return [item, step], with a right-or-wrong item's b as its one step."""
    steps = bank.steps.copy()
    steps[:, 0] = np.where(bank.max_scores == 1, bank.b, steps[:, 0])
    return steps
