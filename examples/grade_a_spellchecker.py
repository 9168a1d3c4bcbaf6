"""A live exam for a real program: how much noise can difflib see through?

A question garbles the name of a standard-library module, and its level is the share of letters
changed. The answer is right if ``difflib.get_close_matches`` recovers the name. So a candidate's
ability is the noise at which it succeeds half the time, as far as the logistic model fits.
"""

import difflib
import random
import string
import sys
from collections.abc import Callable

import qenv
from qenv.agents import make_agent

NAMES = sorted(name for name in sys.stdlib_module_names if name.isalpha() and name.islower())
GRADES = ("fragile", "sound", "robust")
PROBLEM = qenv.Problem(
    qenv.Logistic(slope=7),
    levels=qenv.Interval(0.05, 0.95),
    cuts=[0.3, 0.5],
    zone=0.05,
    ability_range=(0, 1),
)


def examine(answers: Callable[[float], bool]) -> qenv.Exam:
    """Grade anything that can be asked a question of a given level."""
    exam = qenv.Exam(PROBLEM, make_agent("lookahead", PROBLEM))
    while not exam.finished:
        exam.record(answers(exam.ask().level))
    return exam


def spellchecker(cutoff: float) -> Callable[[float], bool]:
    rng = random.Random(0)

    def answers(noise: float) -> bool:
        name = rng.choice(NAMES)
        typed = [rng.choice(string.ascii_lowercase) if rng.random() < noise else c for c in name]
        return difflib.get_close_matches("".join(typed), NAMES, 1, cutoff) == [name]

    return answers


if __name__ == "__main__":
    for cutoff in (0.9, 0.6, 0.2):
        exam = examine(spellchecker(cutoff))
        print(
            f"cutoff {cutoff}: {GRADES[exam.grade]} ({exam.ending}) after {len(exam.history)} "
            f"questions; right half the time at {exam.estimate:.0%} noise"
        )
