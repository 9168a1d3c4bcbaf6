"""Stable-Baselines3 models and torch modules as agents.

They are recognised by their classes' names, so that neither library has to be imported.
"""

import inspect
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium.spaces import flatdim

from qenv.agents.base import Agent, DoesNotApply, FunctionAgent
from qenv.engine.observations import observation_size
from qenv.errors import BadAction, InputError, warn
from qenv.problem import Problem
from qenv.support.arrays import Array, Floats, Ints
from qenv.view import View, has_no_answer

_SHAPE_WORDS = re.compile(r"shape|size|dimension|channels|elements")


def factory_for_model(model: object) -> Callable[[Problem], Agent] | None:
    """A function that builds an agent from ``model``, or None if it is from neither library."""
    if _is_a(model, "stable_baselines3", "BaseAlgorithm"):
        # The policy alone, since the model's environment and log files cannot be sent to a worker.
        policy, epsilon = vars(model)["policy"], vars(model).get("exploration_rate", 0.0)
        return partial(Predicting, policy=policy, normaliser=_normaliser(model), epsilon=epsilon)
    if _is_a(model, "stable_baselines3", "BasePolicy"):
        return partial(Predicting, policy=model)
    return partial(_for_module, module=model) if _is_a(model, "torch", "Module") else None


def zip_refusal(path: object) -> InputError:
    """The error for a saved Stable-Baselines3 model, which says how to load it oneself."""
    return InputError(
        f"{path} would have to be unpickled, which qenv never does. If you trust it, put the two "
        f"lines `from stable_baselines3 import PPO` and `model = PPO.load({str(path)!r})` in "
        "mine.py, with your algorithm for PPO, and give mine:model"
    )


class Predicting(Agent):
    """Takes a Stable-Baselines3 policy's deterministic action, and keeps any recurrent state.

    ``epsilon`` is the share of a DQN's actions that are random when it samples.
    """

    def __init__(
        self, problem: Problem, policy: Any, normaliser: Any = None, epsilon: float = 0.0
    ) -> None:
        super().__init__(problem)
        masks = problem.questions.count if hasattr(policy, "observes_masks") else 0
        spaces = policy.observation_space.shape, policy.action_space
        wanted = (observation_size(problem) + masks,), problem.questions.action_space()
        if spaces != wanted:
            raise DoesNotApply(
                "the model takes observations of shape {} and gives actions in {}, but {name} has "
                "{} and {}".format(*spaces, *wanted, name=problem.name)
            )
        self.module, self._normaliser, self._epsilon = policy, normaliser, epsilon
        self._takes_masks = "action_masks" in inspect.signature(policy.predict).parameters
        self._episodes: Ints = np.empty(0, np.int64)  # of the last view
        self._states: tuple[Array, ...] | None = None  # each [layer, row of that view, unit]

    def act(self, view: View) -> Array:
        observations, options = view.observation, dict[str, Any](deterministic=True)
        if self._normaliser:
            observations = self._normaliser.normalize_obs(observations)
        if hasattr(self.module, "observes_masks"):
            observations = np.hstack([observations, view.available])
        if self._takes_masks:
            options["action_masks"] = view.available
        if self._states is not None:
            rows = self._last_rows(view.episode)
            options["state"] = tuple(state[:, rows] for state in self._states)
            is_first = has_no_answer(view) & view.available.all(axis=1)
            options["episode_start"] = (self._episodes[rows] != view.episode) | is_first
        actions, self._states = self.module.predict(observations, **options)
        self._episodes = view.episode
        return np.asarray(actions)

    def logits(self, view: View) -> Floats | None:
        """Return the logits that the policy samples from, or None if it has none."""
        count = self.problem.questions.count
        if count and hasattr(self.module, "action_net"):
            # No method gives them for every kind of policy, so they are caught on their way.
            caught: list[Any] = []
            with self.module.action_net.register_forward_hook(lambda *own: caught.append(own[2])):
                self.act(view)
            logits = np.asarray(caught[0].cpu())
        elif self._epsilon:
            is_best = self.act(view)[:, None] == np.arange(count)
            is_open = view.available if self._heeds_masks else np.ones_like(is_best)
            evenly = self._epsilon / is_open.sum(axis=1, keepdims=True)
            logits = np.log(evenly + (1 - self._epsilon) * is_best)
        else:
            return None
        return np.where(view.available, logits, -np.inf) if self._heeds_masks else logits

    @property
    def _heeds_masks(self) -> bool:
        return self._takes_masks or hasattr(self.module, "observes_masks")

    def _last_rows(self, episodes: Ints) -> Ints:
        """Each episode's row in the previous view. A new episode gets an arbitrary row."""
        order = self._episodes.argsort()
        return np.take(order, self._episodes[order].searchsorted(episodes), mode="clip")


class Forward(Agent):
    """A torch module that maps a batch of observations to actions, or to a score for each."""

    def __init__(self, problem: Problem, module: Any) -> None:
        super().__init__(problem)
        self.module = module

    def act(self, view: View) -> Array:
        outputs = self.outputs(view.observation)
        logits = self._as_logits(outputs, view)
        return outputs if logits is None else np.asarray(logits.argmax(axis=1))

    def logits(self, view: View) -> Floats | None:
        """Return the scores of the open actions, or None if the module gives actions."""
        return self._as_logits(self.outputs(view.observation), view)

    def _as_logits(self, outputs: Array, view: View) -> Floats | None:
        if not (self.problem.questions.count and outputs.dtype.kind == "f"):
            return None
        if np.isnan(outputs).any():
            raise BadAction("the module gave a score that is not a number")
        return np.where(view.available, outputs, -np.inf)

    def outputs(self, observations: Floats) -> Array:
        """Run the module on a batch, and leave its training mode as it was."""
        import torch

        modes = {part: part.training for part in self.module.modules()}
        like = next(self.module.parameters(), torch.zeros(1))
        try:
            with torch.no_grad():  # and in evaluation mode, which turns dropout off
                outputs = self.module.eval()(torch.tensor(observations).to(like))
        finally:
            for part, was_training in modes.items():
                part.training = was_training
        if not isinstance(outputs, torch.Tensor):
            raise TypeError(f"it returns a {type(outputs).__name__}, not one tensor")
        return np.asarray(outputs.cpu())


def _for_module(problem: Problem, module: Any) -> Agent:
    """Build an agent from a torch module, after a trial call to see which inputs it takes."""
    agent, size = Forward(problem, module), observation_size(problem)
    trial, width = np.zeros((3, size), np.float32), flatdim(problem.questions.action_space())
    refusal: type[InputError]
    try:
        outputs = agent.outputs(trial)
        is_scores = problem.questions.count and outputs.dtype.kind == "f"
        if outputs.shape == (3, width) if is_scores else outputs.size == 3:
            return agent
        why, refusal = f"it gives shape {outputs.shape}", DoesNotApply
    except Exception as error:  # whatever a user's network raises
        # An input of the wrong size means that the module is for another problem, and torch shows
        # that only in the message. Any other error is a bug in the module.
        is_misfit = isinstance(error, RuntimeError) and _SHAPE_WORDS.search(str(error))
        why, refusal = f"{type(error).__name__}: {error}", DoesNotApply if is_misfit else InputError
    try:  # a module may be written as a plain function of one observation
        problem.questions.checked(module(trial[0]), 1)
    except Exception:
        raise refusal(
            f"the module must map observations [episodes, {size}] to actions [episodes] or to "
            f"scores [episodes, {width}], but for 3 episodes: {why}"
        ) from None
    return FunctionAgent(problem, module)


def _normaliser(model: Any) -> Any:
    """The model's VecNormalize, or None. Warns if it seems to have been trained with one."""
    normaliser = model.get_vec_normalize_env()
    raw, seen = (vars(model).get(name) for name in ("_last_original_obs", "_last_obs"))
    was_normalised = raw is not None and not np.array_equal(raw, seen)
    # These keep the observation before the last as the original, even with no normaliser.
    if was_normalised and _is_a(model, "stable_baselines3", "OffPolicyAlgorithm"):
        was_normalised = not all(map(model.observation_space.contains, np.asarray(seen)))
    if normaliser is None and was_normalised:
        warn(
            "the model seems to have been trained under VecNormalize, but has none now, so it sees "
            "other observations than it learned from; load it with env=VecNormalize.load(...)"
        )
    return normaliser


def _is_a(value: object, package: str, name: str) -> bool:
    """``isinstance`` for the class of this name in this package, without importing it."""
    kinds = type(value).__mro__
    return any(k.__name__ == name and k.__module__.startswith(f"{package}.") for k in kinds)
