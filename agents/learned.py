"""Trained policies, run in NumPy. A policy is a folder with policy.json and weights.npz."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import flatdim

from qenv.agents.base import Agent, DoesNotApply
from qenv.agents.corrections import warn_if_outdated
from qenv.engine.observations import observation_size
from qenv.errors import InputError
from qenv.fingerprint import FREE_FOR_AGENTS, difference, fingerprint
from qenv.problem import Problem
from qenv.support.arrays import Array, Floats
from qenv.support.checks import choice
from qenv.support.storage import (
    FilePath,
    damage_errors,
    encode_arrays,
    encode_document,
    read_arrays,
    read_document,
    write_atomically,
)
from qenv.view import View

ALGORITHMS = ("ppo", "dqn", "sac")
DESCRIPTION, WEIGHTS = "policy.json", "weights.npz"
SHIPPED = Path(__file__).with_name("policies")
_ACTIVATIONS: dict[str, Callable[[Array], Array]] = {  # each works in place
    "tanh": lambda x: np.tanh(x, out=x),
    "relu": lambda x: np.maximum(x, np.zeros_like(x), out=x),  # NumPy is slower with a scalar
}
ITEM_SCORES = ("cards", "features")  # outputs that score one item, of either kind of shortlist
_OUTPUTS = ("argmax", "clip", "tanh", *ITEM_SCORES)
# Settings in which a problem may differ from the one that a policy was trained on. The policy sees
# each statistic as a share of its bar, so it carries over to another δ or stopping rule.
_FREE = ("delta", "threshold", *FREE_FOR_AGENTS)


@dataclass(frozen=True, eq=False)
class Network:
    """A multilayer perceptron, and the description of how it was made and what it is for."""

    layers: Sequence[tuple[Floats, Floats]]  # weights [in, out] and biases
    description: Mapping[str, Any]

    def __call__(self, observations: Floats) -> Floats:
        # BLAS's rounding varies with the batch's size. In double precision it changes no action.
        return self.forward(np.asarray(observations, float))

    def forward(self, values: Floats) -> Floats:
        """The last layer's outputs, with no conversion of the inputs to double precision."""
        for weights, biases in self.layers[:-1]:
            values = values @ weights
            values += biases
            _ACTIVATIONS[self.description["activation"]](values)
        weights, biases = self.layers[-1]
        return np.asarray(values @ weights + biases)

    def check_size(self, inputs: int, outputs: int) -> None:
        """Raise ValueError unless the network has so many inputs and outputs."""
        ends = len(self.layers[0][0]), len(self.layers[-1][1])
        if ends != (inputs, outputs):
            raise ValueError(f"its network has {ends[0]} inputs and {ends[1]} outputs")

    def save(self, folder: Path) -> None:
        arrays: dict[str, Array] = {}
        for k, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{k}": weights, f"biases_{k}": biases}
        write_atomically(folder / WEIGHTS, encode_arrays(arrays))
        # Last, since it marks the folder as complete.
        write_atomically(folder / DESCRIPTION, encode_document("policy", self.description))

    @classmethod
    def load(cls, folder: Path) -> "Network":
        if not (folder / DESCRIPTION).is_file():
            raise InputError(f"{folder} holds no finished policy: it has no {DESCRIPTION}")
        description = read_document(folder / DESCRIPTION, "policy")
        with damage_errors(folder / DESCRIPTION):
            choice(f"activation in {folder / DESCRIPTION}", description["activation"], _ACTIVATIONS)
            choice(f"output in {folder / DESCRIPTION}", description["output"], _OUTPUTS)
            sizes = list(description["sizes"])
        arrays = read_arrays(folder / WEIGHTS)
        with damage_errors(folder / WEIGHTS):
            layers = [
                (arrays[f"weights_{k}"], arrays[f"biases_{k}"]) for k in range(len(sizes) - 1)
            ]
            for (weights, biases), shape in zip(layers, pairwise(sizes), strict=True):
                if (weights.shape, biases.shape) != (shape, shape[1:]):
                    raise ValueError(f"a layer has shape {weights.shape}, not {shape}")
                if not np.isfinite(weights + biases).all():
                    raise ValueError("a weight is not a finite number")
        return cls(layers, description)


class Learned(Agent):
    """Takes the trained network's best action."""

    def __init__(self, problem: Problem, network: Network, source: FilePath = "the policy") -> None:
        super().__init__(problem)
        with damage_errors(source):
            trained_on = network.description["problem"]
            if reason := difference(trained_on, fingerprint(problem), _FREE):
                raise DoesNotApply(
                    f"{source} was trained on {trained_on['name']} and does not fit this "
                    f"problem: {reason}"
                )
            network.check_size(observation_size(problem), flatdim(problem.questions.action_space()))
            warn_if_outdated(network.description, problem, source)
        self.network = network

    def act(self, view: View) -> Array:
        values, output = self.network(view.observation), self.network.description["output"]
        if output == "argmax":
            return self.problem.questions.choose_best(values, view.available)
        return (np.tanh(values) if output == "tanh" else values.clip(-1, 1)).astype(np.float32)


def shipped(algo: str, problem: Problem) -> Learned:
    """Load the policy of this algorithm that comes with qenv and fits the problem."""
    folders, given = sorted(SHIPPED.glob(f"*-{algo}")), fingerprint(problem)
    for folder in folders:
        if not difference(read_document(folder / DESCRIPTION, "policy")["problem"], given, _FREE):
            return Learned(problem, Network.load(folder))
    tasks = ", ".join(folder.name.removesuffix(f"-{algo}") for folder in folders)
    raise DoesNotApply(
        f"no shipped {algo} policy fits this problem (there is one for {tasks}, with their own "
        "questions, cuts and zone); train one with `qenv train` and give its folder as the agent"
    )
