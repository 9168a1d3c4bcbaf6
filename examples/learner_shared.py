"""A learner for the Unseen tasks, with one network that all items share. From this folder, run

    qenv benchmark learner_shared:learn --suite skills --tasks Unseen --seeds 2

A plain network learns what each place in its training banks is worth, which is of no use in a new
bank. This one scores each item from its description alone. It trains just as learner.py does.
"""

import learner
import torch
from torch import nn

ITEMS, NUMBERS = 40, 6  # the observation ends with six numbers for each of the bank's items


class SharedNetwork(nn.Module):
    def __init__(self, inputs, outputs):
        super().__init__()
        self.state = nn.Linear(inputs - ITEMS * NUMBERS, 32)
        self.item = nn.Linear(NUMBERS, 32)
        self.score = nn.Linear(32, 1)
        self.is_critic = outputs == 1

    def forward(self, observations):
        state = self.state(observations[:, : -ITEMS * NUMBERS])  # [episode, unit]
        if self.is_critic:  # which needs no items
            return self.score(torch.tanh(state))
        items = self.item(observations[:, -ITEMS * NUMBERS :].unflatten(1, (ITEMS, NUMBERS)))
        return self.score(torch.relu(state[:, None] + items))[..., 0]  # [episode, item]


def learn(make_env, steps, seed):
    return learner.learn(make_env, steps, seed, network=SharedNetwork)
