"""The paper's Algorithm 1: ask what would be optimal if the estimate were the ability."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qenv.agents.ability_cells import Cells
from qenv.agents.base import Agent, DoesNotApply, Informed
from qenv.agents.per_cost import NO_COSTS, PerCost
from qenv.agents.ranking import Ranking
from qenv.kernels.envelope import descending, draw_from_pairs
from qenv.problem import Interval, Problem, costs_of
from qenv.support.arrays import Array, Floats, Ints
from qenv.theory.divergences import divergences
from qenv.theory.programme import Design, solve
from qenv.theory.rates import optimal_design
from qenv.view import View


class Plugin(Agent):
    """The paper's policy: draws between the two levels that are optimal at the estimate.

    Like the other agents it starts from the middle of the ability range. The paper starts with
    the easiest level, which ``first_level="easiest"`` restores.
    """

    _single = False  # whether the design is held to one level

    def __init__(self, problem: Problem, first_level: float | str | None = None) -> None:
        super().__init__(problem)
        questions = problem.questions
        self._first = None if first_level is None else find_first_level(problem, first_level)[0]
        self._cells = Cells(problem)
        self._choose = self._plan_for_bank() if questions.used_up else self._plan_for_levels()

    def act(self, view: View) -> Array:
        questions = self.problem.questions
        actions = self._choose(view, self._cells.locate(view.estimate))
        if self._first is not None:
            # In a replay, the examinee may have no recorded answer to the item.
            is_offered = view.available[:, np.abs(questions.menu - self._first).argmin()]
            actions[(view.asked == 0) & is_offered] = questions.actions(np.array([self._first]))[0]
        return actions

    def _levels(self) -> Floats | Interval:
        """The levels over which the lower bound's linear programme is solved."""
        return self.problem.questions.offered

    def _design(self, ability: float) -> Design:
        if costs := costs_of(self.problem):
            return optimal_design(self.problem, ability, single=self._single, costs=costs)
        return solve(partial(divergences, self.problem, ability), self._levels(), self._single)

    def _plan_for_levels(self) -> Callable[[View, Ints], Array]:
        """Solve each cell's programme now, and return a function that draws from the solutions."""
        designs = list(map(self._design, self._cells.centres))
        lower, upper = (
            self.problem.questions.actions(np.array([design.levels[k] for design in designs]))
            for k in (0, -1)
        )
        weights = np.array([design.weights[0] for design in designs])
        return partial(_draw_level, np.concatenate([lower, upper]), weights)

    def _plan_for_bank(self) -> Callable[[View, Ints], Array]:
        """Return a function that solves the programme at each question, over the unused items."""
        f1, f2 = divergences(self.problem, self._cells.centres, self.problem.questions.menu)
        if self._single or len(self.problem.cuts) == 1:
            return Ranking(self.problem, np.minimum(f1, f2)).best
        menu = PerCost(costs_of(self.problem))
        f1, f2 = menu.rates(f1), menu.rates(f2)
        return partial(_draw_item, (f1, f2, descending(f1, f2), descending(f2, f1)), menu=menu)


def find_first_level(problem: Problem, given: float | str) -> tuple[float, str]:
    """The level that ``first_level`` names, and a note on how it was read if it is ambiguous."""
    if given == "easiest":
        return problem.questions.easiest(sum(problem.ability_range) / 2), ""
    return problem.questions.find("first_level, if not 'easiest',", given)


class PluginSingle(Plugin):
    """The paper's policy, held to the one level that is best at the estimate."""

    _single = True


class PluginGrid(Plugin):
    """The paper's policy on its grid X_δ, for an interval of levels."""

    def __init__(self, problem: Problem, first_level: float | str | None = None) -> None:
        if problem.questions.count:
            raise DoesNotApply("plugin-grid needs an interval of levels, as in PaperContinuous")
        super().__init__(problem, first_level)

    def _levels(self) -> Floats:
        # The paper fixes the grid's size and even spacing; we take the middles of equal parts.
        size = self.problem.questions.level_count(self.problem.delta)
        return self.problem.questions.levels((2 * np.arange(size) + 1) / size - 1)


class Oracle(Informed, Plugin):
    """The paper's policy, told the ability: a yardstick, not a policy."""

    def act_knowing(self, view: View, abilities: Floats) -> Array:
        return self._choose(view, self._cells.locate(abilities))


def _draw_level(actions: Array, weights: Floats, view: View, cells: Ints) -> Array:
    """Draw one of each cell's two levels. ``actions`` has all the lower ones, then the upper."""
    return np.asarray(actions[cells + len(weights) * (view.uniform() >= weights[cells])])


def _draw_item(
    tables: tuple[Floats, Floats, Ints, Ints], view: View, cells: Ints, menu: PerCost = NO_COSTS
) -> Array:
    """Draw one of the two unused items that are optimal in each episode's cell."""
    entries, hull = np.empty(len(view), np.int64), np.empty_like(tables[2][0])
    costs = menu.costs if len(menu.costs) else None
    draw_from_pairs(*tables, cells, *menu.masks(view), view.uniform(), costs, hull, entries)
    return menu.questions(entries)
