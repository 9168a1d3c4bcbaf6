"""Measure how often the intervals over training seeds hold the truth.

The truth is the figure that endless seeds would give. Each cell has the coverage, in percent, for
each number of seeds.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from markdown_table import as_markdown
from scipy.stats import trim_mean

from qenv.evaluation.findings import statistics
from qenv.evaluation.findings.statistics import Estimate
from qenv.evaluation.learning.scale import mean_score
from qenv.support.arrays import Floats

SEEDS = (2, 3, 5, 10)
ENDLESS = 200_000
EPISODES = 200
LEADS = (0.0, 0.05, 0.15, 0.3)  # of a learner over its rival. A chance's worst coverage is shown.

Draw = Callable[[int], Floats]  # gives the scores of so many seeds, as [task, seed]
Case = tuple[Callable[[int], Estimate], float]  # an estimate from so many seeds, and the truth


def collapsing(rate: float, rng: np.random.Generator, size: tuple[int, int]) -> Floats:
    return rng.normal(0, 0.03, size) - (rng.random(size) < rate)


SHAPES = {
    "normal": lambda rng, size: rng.normal(0, 0.1, size),
    "skewed": lambda rng, size: -rng.exponential(0.1, size),
    "10% collapse": partial(collapsing, 0.1),
    "30% collapse": partial(collapsing, 0.3),
}
TASKS = {  # each task's usual score, and the scale of its seeds' spread
    "one": [(0.7, 1)],
    "five": [(0, 1), (0.2, 0.3), (0.3, 2), (0.6, 0.3), (0.7, 1)],
    "five, far apart": [(-1, 0.1), (-0.5, 0.1), (0, 1), (0.5, 0.1), (1, 0.1)],
    "three": [(0.9, 0.3), (0.8, 1), (0.6, 2)],
    "fifteen": [(0.9, 0.3), (0.8, 1), (0.6, 2)] * 5,
}


def iqm(draw: Draw, rng: np.random.Generator) -> Iterator[Case]:
    truth = trim_mean(draw(ENDLESS), 0.25, axis=None)
    yield lambda seeds: statistics.interquartile_mean(list(draw(seeds))), truth


def efficiency(draw: Draw, rng: np.random.Generator) -> Iterator[Case]:
    """Let a run that collapses fall to a seventh of its usual efficiency, as a stuck one does."""

    def estimate(seeds: int) -> Estimate:
        return statistics.mean_over_seeds([list(7.0 ** (draw(seeds) - 1))])

    yield estimate, np.mean(7.0 ** (draw(ENDLESS) - 1))


def score(draw: Draw, rng: np.random.Generator) -> Iterator[Case]:
    """Let each training run make a model for every task, so that their luck is shared."""

    def played(scores: Floats) -> tuple[list[Floats], Floats, Floats]:
        means = 2.0 ** -np.array([0, 1, *scores])
        luck = rng.gamma(4, size=EPISODES) * rng.gamma(100, size=(len(means), EPISODES))
        random, plugin, *models = means[:, None] * luck
        return models, random, plugin

    def estimate(seeds: int) -> Estimate:
        return mean_score([played(own) for own in ranked[:, rng.integers(ENDLESS, size=seeds)]])

    ranked = np.sort(draw(ENDLESS))
    yield estimate, trim_mean(ranked, 0.25, axis=1).mean()


def beating_a_learner(draw: Draw, rng: np.random.Generator) -> Iterator[Case]:
    def estimate(lead: float, seeds: int) -> Estimate:
        return statistics.chance_of_beating(list(draw(seeds) + lead), list(draw(seeds)))

    for lead in LEADS:
        yield partial(estimate, lead), np.mean(draw(ENDLESS) + lead > draw(ENDLESS))


def beating_plugin(draw: Draw, rng: np.random.Generator) -> Iterator[Case]:
    def ratios(lead: float, seeds: int) -> Floats:
        return np.asarray(2.0 ** (usual - lead - draw(seeds)))

    def estimate(lead: float, seeds: int) -> Estimate:
        return statistics.probability_of_improvement(list(ratios(lead, seeds)))

    usual = np.median(draw(ENDLESS), axis=1, keepdims=True)
    for lead in LEADS:
        yield partial(estimate, lead), np.mean(ratios(lead, ENDLESS) < 1)


FIGURES = {
    "IQM": (iqm, ["one", "five", "five, far apart"]),
    "mean efficiency": (efficiency, ["one", "three", "fifteen"]),
    "`qenv score`": (score, ["one", "five"]),
    "chance of beating a learner": (beating_a_learner, ["one", "five"]),
    "chance of beating `plugin`": (beating_plugin, ["one", "five"]),
}


def coverage(figure: str, tasks: str, shape: str, seeds: int, trials: int) -> float:
    rng, (centres, scales) = np.random.default_rng(1), np.transpose(TASKS[tasks])[..., None]

    def draw(count: int) -> Floats:
        return np.asarray(centres + scales * SHAPES[shape](rng, (len(centres), count)))

    shares = []
    for estimate, truth in FIGURES[figure][0](draw, rng):
        _, lows, highs = np.transpose([estimate(seeds) for _ in range(trials)])
        shares.append(float(np.mean((lows <= truth) & (truth <= highs))))
    return min(shares)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1_000)
    trials = parser.parse_args().trials

    def cell(*setting: str) -> str:
        return ", ".join(f"{100 * coverage(*setting, seeds, trials):.0f}" for seeds in SEEDS)

    rows = [
        {"figure": figure, "tasks": tasks} | {shape: cell(figure, tasks, shape) for shape in SHAPES}
        for figure, (_, layouts) in FIGURES.items()
        for tasks in layouts
    ]
    print(as_markdown(rows))


if __name__ == "__main__":
    main()
