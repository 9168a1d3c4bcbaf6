"""What planning for costs and passages saves on a real reading bank.

python benchmarks/costs.py FOLDER, where the folder has testdesign_reading.csv.
"""

import sys
import time
from pathlib import Path

from markdown_table import as_markdown

import qenv
from qenv.agents import make_agent
from qenv.agents.base import chooser
from qenv.evaluation import compare
from qenv.evaluation.findings.statistics import paired_ratio
from qenv.evaluation.report import formatting
from qenv.simulation import simulate
from qenv.support.arrays import Floats

AGENTS = ["lookahead", "lookahead-myopic", "plugin", "fixed", "lookahead-blind"]
EPISODES, TIMED_EPISODES, ROUNDS = 100_000, 2_000, 5
CUTS, PASSAGE_COSTS, GRID_EPISODES = (0, 1, 1.5), (0.5, 2, 5, 20), 20_000


def seconds_a_question(problem: qenv.Problem, name: str) -> float:
    choose, times = chooser(make_agent(name, problem)), []
    for _ in range(ROUNDS):
        start = time.process_time()
        questions = simulate(problem, choose, 0, range(TIMED_EPISODES)).outcomes["questions"]
        times.append((time.process_time() - start) / questions.sum())
    return min(times)


def _over(costs: Floats, baseline: Floats) -> str:
    return "1" if (costs == baseline).all() else formatting.ratio(*paired_ratio(costs, baseline))


def reading_problem(folder: Path) -> qenv.Problem:
    bank = qenv.read_bank(folder / "testdesign_reading.csv", partial_credit="keep")
    return qenv.task("Bank", bank=bank, cuts=[0], zone=0.3, threshold="betting")


def planning_over_myopic(plain: qenv.Problem, cut: float, passage_cost: float) -> str:
    """Compare the two planners' costs, when each item costs 1."""
    problem = plain.replace(cuts=[cut], passages=f"passage:{passage_cost}")
    results = compare(problem, ["lookahead", "lookahead-myopic"], episodes=GRID_EPISODES)
    return _over(results.episodes(0)["cost"], results.episodes(1)["cost"])


def main(folder: Path) -> None:
    plain = reading_problem(folder)
    problem = plain.replace(cost="minutes", passages="passage:5")
    results, usual = (
        compare(problem, AGENTS, episodes=EPISODES),
        seconds_a_question(plain, "lookahead"),
    )
    myopic = results.episodes(AGENTS.index("lookahead-myopic"))["cost"]
    table = [
        {"agent": f"`{row.agent}`"}
        | formatting.length_cells(row)
        | {
            "÷ `lookahead-myopic`": _over(results.episodes(k)["cost"], myopic),
            "computing": f"{seconds_a_question(problem, row.agent) / usual:.1f}",
        }
        for k, row in enumerate(results.rows)
    ]
    print(as_markdown(table), end="\n\n", flush=True)
    grid = [
        {"a passage costs": f"{cost:g}"}
        | {f"cut at {cut:g}": planning_over_myopic(plain, cut, cost) for cut in CUTS}
        for cost in PASSAGE_COSTS
    ]
    print(as_markdown(grid))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
