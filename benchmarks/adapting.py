"""What adapting saves over one fixed order of the items: python benchmarks/adapting.py FOLDER

FOLDER holds the banks and answers of docs/reference/real-data.md. They are not ours to distribute.
"""

import logging
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from markdown_table import as_markdown
from real_banks import SEED, ZONE, real_problems

import qenv
from qenv.agents import Agent
from qenv.evaluation import Results, compare
from qenv.evaluation.findings.statistics import paired_ratio, proportion
from qenv.evaluation.report import formatting
from qenv.support.arrays import Array
from qenv.theory.divergences import fisher_information
from qenv.view import View

Table = list[dict[str, str]]

PASS_MARK = "68.998%"  # the mark that is expected at an ability of −0.5
SHORT_FORM = 65  # as long as the mean test that stops early
THREE_CUTS = [-1, 0, 1]
EPISODES = 10_000
TURNS = "cuts in turn"


class CutsInTurn(Agent):
    """One order for everyone: the best item at each cut, then the second best at each, and so on.

    ``fixed`` adds up the information at the cuts, so one cut can get all of its first items.
    """

    def __init__(self, problem: qenv.Problem) -> None:
        super().__init__(problem)
        by_cut = np.argsort(-fisher_information(problem, problem.cuts), axis=1, kind="stable")
        order = list(dict.fromkeys(by_cut.T.ravel()))
        self._places = np.argsort(order)

    def act(self, view: View) -> Array:
        return np.where(view.available, self._places, np.inf).argmin(axis=1)


def agents(*names: str) -> Mapping[str, str | type[Agent]]:
    return {name: CutsInTurn if name == TURNS else name for name in names}


def _label(agent: str) -> str:
    return agent if agent == TURNS else f"`{agent}`"


def _over(results: Results, agent: str, baseline: str) -> str:
    """The agent's mean length over the baseline's, on the same candidates."""
    lengths = {row.agent: results.episodes(k)["questions"] for k, row in enumerate(results.rows)}
    if agent == baseline:
        return "1"
    return formatting.ratio(*paired_ratio(lengths[agent], lengths[baseline]))


def _counted(share: float, total: int) -> str:
    """A count of examinees, with the interval of its share scaled to a count."""
    count = round(share * total)
    _, low, high = proportion(np.arange(total) < count)
    return f"{count} [{low * total:.0f}, {high * total:.0f}]"


def _replayed(results: Results, baseline: str, unit: str = "questions") -> Table:
    table = []
    for k, row in enumerate(results.rows):
        wrong = np.mean(~results.episodes(k)["correct"])
        shares = {
            "undecided": row.undecided_rate,
            "wrong, with guesses": wrong,
            "grade of all answers": row.agreement,
            "grade of own mark": row.mark_agreement,
        }
        table.append(
            {
                "order": _label(row.agent),
                unit: formatting.plus_minus(row.mean_questions, row.mean_questions_high),
                f"÷ {_label(baseline)}": _over(results, row.agent, baseline),
            }
            | {name: _counted(s, row.episodes) for name, s in shares.items() if s is not None}
        )
    return table


def credential_exam(folder: Path) -> Table:
    """Replay pass or fail. The last row gives everyone the same few items, all of them."""
    problem = qenv.task("Bank", bank=folder / "credential_bank.csv", cuts=[PASS_MARK], zone=ZONE)
    responses = qenv.read_responses(folder / "credential_responses.csv", problem.bank)
    stopping = compare(problem, ["lookahead", "fixed", "plugin", "random"], responses=responses)
    form = problem.replace(min_questions=SHORT_FORM, max_questions=SHORT_FORM)
    (short,) = _replayed(compare(form, ["fixed"], responses=responses), "fixed")
    short |= {"order": f"the first {SHORT_FORM} of `fixed`", "÷ `fixed`": ""}
    return [*_replayed(stopping, "fixed"), short]


def swe_bench(folder: Path) -> Table:
    """Replay four grades, each examinee on parameters that were fitted without them."""
    responses = qenv.read_responses(folder / "swebench_verified.jsonl")
    bank = qenv.calibrate(responses)
    problem = qenv.task("Bank", bank=bank, cuts=THREE_CUTS, zone=ZONE, threshold="betting")
    names = "lookahead", "cut", "plugin", "fisher", TURNS, "fixed", "random"
    return _replayed(compare(problem, agents(*names), responses=responses), TURNS, "tasks")


def simulated(folder: Path) -> Table:
    """Set adaptive agents against the better of the two fixed orders, on each real bank."""
    table, adaptive = [], ("general", "lookahead", "plugin", "fisher")
    for name, start in real_problems(folder).items():
        for cuts in (start.cuts, THREE_CUTS):
            problem = start.replace(cuts=cuts, threshold="betting")
            results = compare(
                problem, agents("fixed", TURNS, *adaptive), episodes=EPISODES, seed=SEED
            )
            best = min(results.rows[:2], key=lambda row: row.mean_questions)
            length = formatting.plus_minus(best.mean_questions, best.mean_questions_high)
            table.append(
                {
                    "bank": name,
                    "grades": str(len(cuts) + 1),
                    "one order": f"{length}, {_label(best.agent)}",
                }
                | {_label(agent): _over(results, agent, best.agent) for agent in adaptive}
            )
    return table


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", qenv.InputWarning)
    logging.disable()
    for table in (credential_exam, swe_bench, simulated):
        print(as_markdown(table(folder)), end="\n\n", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
