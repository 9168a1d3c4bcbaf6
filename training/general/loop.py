"""The training loop for ``general``: at each tenth of the way it validates and saves."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from torch import nn

from qenv.agents.general import General
from qenv.agents.learned import Network
from qenv.problem import Problem
from qenv.training.algorithms import as_network
from qenv.training.checkpoint import restore, save_checkpoint
from qenv.training.general.actor_critic import Learner
from qenv.training.loop import exclusive_torch, is_curve_point_due, validate, yardsticks
from qenv.training.recipe import Recipe


def learn(
    problem: Problem,
    recipe: Recipe,
    about: dict[str, Any],
    checkpoint: Path,
    progress: Callable[[int, int], None],
) -> Network:
    """Train from where ``about`` says that the run stands, and keep it up to date."""
    started, done = time.thread_time() - about["seconds"], about["steps"]
    problems = [
        problem.replace(**setting, threshold=rule)
        for setting in recipe.options["settings"]
        for rule in ("mixture", "betting")
    ]
    with exclusive_torch():
        learner = Learner(problems, recipe, (about["seed"] + done) % 2**32)
        if done:
            restore(checkpoint, learner)
        else:
            about |= yardsticks(problem, recipe)
        while done < recipe.steps:
            progress(done, recipe.steps)
            done += learner.improve(1 - done / recipe.steps)
            if is_curve_point_due(about["steps"], done, recipe.steps):
                agent = General(problem, _export(learner.actor, about))
                about["validation_questions"] = validate(agent, recipe.validation_episodes)
                about["steps"], about["seconds"] = done, round(time.thread_time() - started, 1)
                about["curve"].append({"steps": done, "questions": about["validation_questions"]})
                save_checkpoint(checkpoint, learner, about)
    progress(recipe.steps, recipe.steps)
    return _export(learner.actor, about)


def _export(actor: nn.Sequential, about: dict[str, Any]) -> Network:
    return as_network(list(actor), about | {"activation": "relu", "output": "cards"})
