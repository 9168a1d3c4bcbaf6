"""Does each skill test what it names? Two learners that differ in one respect, for each skill.

``make leaderboard ARGS=skills`` runs these, and publishes the table.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from qenv.evaluation import benchmark
from qenv.evaluation.findings.statistics import paired_ratio
from qenv.evaluation.findings.summary import from_fields
from qenv.evaluation.report.learning_tables import cell
from qenv.training.learners import built_in

sys.path.append(str(Path(__file__).parents[1] / "examples"))
import learner
import learner_memory
import learner_shared

PPO = "ppo", built_in("ppo")
# A short rollout or a low discount cuts the return short as λ does, and would hide its effect.
LONG = {"envs": 8, "n_steps": 64, "gamma": 0.98}
PAIRS = {  # the task: what differs, and the labelled learners with it and without
    "CreditHard": (
        "A critic shares out the credit, or each step gets the whole return (λ = 1).",
        ("ppo, long rollouts", built_in("ppo", **LONG)),
        ("ppo, long rollouts, λ = 1", built_in("ppo", **LONG, gae_lambda=1.0)),
    ),
    "ExploreMedium": (
        "A bonus for keeping choices open, or none.",
        PPO,
        ("ppo, no bonus", built_in("ppo", ent_coef=0.0)),
    ),
    "MemoryEasy": (
        "The network's state carries over, or is wiped at each step.",
        ("learner_memory", learner_memory.learn),
        ("learner_memory, wiped", partial(learner_memory.learn, remembers=False)),
    ),
    "PlanMedium": (
        "It looks far ahead, or hardly past the next step (γ = 0.3).",
        PPO,
        ("ppo, γ = 0.3", built_in("ppo", gamma=0.3)),
    ),
    "UnseenEasy": (
        "One network is shared by all items, or one sees them all at once.",
        ("learner_shared", learner_shared.learn),
        ("learner", learner.learn),
    ),
}


def table(out: Path, jobs: int) -> list[dict[str, str]]:
    rows = []
    for task, (difference, *pair) in PAIRS.items():
        results = benchmark(dict(pair), suite="skills", tasks=task, jobs=jobs, out=out)
        better, worse = (own.tasks[task] for own in results)
        rows.append(
            {
                "task": task,
                "learner": f"`{pair[0][0]}`",
                "the difference": difference,
                "with": cell(*from_fields(better, "score")),
                "without": cell(*from_fields(worse, "score")),
                "ratio": cell(*paired_ratio(np.array(better.scores), np.array(worse.scores))),
            }
        )
    return rows


def doubts(rows: list[dict[str, str]]) -> list[str]:
    """Name each skill whose pair shows no clear difference."""
    return [
        f"**The pair on {row['task']} shows no clear difference,** so we do not claim that its "
        "skill tests what it names."
        for row in rows
        if float(row["ratio"].partition("[")[2].partition(",")[0]) <= 1
    ]
