"""Answers drawn from a bank whose parameters are known."""

import numpy as np
import plain

import qenv


def simulated(model, examinees, items, seed=0, met=1.0):
    rng = np.random.default_rng(seed)
    bank = qenv.Bank(
        a=rng.lognormal(0.3, 0.3 * (model != "1PL"), items),
        b=rng.normal(0, 0.9, items),
        c=rng.uniform(0.1, 0.3, items) * (model == "3PL"),
    )
    chances = plain.items(bank)(np.arange(items), rng.normal(size=(examinees, 1)))
    answers = np.where(rng.random(chances.shape) < met, rng.random(chances.shape) < chances, np.nan)
    return bank, answers
