"""The environment for one candidate at a time."""

from operator import itemgetter
from typing import Any

import gymnasium as gym
import numpy as np

from qenv.envs.episodes import RENDER_MODES, Episodes, observation_space
from qenv.envs.infos import info_masks
from qenv.kernels.state import CAPPED, RUNNING, Status
from qenv.problem import Problem
from qenv.support.arrays import Bools, Floats
from qenv.support.fixed import Fixed
from qenv.tasks import task
from qenv.view import View

_REPORTED = itemgetter(*map(Status._fields.index, ("answer", "estimate", "glr", "ending")))


class QuestioningEnv(gym.Env[Floats, Any]):
    """The Gymnasium environment: a candidate of hidden ability, whom each action asks a question.

    The reward is minus the question's cost, which is usually 1.

    Args:
        problem: A problem, or a task's name.
        render_mode: "ansi" for text, or "rgb_array" for a picture.
        options: As for ``qenv.task``.

    Attributes:
        problem: The problem, with the options applied. It cannot be assigned.
        metadata: Gymnasium's description of the render modes.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012
    problem = Fixed[Problem]()

    def __init__(
        self, problem: str | Problem, *, render_mode: str | None = None, **options: Any
    ) -> None:
        self.problem = task(problem, **options)
        self.action_space = self.problem.questions.action_space()
        self.observation_space = observation_space(self.problem)
        self._episodes = Episodes(self.problem, 1, render_mode)
        self._slots = np.zeros(1, np.int64)
        self._action = np.zeros(1, np.int64)
        self._levels = self.problem.questions.count
        self._reports_mask = self.problem.questions.used_up
        self._running = False

    @property
    def render_mode(self) -> str | None:
        """What ``render`` returns: "ansi", "rgb_array" or None."""
        return self._episodes.render_mode

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        self._episodes.set_render_mode(mode)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start with a new candidate. ``options={"ability": p}`` chooses the ability."""
        super().reset(seed=seed)
        self._episodes.start(self._slots, [self.np_random], options)
        self._running = True
        observation, _, _, _, info = self._report()
        return observation, info

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Ask a question. Return the observation, reward, terminated, truncated and info.

        A decision or an empty bank terminates the episode, and the cap truncates it.
        ``info["answer"]`` is the answer, and on the last step ``info["grade"]`` is the grade.
        """
        if not self._running:
            raise gym.error.ResetNeeded("no episode is running: call reset() before step()")
        if type(action) in (int, np.int64) and 0 <= action < self._levels:
            self._action[0] = action  # the usual case, spared the cost of NumPy's checks
            self._episodes.ask(self._slots, self._action)
        else:
            self._episodes.ask(self._slots, self.problem.questions.checked(action, 1))
        return self._report()

    def action_masks(self) -> Bools:
        """Return whether each action can still give evidence. Only a bank's items run out."""
        return np.asarray(self._episodes.masks(self._slots)[0])

    def view(self) -> View:
        """Return what an agent may know, as a ``View`` of one episode.

        To let an agent play, call ``env.step(agent.act(env.unwrapped.view())[0])``.
        """
        return self._episodes.view(self._slots)

    def render(self) -> Any:
        """Draw the questions so far, the likelihood, and the progress towards stopping."""
        return self._episodes.render(0)

    def _report(self) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        episodes = self._episodes
        answer, estimate, glr, ending = _REPORTED(episodes.evidence.status.item())
        info = {"answer": answer, "estimate": estimate, "glr": glr}
        if self._reports_mask:
            info["action_mask"] = info_masks(episodes, self._slots)[0]
        if ending != RUNNING:
            self._running = False
            info |= {key: value.item() for key, value in episodes.outcomes(self._slots).items()}
        truncated, spending = ending == CAPPED, episodes.evidence.spending
        return (
            episodes.observations[0].copy(),
            0.0 - spending.last.item() if spending else -1.0,
            not (self._running or truncated),
            truncated,
            info,
        )
