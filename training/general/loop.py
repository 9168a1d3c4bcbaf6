"""The training loop for ``general``: at each tenth of the way it validates and saves."""

import time
from typing import Any

from torch import nn

from qenv.agents.general import General
from qenv.agents.learned import Network
from qenv.training.algorithms import as_network
from qenv.training.checkpoint import restore, save_checkpoint
from qenv.training.general.actor_critic import Learner
from qenv.training.general.curriculum import curriculum_for
from qenv.training.loop import TrainingRun, exclusive_torch, yardsticks


def learn(run: TrainingRun) -> Network:
    """Train the actor and the critic, from the checkpoint if the run has already begun."""
    problem, recipe, about, checkpoint, progress = run
    started, done = time.thread_time() - about["seconds"], about["steps"]
    seed = (about["seed"] + done) % 2**32
    with exclusive_torch():
        curriculum = curriculum_for(problem, recipe, seed)
        learner, output = Learner(curriculum, recipe, seed), curriculum.shape.output
        if done:
            restore(checkpoint, learner)
        else:
            about |= yardsticks(problem, recipe)
        while done < recipe.steps:
            progress(done, recipe.steps)
            done += learner.improve(1 - done / recipe.steps)
            if run.is_curve_point_due(done):
                agent = General(problem, _export(learner.actor, about, output))
                about["validation_questions"] = run.add_curve_point(agent, done, started)
                save_checkpoint(checkpoint, learner, about)
    progress(recipe.steps, recipe.steps)
    return _export(learner.actor, about, output)


def _export(actor: nn.Sequential, about: dict[str, Any], output: str) -> Network:
    return as_network(list(actor), about | {"activation": "relu", "output": output})
