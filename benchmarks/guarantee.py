"""The proven rules' errors where they are likeliest: python benchmarks/guarantee.py [EPISODES]

By default a million episodes of each case. The tests play a few thousand.
"""

import os
import sys
from typing import NamedTuple

import numpy as np
from markdown_table import as_markdown

import qenv
from qenv.agents import Agent
from qenv.agents.ranking import Ranking
from qenv.evaluation import Summary, compare
from qenv.evaluation.report import formatting

SEED = 2026


class Hostile(Agent):
    """Knows the ability, and works for whichever wrong pass is nearest.

    It asks the questions that least tell the candidate from that test's null, so that the test
    loses least wealth by betting on them, and among those the ones that move its wealth most.
    """

    def __init__(self, problem: qenv.Problem, ability: float) -> None:
        super().__init__(problem)
        model, menu = problem.questions.model, problem.questions.menu
        nulls = np.add.outer(problem.cuts, [-problem.zone, problem.zone]).reshape(-1, 1)
        signs = np.resize([1, -1], nulls.shape)
        self._is_wrong = (signs * (nulls - ability) >= -1e-9).ravel()
        moves = model.divergence(menu, nulls + signs * 0.5, nulls)
        self._ranking = Ranking(
            problem, np.sqrt(moves) / (0.1 + np.sqrt(model.divergence(menu, ability, nulls)))
        )

    def act(self, view: qenv.View) -> np.ndarray:
        lacking = view.lacking.reshape(len(view), -1)
        tests = np.where(self._is_wrong & (lacking > 0), lacking, np.inf).argmin(axis=1)
        return self._ranking.best(view, tests)


class Case(NamedTuple):
    task: str
    ability: float
    agent: str
    cap: int | None = None
    is_tight: bool = True  # whether over half of δ should be spent
    rule: str = "betting"

    def play(self, episodes: int, jobs: int = 1) -> Summary:
        options = {"threshold": self.rule, "max_questions": self.cap}
        problem = qenv.task(self.task, ability=self.ability, **options)
        agent = Hostile(problem, self.ability) if self.agent == "hostile" else self.agent
        (row,) = compare(problem, {self.agent: agent}, episodes=episodes, seed=SEED, jobs=jobs).rows
        return row


CASES = {
    "a zone's edge": [
        Case("Mastery", -0.25, "plugin"),
        Case("Mastery", 0.25, "hostile"),
        Case("Mastery", -0.25, "hostile", cap=8),
        Case("Mastery", 0.25, "random", cap=40, is_tight=False),
        Case("Bank", -1.05, "hostile"),
        Case("Bank", -0.55, "hostile"),
        Case("Bank", 0.55, "plugin"),
        Case("Bank", 0.55, "hostile", cap=20),
        Case("Bank", 1.05, "hostile", cap=20),
    ],
    "a grade's midpoint": [
        Case("Bank", 0.0, "hostile", cap=20, is_tight=False),
        Case("Quick", 0.0, "hostile", cap=20, is_tight=False),
    ],
    "beside a cut, no zone": [
        Case("Quick", 0.999999, "hostile", cap=30),
        Case("Quick", -1.0, "cut", cap=30),
        Case("Tiny", 0.0, "hostile", cap=12),
    ],
    "partial credit, a zone's edge": [
        Case("Survey", -1.1, "hostile"),
        Case("Survey", -0.5, "plugin"),
        Case("Survey", 0.5, "hostile", cap=10),
        Case("Survey", 1.1, "plugin"),
    ],
    "the same, under `mixture`": [
        Case("Survey", -1.1, "hostile", is_tight=False, rule="mixture"),
        Case("Survey", 0.5, "plugin", is_tight=False, rule="mixture"),
    ],
}


def main(episodes: int) -> None:
    table = []
    for where, cases in CASES.items():
        for case in cases:
            row = case.play(episodes, os.cpu_count())
            errors = row.error_rate, row.error_rate_low, row.error_rate_high
            table.append(
                {
                    "where": where,
                    "task, ability": f"{case.task}, {case.ability:g}",
                    "agent": case.agent,
                    "cap": str(row.max_questions),
                    "δ, %": f"{100 * row.delta:g}",
                    "errors, %": formatting.percent(*errors),
                }
            )
    print(as_markdown(table))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
