"""Simulated episodes in slots: what the single and the vector environment share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from qenv.engine.candidates import Candidates, agent_keys
from qenv.engine.evidence import UNOBSERVED, Evidence, Step
from qenv.engine.meter import Meter
from qenv.engine.observations import OBSERVATIONS, observation_size
from qenv.errors import warn
from qenv.kernels.state import EXHAUSTED, RUNNING
from qenv.problem import Problem, bar_of, checked_ability
from qenv.simulation.exposure import check_exposure
from qenv.support.arrays import Array, Bools, Floats, Ints
from qenv.support.checks import choice
from qenv.theory.caps import questions_to_reach
from qenv.theory.rates import optimal_design
from qenv.view import View, observed_only

RENDER_MODES = ["ansi", "rgb_array"]


def observation_space(problem: Problem) -> Space[Any]:
    low, high = OBSERVATIONS[problem.observation].bounds(problem)
    return Box(low, high, (observation_size(problem),), np.float32)


class Episodes:
    """Candidates and the evidence about them, with each slot's latest observation."""

    def __init__(self, problem: Problem, size: int, render_mode: str | None) -> None:
        check_exposure(problem)
        self.problem = problem
        self.evidence = Evidence(problem, size)
        self.candidates = Candidates(problem, size)
        self.observations = np.zeros((size, observation_size(problem)), np.float32)
        self._first_observation = self.evidence.observe(np.arange(1))
        self._keys, self._numbers = np.zeros(size, np.uint64), np.arange(size) - size
        self.set_render_mode(render_mode)
        self._histories: list[list[Step]] = [[] for _ in range(size)]
        self._known_ability: float | None = None

    def set_render_mode(self, mode: str | None) -> None:
        self.render_mode = None if mode is None else choice("render_mode", mode, RENDER_MODES)

    def start(
        self,
        slots: Ints,
        generators: Sequence[np.random.Generator],
        options: Mapping[str, Any] | None = None,
        observes: bool = True,
    ) -> None:
        """Begin an episode in each slot, with one number from that slot's generator."""
        ability = self._chosen_ability(options or {})
        keys = np.array(
            [generators[s].bit_generator.random_raw() for s in slots.tolist()], np.uint64
        )
        self._keys[slots] = keys
        self._numbers[slots] += len(self._numbers)
        self.evidence.clear(slots)
        self.candidates.draw(slots, keys, ability)
        self.evidence.start(slots, keys)
        if self.evidence.observation.starts_alike:
            self.observations[slots] = self._first_observation
        elif observes:
            self.observations[slots] = self.evidence.observe(slots)
        if self.render_mode:
            for slot in slots:
                self._histories[slot] = []

    def ask(self, slots: Ints, actions: Array, observes: bool = True) -> None:
        actions = self.evidence.offer.questions_for(slots, actions)
        answers = self.candidates.answer(self.evidence, slots, actions)
        self.evidence.record(slots, actions, answers, self.observations if observes else UNOBSERVED)
        if (meter := self.candidates.meter) and meter.task == self.problem.name and len(slots):
            self._charge(meter, slots)
        if self.render_mode:
            for slot in slots:
                self._histories[slot].append(self.evidence.last_step(slot))

    def advance(
        self, is_over: Bools, actions: Array, generators: Sequence[np.random.Generator]
    ) -> None:
        """Start again in the slots that are over, and ask the others their questions."""
        # Where a first observation must be worked out, it is quicker to observe all slots at once.
        apart, running = self.evidence.observation.starts_alike, np.flatnonzero(~is_over)
        self.observations = np.empty_like(self.observations)  # the last is the caller's
        if len(running) < len(is_over):
            self.start(np.flatnonzero(is_over), generators, observes=apart)
        self.ask(running, actions[running], observes=apart)
        if not apart:
            self.observations = self.evidence.observe(np.arange(len(is_over)))

    def outcomes(self, slots: Ints) -> dict[str, Array]:
        """What an episode's last ``info`` reveals."""
        verdicts = self.candidates.verdicts(self.evidence, slots)
        verdicts["is_success"] = verdicts.pop("correct") & verdicts["decided"]
        return verdicts

    def view(self, slots: Ints) -> View:
        view = View(self.evidence, slots, agent_keys(self._keys), self._numbers.copy())
        return observed_only(view) if self.candidates.meter else view  # as a learner's policy will

    def masks(self, slots: Ints) -> Bools:
        return self.problem.questions.masks(self.evidence.offer.masks(slots))

    def render(self, slot: int) -> str | Floats | None:
        if self.render_mode is None:
            return None
        from qenv.envs.render import as_picture, as_text, scene_of

        scene = scene_of(self.evidence, slot, self._histories[slot])
        return as_text(scene) if self.render_mode == "ansi" else as_picture(scene)

    def _charge(self, meter: Meter, slots: Ints) -> None:
        """Tell the meter what this step cost. An undecided episode is charged up to the cap."""
        status, spending = self.evidence.status, self.evidence.spending
        endings = status["ending"][slots]
        unasked = self.problem.cap - status["asked"][slots[endings == EXHAUSTED]]
        spent = spending.last[slots].sum() if spending else len(slots)
        usual = spending.costs.usual if spending else 1.0
        meter.charge(spent + usual * unasked.sum(), int((endings != RUNNING).sum()))

    def _chosen_ability(self, options: Mapping[str, Any]) -> float | None:
        for name in options:
            choice("reset option", name, ["ability"])
        if options.get("ability") is None:
            return None
        ability = checked_ability(self.problem, options["ability"])
        if ability != self._known_ability:
            self._known_ability = ability
            _warn_if_capped(self.problem, ability)
        return ability


def _warn_if_capped(problem: Problem, ability: float) -> None:
    """For an ability chosen at ``reset``, where the cap is already fixed."""
    needed = questions_to_reach(bar_of(problem), optimal_design(problem, ability).m_star)
    if problem.cap < min(needed, problem.questions.supply):
        warn(
            f"ability {ability:g} needs more questions than the cap of {problem.cap:,}, so most "
            "episodes will end undecided; give gym.make the ability, or more max_questions"
        )
