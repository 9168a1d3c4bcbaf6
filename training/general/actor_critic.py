"""The actor-critic method that trains ``general``.

The critic values both answers to every shortlisted item. So each step gives the actor an advantage
for all the items, free of the noise of a sampled answer.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from qenv.engine.shortlist.description import ITEM_SIZE, STATE_SIZE
from qenv.problem import Problem
from qenv.questions import SHORTLIST
from qenv.training.general.practice import CRITIC_SIZE, Practice
from qenv.training.recipe import Recipe

_MOST_ADVANTAGE = 3.0  # in questions; a larger advantage is put down to the critic's error


class Learner:
    """The actor, the critic, their optimiser, and a batch of episodes for each problem."""

    def __init__(self, problems: Sequence[Problem], recipe: Recipe, seed: int) -> None:
        torch.manual_seed(seed)
        self._recipe, self._options = recipe, recipe.options
        self.actor = _perceptron([STATE_SIZE + ITEM_SIZE, *recipe.layers, 1], nn.ReLU)
        self.critic = _perceptron([CRITIC_SIZE, *self._options["critic_layers"], 1], nn.SiLU)
        self.optimizer = torch.optim.Adam([*self.actor.parameters(), *self.critic.parameters()])
        seeds = np.random.default_rng(seed).integers(2**62, size=len(problems)).tolist()
        self._practices = [
            Practice(problem, recipe.envs // len(problems), own)
            for problem, own in zip(problems, seeds, strict=True)
        ]

    def improve(self, remaining: float) -> int:
        """Play a few steps, learn from them, and return the number of questions asked.

        ``remaining`` is the share of the run still to come. The learning rate and the entropy's
        weight fall with it.
        """
        observations, inputs, advantages, targets = self._play()
        first, last = self._options["temperature"]
        temperature = last * (first / last) ** remaining
        self.optimizer.param_groups[0]["lr"] = self._recipe.learning_rate * remaining
        for rows in torch.split(torch.randperm(len(targets)), self._options["batch_size"]):
            logs = self._scores(observations[rows]).log_softmax(dim=1)
            actor_loss = (logs.exp() * (temperature * logs - advantages[rows])).sum(dim=1)
            # Squared error, weighted so that long tests do not drown the short ones.
            values = self._questions_left(inputs[rows])
            critic_loss = (values - targets[rows]) ** 2 / (values.detach() + 2) ** 1.5
            self.optimizer.zero_grad()
            (actor_loss.mean() + critic_loss.mean()).backward()
            self.optimizer.step()
        return len(targets)

    def get_parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name).state_dict() for name in ("actor", "critic", "optimizer")}

    def set_parameters(self, parameters: dict[str, Any]) -> None:
        for name, state in parameters.items():
            getattr(self, name).load_state_dict(state)

    @torch.no_grad()
    def _play(self) -> tuple[Tensor, ...]:
        """Play ``n_steps``. Return observations, the critic's inputs, advantages and targets."""
        steps = [
            [self._step(practice) for practice in self._practices]
            for _ in range(self._options["n_steps"])
        ]
        observations, inputs, advantages, values, errors, ended = (
            torch.stack([torch.cat([each[k] for each in step]) for step in steps]) for k in range(6)
        )
        for t in reversed(range(len(steps) - 1)):  # TD(λ)
            errors[t] += self._options["td_lambda"] * errors[t + 1] * ~ended[t]
        columns = observations, inputs, advantages, (values + errors).clamp(min=1)
        return tuple(column.flatten(0, 1) for column in columns)

    def _step(self, practice: Practice) -> tuple[Tensor, ...]:
        """Ask one question in each episode.

        Returns the observations, the critic's inputs, each item's advantage, the critic's values,
        their TD errors, and which episodes ended.
        """
        observation, now, after, weights = map(torch.from_numpy, practice.situation())
        costs = 1 + (weights * self._questions_left(after)).sum(dim=2)  # each question costs 1
        chances, value = self._scores(observation).softmax(dim=1), self._questions_left(now)
        expected = (chances * costs).sum(dim=1)
        advantages = (expected[:, None] - costs).clamp(-_MOST_ADVANTAGE, _MOST_ADVANTAGE)
        ended = practice.play(torch.multinomial(chances, 1)[:, 0].numpy())
        return observation, now, advantages, value, expected - value, torch.from_numpy(ended)

    def _scores(self, observations: Tensor) -> Tensor:
        """[episode, item]: the actor's logits."""
        state = observations[:, None, :STATE_SIZE].expand(-1, SHORTLIST, -1)
        items = observations[:, STATE_SIZE:].reshape(-1, SHORTLIST, ITEM_SIZE)
        scores: Tensor = self.actor(torch.cat([state, items], dim=2))[..., 0]
        return scores * float(self._options["sharpness"])

    def _questions_left(self, inputs: Tensor) -> Tensor:
        """The critic's estimate, 1 + exp(min(output + 2, 6))."""
        logs: Tensor = self.critic(inputs)[..., 0]
        return 1 + (logs + 2).clamp(max=6).exp()


def _perceptron(sizes: Sequence[int], activation: type[nn.Module]) -> nn.Sequential:
    layers = [part for ends in pairwise(sizes) for part in (nn.Linear(*ends), activation())]
    return nn.Sequential(*layers[:-1])
