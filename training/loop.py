"""The training loop: learn, and at each tenth of the way validate, log and save."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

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
from qenv.simulation import VALIDATION_SEED, simulate, spent_in
from qenv.support.progress import Progress
from qenv.training.algorithms import build, export
from qenv.training.checkpoint import restore, save_checkpoint
from qenv.training.recipe import Recipe

CURVE_POINTS = 10
# Multiplies the episodes of the last validation, on which the best of several seeds is chosen.
_FINAL_VALIDATION = 10
_ONE_AT_A_TIME = threading.Lock()  # the learners seed global generators


class TrainingRun(NamedTuple):
    """A training run in progress."""

    problem: Problem
    recipe: Recipe
    about: dict[str, Any]  # the policy's description, with the steps done and the curve so far
    checkpoint: Path
    progress: Progress  # is told the steps done and the steps due

    def is_curve_point_due(self, done: int) -> bool:
        """Whether another tenth of the run has been completed since the curve's last point."""
        last, steps = int(self.about["steps"]), self.recipe.steps
        return done * CURVE_POINTS // steps > last * CURVE_POINTS // steps

    def add_curve_point(self, agent: Agent, done: int, started: float) -> float:
        """Validate the agent, record the result in ``about``, and return its mean questions."""
        questions = validate(agent, self.recipe.validation_episodes)
        self.about.update(steps=done, seconds=round(time.thread_time() - started, 1))
        self.about["curve"].append({"steps": done, "questions": questions})
        return questions


def learn(run: TrainingRun) -> Network:
    """Train with Stable-Baselines3, from the checkpoint if the run has already begun."""
    problem, recipe, about, checkpoint, _ = run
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
        watcher = _Watcher(run)
        try:
            interval = 1_000 if isinstance(model, OffPolicyAlgorithm) else 1  # episodes, or updates
            model.learn(recipe.steps - done, watcher, interval, reset_num_timesteps=False)
        finally:
            model.logger.close()
    agent = Learned(problem, export(model, problem, recipe, about))
    about["validation_questions"] = validate(agent, _FINAL_VALIDATION * recipe.validation_episodes)
    return export(model, problem, recipe, about)


class _Watcher(BaseCallback):
    """Reports progress, and validates and saves at each point of the learning curve."""

    def __init__(self, run: TrainingRun) -> None:
        super().__init__()
        self._run, self._started = run, time.thread_time() - run.about["seconds"]

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        run, done = self._run, self.model.num_timesteps
        run.progress(done, run.recipe.steps)
        if run.is_curve_point_due(done):
            self._validate_and_log()
            save_checkpoint(run.checkpoint, self.model, run.about)

    def _on_training_end(self) -> None:
        self._validate_and_log()
        self._run.progress(self._run.recipe.steps, self._run.recipe.steps)

    def _validate_and_log(self) -> None:
        problem, recipe, about = self._run.problem, self._run.recipe, self._run.about
        agent = Learned(problem, export(self.model, problem, recipe, about))
        questions = self._run.add_curve_point(agent, self.model.num_timesteps, self._started)
        self.logger.record("validation/questions", questions)
        self.logger.record("validation/plugin", about["plugin_questions"])
        self.logger.record("validation/lower_bound", about["lower_bound"])
        self.logger.dump(about["steps"])


def yardsticks(problem: Problem, recipe: Recipe) -> dict[str, float]:
    """The reference lines of a learning curve: ``plugin``'s mean questions, and the lower bound."""
    plugin = validate(on_items(Plugin, problem), recipe.validation_episodes)
    return {"plugin_questions": plugin, "lower_bound": mean_lower_bound(problem)}


def validate(agent: Agent, episodes: int) -> float:
    """The agent's mean number of questions, or its mean cost, on the validation seed."""
    played = simulate(agent.problem, chooser(agent), VALIDATION_SEED, range(episodes))
    return float(spent_in(played.outcomes).mean())


@contextmanager
def exclusive_torch() -> Iterator[None]:
    """Run torch on one thread, for one training run at a time, and restore its settings after.

    One thread is faster for networks this small, and gives the same result on any number of cores.
    """
    with _ONE_AT_A_TIME:
        threads, checks = torch.get_num_threads(), Distribution._validate_args  # noqa: SLF001
        torch.set_num_threads(1)
        Distribution.set_default_validate_args(False)  # costly, and run on every batch
        try:
            yield
        finally:
            torch.set_num_threads(threads)
            Distribution.set_default_validate_args(checks)
