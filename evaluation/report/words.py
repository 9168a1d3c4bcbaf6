"""The report's key: what each agent and each column is."""

from collections.abc import Iterable

from qenv.agents import AGENTS
from qenv.evaluation.report import tables
from qenv.evaluation.summary import Summary
from qenv.support.text import printable

COLUMNS = {
    "cost": "The mean cost of a test, by which the agents are ranked. The bound and the figures "
    "against plugin are costs too. The bound leaves out the cost of passages.",
    "questions": "The mean length of a test.",
    "× bound": "That mean over the lower bound: the least that a test with error δ can average, if "
    "it decides every simulated candidate.",
    "− plugin": "The mean difference from plugin on the same candidates. Below 0 is shorter.",
    "÷ plugin": "The mean over plugin's on the same candidates. Below 1 is shorter.",
    "median, 90%, 99%": "The lengths that half, 90% and 99% of the tests stayed within.",
    "longest": "The longest test.",
    "cap": "The most questions that a test was allowed.",
    "errors, %": "Tests that were decided, and wrongly.",
    "undecided, %": "Tests that reached the cap or emptied the bank without a decision.",
    tables.WITH_GUESSES: "All wrong grades, if each undecided test gets the grade of its estimate.",
    "near the zone, %": "Errors among the examinees just outside a zone, who are the hardest.",
    "strict, %": "Errors, if inside a zone only the true grade counts as right.",
    "agreement": "The share whose grade, decided or guessed, is the one from all their answers.",
    "mark agreement": "The share whose grade is the one that their own mark gives.",
    "top exposure": "The share of candidates who met the most used item.",
}


def agents(rows: Iterable[Summary]) -> dict[str, str]:
    described = {}
    for row in rows:
        name = printable(row.agent)
        if row.training_seed is not None:
            described[name] = f"A {row.agent.upper()} policy that this study trained."
        else:
            described.setdefault(name, AGENTS.get(row.agent, "Your own agent."))
    return described


def columns(shown: Iterable[tables.Table]) -> dict[str, str]:
    names = {name for table in shown for name in table[0]}
    names |= {"cost" for name in names if name.startswith("cost, ")}
    return {name: meaning for name, meaning in COLUMNS.items() if name in names}
