"""The training loop: learn, and at each tenth of the way validate, log and save."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from torch.distributions import Distribution

from qenv.agents.base import Agent, chooser
from qenv.agents.from_shortlist import on_items
from qenv.agents.learned import Learned, Network
from qenv.agents.plugin import Plugin
from qenv.bounds.theorem import mean_lower_bound
from qenv.problem import Problem
from qenv.simulation import VALIDATION_SEED, simulate
from qenv.training.algorithms import build, export
from qenv.training.checkpoint import restore, save_checkpoint
from qenv.training.recipe import Recipe

CURVE_POINTS = 10
_FINAL_VALIDATION = 10  # times as many episodes, since seeds are chosen on this figure
_ONE_AT_A_TIME = threading.Lock()  # the learners seed global generators


def learn(
    problem: Problem,
    recipe: Recipe,
    about: dict[str, Any],
    checkpoint: Path,
    progress: Callable[[int, int], None],
) -> Network:
    """Train from where ``about`` says that the run stands, and keep it up to date."""
    with exclusive_torch():
        model = build(problem, recipe, about["seed"])
        if done := about["steps"]:
            restore(checkpoint, model)
            model.num_timesteps = done
            model.set_random_seed((about["seed"] + done) % 2**32)  # not the same episodes again
            if isinstance(model, OffPolicyAlgorithm):
                model.learning_starts += done  # the replay buffer is filled afresh
        else:
            about |= yardsticks(problem, recipe)
        model.set_logger(configure(str(checkpoint.with_name("tensorboard")), ["tensorboard"]))
        watcher = _Watcher(problem, recipe, about, checkpoint, progress)
        try:
            interval = 1_000 if isinstance(model, OffPolicyAlgorithm) else 1  # episodes, or updates
            model.learn(recipe.steps - done, watcher, interval, reset_num_timesteps=False)
        finally:
            model.logger.close()
    agent = Learned(problem, export(model, problem, recipe, about))
    about["validation_questions"] = validate(agent, _FINAL_VALIDATION * recipe.validation_episodes)
    return export(model, problem, recipe, about)


class _Watcher(BaseCallback):
    def __init__(
        self,
        problem: Problem,
        recipe: Recipe,
        about: dict[str, Any],
        checkpoint: Path,
        progress: Callable[[int, int], None],
    ) -> None:
        super().__init__()
        self._problem, self._recipe, self._about = problem, recipe, about
        self._checkpoint, self._progress = checkpoint, progress
        self._started = time.thread_time() - about["seconds"]

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        done, steps = self.model.num_timesteps, self._recipe.steps
        self._progress(done, steps)
        if is_curve_point_due(self._about["steps"], done, steps):
            self._add_curve_point()
            save_checkpoint(self._checkpoint, self.model, self._about)

    def _on_training_end(self) -> None:
        self._add_curve_point()
        self._progress(self._recipe.steps, self._recipe.steps)

    def _add_curve_point(self) -> None:
        problem, about = self._problem, self._about
        agent = Learned(problem, export(self.model, problem, self._recipe, about))
        questions = validate(agent, self._recipe.validation_episodes)
        about["steps"] = self.model.num_timesteps
        about["seconds"] = round(time.thread_time() - self._started, 1)
        about["curve"].append({"steps": about["steps"], "questions": questions})
        self.logger.record("validation/questions", questions)
        self.logger.record("validation/plugin", about["plugin_questions"])
        self.logger.record("validation/lower_bound", about["lower_bound"])
        self.logger.dump(about["steps"])


def yardsticks(problem: Problem, recipe: Recipe) -> dict[str, float]:
    """What a learning curve is drawn against."""
    plugin = validate(on_items(Plugin, problem), recipe.validation_episodes)
    return {"plugin_questions": plugin, "lower_bound": mean_lower_bound(problem)}


def is_curve_point_due(last: int, done: int, steps: int) -> bool:
    """Whether the run has passed another mark of its curve since step ``last``."""
    return done * CURVE_POINTS // steps > last * CURVE_POINTS // steps


def validate(agent: Agent, episodes: int) -> float:
    played = simulate(agent.problem, chooser(agent), VALIDATION_SEED, range(episodes))
    return float(played.outcomes["questions"].mean())


@contextmanager
def exclusive_torch() -> Iterator[None]:
    """One thread: faster for networks this small, and the same result on any number of cores."""
    with _ONE_AT_A_TIME:
        threads, checks = torch.get_num_threads(), Distribution._validate_args  # noqa: SLF001
        torch.set_num_threads(1)
        Distribution.set_default_validate_args(False)  # costly, and run on every batch
        try:
            yield
        finally:
            torch.set_num_threads(threads)
            Distribution.set_default_validate_args(checks)
