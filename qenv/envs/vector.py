"""The native vector environment: many candidates in each call of the kernels."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from qenv.envs.episodes import RENDER_MODES, Episodes, observation_space
from qenv.envs.generators import Generators, GeneratorTuple, Seeds
from qenv.envs.infos import info_masks, never_empty, unbatched
from qenv.errors import InputError
from qenv.kernels.state import CAPPED, RUNNING
from qenv.problem import Problem
from qenv.support.arrays import Array, Bools, Floats, Ints
from qenv.support.checks import whole
from qenv.support.fixed import Fixed
from qenv.tasks import task
from qenv.view import View

_EVERY_STEP = ("answer", "estimate", "glr")
_SPACES = ("action_space", "observation_space")
_ONE_FOR_EACH = ("action_masks", "np_random", "np_random_seed", "render", "view")
_MOST_ENVS = 10_000_000


class QuestioningVectorEnv(VectorEnv[Floats, Array, Array]):
    """Many candidates at once, much faster than a loop over single environments.

    With the same seeds it equals ``SyncVectorEnv`` over ``QuestioningEnv``, step for step.

    Args:
        problem: A problem, or a task's name.
        num_envs: How many episodes run side by side.
        render_mode: "ansi" for text, or "rgb_array" for pictures.
        max_episode_steps: Truncates episodes, as Gymnasium's ``TimeLimit`` does.
        autoreset_mode: When an ended episode is replaced, as in Gymnasium.
        options: As for ``qenv.task``.

    Attributes:
        problem: The problem, with the options applied. It cannot be assigned.
        metadata: Gymnasium's description of the render modes and the autoreset mode.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": 4,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }
    problem = Fixed[Problem]()

    def __init__(
        self,
        problem: str | Problem,
        num_envs: int = 1,
        *,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        self.problem = task(problem, **options)
        self.num_envs = whole("num_envs", num_envs, high=_MOST_ENVS)
        self.autoreset_mode = autoreset_mode
        self.single_action_space = self.problem.questions.action_space()
        self.single_observation_space = observation_space(self.problem)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._time_limit = None  # as in ``gym.make``, −1 means none
        if max_episode_steps not in (None, -1):
            self._time_limit = whole("max_episode_steps", max_episode_steps)
        self._episodes = Episodes(self.problem, self.num_envs, render_mode)
        self._slots = np.arange(self.num_envs)
        self._generators = Generators(self.num_envs)
        self._started = np.zeros(self.num_envs, bool)
        self._over = np.zeros(self.num_envs, bool)
        self._reports_mask = self.problem.questions.used_up
        self._users_attributes: dict[str, Sequence[Any]] = {}

    @property
    def render_mode(self) -> str | None:
        """What ``render`` returns: "ansi", "rgb_array" or None."""
        return self._episodes.render_mode

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        self._episodes.set_render_mode(mode)

    @property
    def autoreset_mode(self) -> AutoresetMode:
        """Whether an ended episode is replaced on the next step, on the same step, or never."""
        return AutoresetMode(self.metadata["autoreset_mode"])

    @autoreset_mode.setter
    def autoreset_mode(self, mode: str | AutoresetMode) -> None:
        self.metadata = self.metadata | {"autoreset_mode": AutoresetMode(mode)}

    @property  # type: ignore[override]
    def np_random(self) -> tuple[np.random.Generator, ...]:
        """Each environment's generator. Assign one for each, or one for all to share."""
        self._generators.seed(self._slots)
        generators = GeneratorTuple(self._generators.each)
        generators.spare = super().np_random
        return generators

    @np_random.setter
    def np_random(self, generators: np.random.Generator | Sequence[np.random.Generator]) -> None:
        self._generators.assign(self._one_each(generators))
        if isinstance(generators, np.random.Generator):
            self._np_random = generators

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """Each environment's seed, or −1 if its generator was assigned."""
        self._generators.seed(self._slots)
        return tuple(self._generators.seeds)

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start new episodes, and return their observations and infos.

        Environment i gets ``seed + i``. The options are ``ability``, and ``reset_mask``, which says
        which environments to reset.
        """
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise InputError(f"reset_mask must be {self.num_envs} booleans")
        slots = self._slots[mask]
        self._generators.seed(slots, seed)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        self._episodes.observations = self._episodes.evidence.observe(self._slots)
        self._episodes.start(slots, self._generators.each, options)
        self._started[slots], self._over[slots] = True, False
        return self._episodes.observations, self._infos(slots, slots[:0])

    def step(self, actions: Array) -> tuple[Floats, Array, Array, Array, dict[str, Any]]:
        """Ask each candidate a question. Return what ``QuestioningEnv.step`` does, in arrays."""
        mode, episodes = self.metadata["autoreset_mode"], self._episodes
        if not self._started.all() or (mode == AutoresetMode.DISABLED and self._over.any()):
            raise gym.error.ResetNeeded("an environment has no running episode: call reset()")
        actions = self.problem.questions.checked(actions, self.num_envs)
        rewards = self._over - 1.0
        episodes.advance(self._over, actions, self._generators.each)
        if spending := episodes.evidence.spending:
            rewards = 0.0 - spending.last  # which is 0 where an episode has just begun

        status = episodes.evidence.status
        ended = np.flatnonzero(status["ending"] != RUNNING)
        terminated, truncated = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        truncated[ended] = status["ending"][ended] == CAPPED
        terminated[ended] = ~truncated[ended]
        if self._time_limit:
            truncated |= status["asked"] >= self._time_limit
        self._over = terminated | truncated
        final = {}
        if mode == AutoresetMode.SAME_STEP and self._over.any():
            final, ended = self._restart_now(ended), ended[:0]
        infos: dict[str, Any] = {}
        for key in _EVERY_STEP:
            infos[key], infos[f"_{key}"] = status[key].copy(), np.ones(self.num_envs, bool)
        if self._reports_mask:
            infos["action_mask"] = info_masks(episodes, self._slots)
            infos["_action_mask"] = np.ones(self.num_envs, bool)
        infos |= self._outcomes(ended) | final
        return episodes.observations, rewards, terminated, truncated, infos

    def action_masks(self) -> Bools:
        """Return whether each action can still give evidence, with a row for each environment.

        An empty bank allows every action if the next step only resets it.
        """
        masks = self._episodes.masks(self._slots)
        if self._over.any() and self.autoreset_mode == AutoresetMode.NEXT_STEP:
            return never_empty(masks)
        return masks

    def view(self) -> View:
        """Return what an agent may know, so that ``envs.step(agent.act(envs.view()))`` plays."""
        return self._episodes.view(self._slots)

    def render(self) -> tuple[Any, ...]:
        """Draw each episode, as ``QuestioningEnv.render`` does."""
        return tuple(self._episodes.render(slot) for slot in range(self.num_envs))

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Return each environment's attribute, or the result of calling its method."""
        if name in self._users_attributes:
            values = self._users_attributes[name]
            return tuple(value(*args, **kwargs) if callable(value) else value for value in values)
        if name == "step":
            raise InputError("the environments step together: use step(actions)")
        if name == "reset":
            return reset_some(self, self._slots, *args, **kwargs)
        value = getattr(self, f"single_{name}" if name in _SPACES else name)
        if callable(value):
            value = value(*args, **kwargs)
        if name in _ONE_FOR_EACH:
            return tuple(value[slot] for slot in range(self.num_envs))
        return (value,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return each environment's attribute, as ``call(name)`` does."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set ``np_random``, or an attribute of your own, on the environments.

        A list or tuple holds a value for each environment. Anything else goes to them all.
        """
        each = self._one_each(values)
        if name == "np_random":
            self.np_random = each
        elif hasattr(self, name):
            raise AttributeError(f"the environments share {name}, so set_attr cannot set it")
        else:
            self._users_attributes[name] = tuple(each)

    def _one_each(self, values: Any) -> Sequence[Any]:
        if not isinstance(values, list | tuple):
            return [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"there are {len(values)} values for {self.num_envs} environments")
        return values

    def _restart_now(self, ended: Ints) -> dict[str, Any]:
        """Reset the finished environments, and return their final observations and infos."""
        over, slots = self._over, self._slots[self._over]
        observations = np.full(self.num_envs, None, object)
        for slot, observation in zip(slots, self._episodes.observations[slots], strict=True):
            observations[slot] = observation
        final = {"final_obs": observations, "final_info": self._infos(slots, ended)}
        self._episodes.start(slots, self._generators.each)
        self._over = np.zeros_like(over)
        return final | {"_final_obs": over, "_final_info": over.copy()}

    def _infos(self, rows: Ints, ended: Ints) -> dict[str, Any]:
        status = self._episodes.evidence.status
        values = {key: status[key][rows] for key in _EVERY_STEP}
        if self._reports_mask:
            values["action_mask"] = info_masks(self._episodes, rows)
        return self._masked(values, rows) | self._outcomes(ended)

    def _outcomes(self, ended: Ints) -> dict[str, Array]:
        return self._masked(self._episodes.outcomes(ended), ended) if len(ended) else {}

    def _masked(self, values: dict[str, Array], rows: Ints) -> dict[str, Array]:
        """Gymnasium's batched form: an array for each key, and a ``_key`` mask of who has it."""
        infos = {}
        for key, value in values.items():
            infos[key] = np.zeros((self.num_envs, *value.shape[1:]), value.dtype)
            infos[f"_{key}"] = np.zeros(self.num_envs, bool)
            infos[key][rows], infos[f"_{key}"][rows] = value, True
        return infos


def reset_some(
    envs: QuestioningVectorEnv,
    slots: Ints,
    *,
    seed: int | None = None,
    options: dict[str, Any] | None = None,
) -> tuple[tuple[Floats, dict[str, Any]], ...]:
    """What ``QuestioningEnv.reset`` does and returns, for each of these environments."""
    mask = np.zeros(envs.num_envs, bool)
    mask[slots] = True
    options = (options or {}) | {"reset_mask": mask}
    observations, infos = envs.reset(seed=[seed] * envs.num_envs, options=options)
    return tuple(zip(observations[slots], unbatched(infos, slots), strict=True))


def restart_ended(envs: QuestioningVectorEnv) -> Floats:
    """Replace the episodes that have ended, with no infos, and return every observation."""
    episodes, ended = episodes_of(envs), envs._over  # noqa: SLF001
    episodes.observations = episodes.observations.copy()  # the last is the caller's
    episodes.start(np.flatnonzero(ended), envs._generators.each)  # noqa: SLF001
    ended[:] = False
    return episodes.observations


def episodes_of(envs: QuestioningVectorEnv) -> Episodes:
    """What lies behind the environments, true abilities too: for shaping, never for an agent."""
    return envs._episodes  # noqa: SLF001


def omit_info_masks(envs: QuestioningVectorEnv) -> None:
    """Save a caller who reads only ``action_masks()`` the cost of ``info["action_mask"]``."""
    envs._reports_mask = False  # noqa: SLF001
