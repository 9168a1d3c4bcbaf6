"""``qenv play``."""

import math
import secrets
from typing import Annotated, Any

from typer import Option

import qenv
from qenv.cli.numbers import integer
from qenv.cli.output import say
from qenv.cli.problem_options import ProblemOptions, with_problem_options
from qenv.problem import costs_of
from qenv.support.checks import some, whole
from qenv.support.text import ascii_number


@with_problem_options
def play(
    given: ProblemOptions,
    seed: Annotated[
        int | None, Option(metavar="S", parser=integer, help="Meet the same candidate again.")
    ] = None,
) -> None:
    """Be the examiner, then see how plugin would have done."""
    from qenv.agents import make_agent

    problem = given.problem("Quick")
    seed = secrets.randbelow(10**6) if seed is None else whole("seed", seed, low=0)
    env = qenv.QuestioningEnv(problem, render_mode="ansi")
    among = some(f"{cut:g}" for cut in problem.cuts)
    say(f"A candidate's ability is hidden. Place it among the cuts {among}")
    aim = "for as little cost" if costs_of(problem) else "in as few questions"
    say(f"{aim} as you can: the test stops when every cut has a full bar.")
    say(f"Type {_what_to_type(problem)}, or q to give up.")

    def ask_the_person() -> Any:
        print("\n" + env.render())
        return _read_action(env)

    yours = _episode(env, seed, ask_the_person)
    print("\n" + env.render())
    agent = make_agent("plugin", problem)
    theirs = _episode(env, seed, lambda: agent.act(env.view()))
    say(f"The ability was {theirs['ability']:.2f}, in grade {theirs['true_grade']}.")
    say(f"You:    {_verdict(yours)}")
    say(f"plugin: {_verdict(theirs)}")
    say(f"To meet this candidate again, add --seed {seed}")


def _episode(env: "qenv.QuestioningEnv", seed: int, choose: Any) -> dict[str, Any]:
    """Play an episode, and return its last ``info`` with the number of questions and their cost.

    An action of None gives up.
    """
    (_, info), asked = env.reset(seed=seed), 0
    while "decided" not in info and (action := choose()) is not None:
        *_, info = env.step(action)
        asked += 1
    return info | {
        "asked": asked,
        "spent": env.view().spent.item() if costs_of(env.problem) else None,
    }


def _verdict(info: dict[str, Any]) -> str:
    count = "1 question" if info["asked"] == 1 else f"{info['asked']} questions"
    count += "" if info["spent"] is None else f" at a cost of {info['spent']:g}"
    if not info.get("decided"):
        return f"{'undecided' if 'decided' in info else 'gave up'} after {count}"
    return f"{count}, grade {info['grade']} ({'right' if info['is_success'] else 'wrong'})"


def _what_to_type(problem: qenv.Problem) -> str:
    levels = problem.questions.difficulties
    return f"a level from {levels.min():.3g} to {levels.max():.3g} (the nearest on offer is asked)"


def _read_action(env: "qenv.QuestioningEnv") -> Any:
    problem = env.problem
    levels = problem.questions.difficulties
    while True:
        try:
            typed = input("level> ").strip()
        except EOFError:
            return None
        if typed.lower() in ("q", "quit", "exit"):
            return None
        try:
            level = float(ascii_number(typed).replace(",", "."))
        except ValueError:
            level = math.nan
        if not float(f"{levels.min():.3g}") <= level <= float(f"{levels.max():.3g}"):
            say(f"Type {_what_to_type(problem)}, or q.")
        else:
            view = env.view()
            if problem.questions.has_shortlist:
                distances = abs(levels[view.hand] - level)
                distances[~view.available] = math.inf
                return distances.argmin(axis=1)
            return problem.questions.nearest(level, view.available)
