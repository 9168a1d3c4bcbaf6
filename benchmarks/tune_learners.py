"""Give each built-in learner the same search: python benchmarks/tune_learners.py [--jobs N]

The search has two values each of the learning rate, the discount, λ and the exploration, which
makes 16 settings. DQN has no λ, so it varies the steps of its return. Each setting trains once on
five tasks, and the best four on eight more. The one with the highest mean efficiency over all
thirteen goes in training/learners.toml.

No instance, training seed or episode here is one of the benchmark's. Finished runs are kept in
--out, so the search can be resumed.
"""

import argparse
import json
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
from markdown_table import as_markdown

from qenv.evaluation.learning.learner_suites import references_for
from qenv.evaluation.learning.suites import Episodes
from qenv.evaluation.learning.trial import Trial, run_trial, run_yardstick
from qenv.evaluation.running.pools import open_pool
from qenv.simulation import VALIDATION_SEED
from qenv.training.learners import ALGORITHMS, built_in

STEPS, INSTANCE, EPISODES = 100_000, 1_000, Episodes(VALIDATION_SEED + 1, 500)
FIRST = ("CreditMedium", "ExploreMedium", "MemoryMedium", "PlanMedium", "Placement")
SECOND = ("CreditEasy", "ExploreEasy", "MemoryEasy", "PlanEasy")
SECOND += ("Quick", "TwoLevel", "QuickMemory", "Transfer")
FINALISTS = 4
POLICY_GRADIENT = {"gamma": (0.9, 0.98), "gae_lambda": (0.3, 0.8), "ent_coef": (0.005, 0.03)}
GRIDS = {
    "ppo": {"learning_rate": (0.003, 0.01), **POLICY_GRADIENT},
    "a2c": {"learning_rate": (0.001, 0.003), **POLICY_GRADIENT},
    "dqn": {
        "learning_rate": (0.001, 0.003),
        "gamma": (0.9, 0.98),
        "n_steps": (1, 3),
        "exploration_final_eps": (0.05, 0.25),
    },
    "recurrent-ppo": {"learning_rate": (0.003, 0.01), **POLICY_GRADIENT},
}


@cache
def reference(task: str) -> float:
    """Return the mean cost of the better of the agents that are told the questions."""
    trials = [Trial(agent, task, 0, INSTANCE) for agent in references_for(task)]
    return min(run_yardstick(own, EPISODES).mean_cost for own in trials)


def mean_cost(algorithm: str, setting: dict[str, float], task: str, out: Path) -> float:
    path = out / ("-".join(map(str, [algorithm, *setting.values(), task])) + ".json")
    if not path.exists():
        trial = Trial(algorithm, task, STEPS, INSTANCE)
        run = run_trial(trial, built_in(algorithm, **setting), EPISODES)
        path.write_text(json.dumps(run.mean_cost))
    return json.loads(path.read_text())


def search(algorithm: str, out: Path, jobs: int) -> None:
    grid = GRIDS[algorithm]
    settings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    found = [{} for _ in settings]

    def ranked(places: list[int], tasks: tuple[str, ...]) -> list[int]:
        with open_pool(jobs) as pool:
            work = (
                ((k, task), partial(mean_cost, algorithm, settings[k], task, out))
                for task, k in product(tasks, places)
            )
            for (k, task), cost in pool(work):
                found[k][task] = reference(task) / cost
        return sorted(places, key=lambda k: -np.mean(list(found[k].values())))

    first = ranked(list(range(len(settings))), FIRST)
    final = ranked(first[:FINALISTS], SECOND)
    table = [
        {name: str(value) for name, value in settings[k].items()}
        | {"mean": f"{np.mean(list(found[k].values())):.2f}"}
        | {task: f"{found[k][task]:.2f}" if task in found[k] else "" for task in FIRST + SECOND}
        for k in final + first[FINALISTS:]
    ]
    print(f"{algorithm}: {settings[final[0]]}\n\n{as_markdown(table)}\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=list(ALGORITHMS))
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("results/tuning"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for algorithm in options.algorithms:
        search(algorithm, options.out, options.jobs)


if __name__ == "__main__":
    main()
