"""Give each built-in learner the same small tuning: python benchmarks/tune_learners.py [--jobs N]

Each setting trains once on each task of the learning benchmark, with a training seed that the
benchmark never uses, and plays the validation seed. The one with the best mean score goes in
training/learners.toml. Rates are multiples of each algorithm's own default.
"""

import argparse
import inspect
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from markdown_table import as_markdown

from qenv.evaluation.learning import suites
from qenv.evaluation.learning.scale import on_the_scale
from qenv.evaluation.learning.trial import Trial, run_trial
from qenv.evaluation.running.pools import open_pool
from qenv.simulation import VALIDATION_SEED
from qenv.training.learners import ALGORITHMS, Stock, built_in, class_of

STEPS, TRAINING_SEED = 30_000, 100_000
EPISODES = suites.Episodes(VALIDATION_SEED, 500)
RATES, DISCOUNTS = (1, 3, 10), (0.9, 0.99)


def setting(algorithm: str, rate: int, gamma: float) -> Stock:
    learner = built_in(algorithm)
    usual = inspect.signature(class_of(algorithm)).parameters["learning_rate"].default
    tuned = {"learning_rate": round(rate * usual, 6), "gamma": gamma}
    return replace(learner, options={**learner.options, **tuned})


def tried(algorithm: str, rate: int, gamma: float, task: str) -> float:
    trial = Trial(algorithm, task, STEPS, TRAINING_SEED)
    run = run_trial(trial, setting(algorithm, rate, gamma), EPISODES)
    ends = (costs.mean() for costs in suites.ends_of_the_scale(task, EPISODES))
    return on_the_scale(run.mean_cost, *ends)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=list(ALGORITHMS))
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for algorithm in options.algorithms:
        scores = defaultdict(dict)
        with open_pool(options.jobs) as pool:
            grid = product(RATES, DISCOUNTS, suites.LEARNING)
            for (*own, task), score in pool((g, partial(tried, algorithm, *g)) for g in grid):
                scores[tuple(own)][task] = score
        means = {own: np.mean(list(by_task.values())) for own, by_task in sorted(scores.items())}
        table = [
            {"rate": f"× {own[0]}", "gamma": f"{own[1]}", "mean": f"{mean:.2f}"}
            | {task: f"{scores[own][task]:.2f}" for task in suites.LEARNING}
            for own, mean in means.items()
        ]
        best = setting(algorithm, *max(means, key=means.get))
        print(f"{algorithm}: {best.options}\n\n{as_markdown(table)}\n", flush=True)


if __name__ == "__main__":
    main()
