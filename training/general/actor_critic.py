"""The actor-critic method that trains ``general``.

The critic values each answer to every shortlisted item. So each step gives the actor an advantage
for all the items, free of the noise of a sampled answer.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn

from qenv.questions import SHORTLIST
from qenv.training.general.curriculum import Curriculum
from qenv.training.general.practice import Practice
from qenv.training.recipe import Recipe


class Learner:
    """The actor, the critic, their optimiser, and the episodes that they practise on."""

    def __init__(self, curriculum: Curriculum, recipe: Recipe, seed: int) -> None:
        torch.manual_seed(seed)
        self._recipe, self._options = recipe, recipe.options
        self._curriculum, self._shape = curriculum, curriculum.shape
        inputs = self._shape.state_size + self._shape.item_size
        self.actor = _perceptron([inputs, *recipe.layers, 1], nn.ReLU)
        critic_layers = self._options["critic_layers"]
        self.critic = _perceptron([self._shape.critic_size, *critic_layers, 1], nn.SiLU)
        self.optimizer = torch.optim.Adam([*self.actor.parameters(), *self.critic.parameters()])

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
            values = self._cost_left(inputs[rows])
            critic_loss = (values - targets[rows]) ** 2 / (values.detach() + 2) ** 1.5
            self.optimizer.zero_grad()
            (actor_loss.mean() + critic_loss.mean()).backward()
            self.optimizer.step()
        self._curriculum.renew()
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
            [self._step(practice) for practice in self._curriculum.practices]
            for _ in range(self._options["n_steps"])
        ]
        observations, inputs, advantages, values, errors, ended = (
            torch.stack([torch.cat([each[k] for each in step]) for step in steps]) for k in range(6)
        )
        for t in reversed(range(len(steps) - 1)):  # TD(λ)
            errors[t] += self._options["td_lambda"] * errors[t + 1] * ~ended[t]
        columns = (
            observations,
            inputs,
            advantages,
            (values + errors).clamp(min=self._shape.least_cost),
        )
        return tuple(column.flatten(0, 1) for column in columns)

    def _step(self, practice: Practice) -> tuple[Tensor, ...]:
        """Ask one question in each episode.

        Returns the observations, the critic's inputs, each item's advantage, the critic's values,
        their TD errors, and which episodes ended.
        """
        situation = practice.situation()
        observation, own_costs, now, _, weights = map(torch.from_numpy, situation)
        later, goes_on = torch.zeros_like(weights), situation.weights > 0
        later.numpy()[goes_on] = self._cost_left(torch.from_numpy(situation.after[goes_on])).numpy()
        costs = own_costs + (weights * later).sum(dim=2)
        chances, value = self._scores(observation).softmax(dim=1), self._cost_left(now)
        expected = (chances * costs).sum(dim=1)
        most = self._shape.most_advantage
        advantages = (expected[:, None] - costs).clamp(-most, most)
        ended = practice.play(torch.multinomial(chances, 1)[:, 0].numpy())
        return observation, now, advantages, value, expected - value, torch.from_numpy(ended)

    def _scores(self, observations: Tensor) -> Tensor:
        """[episode, item]: the actor's logits."""
        size = self._shape.state_size
        state = observations[:, None, :size].expand(-1, SHORTLIST, -1)
        items = observations[:, size:].reshape(-1, SHORTLIST, self._shape.item_size)
        scores: Tensor = self.actor(torch.cat([state, items], dim=2))[..., 0]
        return scores * float(self._options["sharpness"])

    def _cost_left(self, inputs: Tensor) -> Tensor:
        """The critic's estimate: the least cost, plus exp(min(output + 2, 6))."""
        logs: Tensor = self.critic(inputs)[..., 0]
        return self._shape.least_cost + (logs + 2).clamp(max=6).exp()


def _perceptron(sizes: Sequence[int], activation: type[nn.Module]) -> nn.Sequential:
    layers = [part for ends in pairwise(sizes) for part in (nn.Linear(*ends), activation())]
    return nn.Sequential(*layers[:-1])
