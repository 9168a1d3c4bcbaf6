"""The exact optimum of a small problem, by backward induction."""

from dataclasses import dataclass

import numpy as np

from qenv.agents.base import Agent, DoesNotApply
from qenv.engine.evidence import Evidence
from qenv.kernels.state import RUNNING
from qenv.models import log_rows
from qenv.problem import Problem, costs_of
from qenv.rules import RULES
from qenv.support.arrays import Array, Floats, Ints
from qenv.tasks import task
from qenv.view import View

_MOST_STATES = 50_000
_NODES = 2_000  # abilities over which the population is averaged


@dataclass(frozen=True, eq=False)
class Solution:
    """A problem written out as a finite MDP, and solved. State 0 is the start.

    Attributes:
        observations: [state, entry]: what the environment shows in each running state.
        successors: [state, action, answer]: the next state, or −1 where the episode ends.
        chances: [state, action, answer]: each answer's chance, over the population.
        questions: [state, action]: the questions still to come, this one included, at best.
            If the problem has costs, this and ``mean_questions`` are costs.
    """

    observations: Floats
    successors: Ints
    chances: Floats
    questions: Floats

    @property
    def mean_questions(self) -> float:
        """The fewest questions that any policy averages."""
        return float(self.questions[0].min())


def solve_exactly(problem: str | Problem) -> Solution:
    """Find the best policy of all, by backward induction.

    The problem must be small, and have the observation ``counts``, as Tiny does.
    """
    problem = task(problem)
    if problem.observation != "counts":
        raise DoesNotApply("optimal needs a small problem with a discrete state, such as Tiny")
    if RULES[problem.threshold].kernels.depends_on_order:
        raise DoesNotApply(
            f"optimal cannot solve the {problem.threshold} rule, which depends on the order of the "
            "answers and not on their counts alone"
        )
    observations, successors, depths = _explore(problem)

    abilities = problem.ability_distribution.spread(_NODES)
    logs = log_rows(problem.questions.model, problem.questions.menu, abilities).reshape(-1, _NODES)
    chances = np.empty(successors.shape)
    for depth in depths:
        log_posterior = observations[depth, : len(logs)] @ logs
        posterior = np.exp(log_posterior - log_posterior.max(axis=1, keepdims=True))
        posterior /= posterior.sum(axis=1, keepdims=True)
        chances[depth] = (posterior @ np.exp(logs).T).reshape(chances[depth].shape)

    each = costs.own if (costs := costs_of(problem)) else 1
    questions = np.zeros(successors.shape[:2])
    values = np.zeros(len(questions) + 1)  # the extra 0, at index −1, is for an ended episode
    for depth in reversed(depths):
        questions[depth] = each + (chances[depth] * values[successors[depth]]).sum(axis=2)
        values[depth] = questions[depth].min(axis=1)
    return Solution(observations, successors, chances, questions)


class Optimal(Agent):
    """The exact optimum, for a problem as small as Tiny."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        solution = solve_exactly(problem)
        states = map(np.ndarray.tobytes, solution.observations)
        self._actions = dict(zip(states, solution.questions.argmin(axis=1), strict=True))

    def act(self, view: View) -> Array:
        return np.array([self._actions.get(row.tobytes(), 0) for row in view.observation])


def _explore(problem: Problem) -> tuple[Floats, Ints, list[slice]]:
    """Enumerate the reachable states, breadth first, with the environment's own kernels.

    Returns ``Solution``'s observations and successors, and a slice of the states for each number of
    questions asked.
    """
    moves = 2 * len(problem.questions.menu)
    evidence, frontier = Evidence(problem, 1), np.arange(1)
    observations, successors, depths = [evidence.observe(frontier)], [], [slice(0, 1)]
    while len(frontier):
        if depths[-1].stop > _MOST_STATES:
            raise DoesNotApply(f"optimal stops at {_MOST_STATES:,} states: lower max_questions")
        evidence = evidence.copy(np.repeat(frontier, moves))
        slots = np.arange(len(frontier) * moves)
        evidence.record(slots, *np.divmod(slots % moves, 2))
        running = slots[evidence.status["ending"] == RUNNING]
        states, firsts, which = np.unique(
            evidence.observe(running), axis=0, return_index=True, return_inverse=True
        )
        following = np.full(len(slots), -1)
        following[running] = depths[-1].stop + which.ravel()
        successors.append(following.reshape(len(frontier), -1, 2))
        observations.append(states)
        depths.append(slice(depths[-1].stop, depths[-1].stop + len(states)))
        frontier = running[firsts]
    return np.concatenate(observations), np.concatenate(successors), depths[:-1]
