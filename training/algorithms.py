"""Building a Stable-Baselines3 learner from a recipe, and taking its policy out as arrays."""

from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from qenv.agents.learned import Network
from qenv.problem import Problem, costs_of
from qenv.training.adapter import SB3VecEnv
from qenv.training.recipe import SUITED, Recipe

_LEARNERS: dict[str, Any] = {learner.__name__: learner for learner in (PPO, MaskablePPO, DQN, SAC)}
_ACTIVATIONS = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU}


def build(problem: Problem, recipe: Recipe, seed: int) -> BaseAlgorithm:
    """Build the recipe's Stable-Baselines3 learner, with its environments."""
    name = SUITED[problem.questions.kind].ppo if recipe.algo == "ppo" else recipe.algo.upper()
    costs = costs_of(problem)
    envs = SB3VecEnv(
        problem,
        recipe.envs,
        reward_scale=recipe.reward_scale / (costs.usual if costs else 1),
        shaping=recipe.shaping,
        gamma=recipe.gamma,
        full_infos=False,
    )
    model: BaseAlgorithm = _LEARNERS[name](
        "MlpPolicy",
        envs,
        learning_rate=LinearSchedule(recipe.learning_rate, 0.0, end_fraction=1.0),
        gamma=recipe.gamma,
        policy_kwargs={"net_arch": recipe.layers, "activation_fn": _ACTIVATIONS[recipe.activation]},
        seed=seed,
        device="cpu",
        **recipe.options,
    )
    return model


def export(
    model: BaseAlgorithm, problem: Problem, recipe: Recipe, about: dict[str, Any]
) -> Network:
    """Copy out the layers that choose the action, leaving the critic behind."""
    policy: Any = model.policy
    if recipe.algo == "dqn":
        modules, output = list(policy.q_net.q_net), "argmax"
    elif recipe.algo == "sac":
        modules, output = [*policy.actor.latent_pi, policy.actor.mu], "tanh"
    else:
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
        output = SUITED[problem.questions.kind].ppo_output
    return as_network(modules, about | {"activation": recipe.activation, "output": output})


def as_network(modules: list[Any], about: dict[str, Any]) -> Network:
    """Copy the linear layers among these torch modules into a ``Network``."""
    layers = [
        (module.weight.detach().numpy().T.copy(), module.bias.detach().numpy().copy())
        for module in modules
        if isinstance(module, torch.nn.Linear)
    ]
    sizes = [len(layers[0][0]), *(len(biases) for _, biases in layers)]
    return Network(layers, about | {"sizes": sizes})
