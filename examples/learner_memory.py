"""A learner for the Memory tasks: actor-critic with a GRU. From this folder, run

    qenv benchmark learner_memory:learn --suite skills --tasks Memory --seeds 2

It is learner.py with two changes. A *state* carries what the episode has shown so far, and each
update covers several steps, so that the gradient reaches back through that state.
"""

import torch
from learner import as_tensor
from torch import nn

from qenv.agents import Agent

ENVS, UNROLL, UNITS = 16, 8, 64
DISCOUNT, LEARNING_RATE, ENTROPY_WEIGHT = 0.9, 5e-3, 0.02


def learn(make_env, steps, seed, remembers=True):
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    envs = make_env(num_envs=ENVS)
    (size,), actions = envs.single_observation_space.shape, envs.single_action_space.n
    gru, actor, critic = nn.GRUCell(size, UNITS), nn.Linear(UNITS, actions), nn.Linear(UNITS, 1)
    optimizer = torch.optim.Adam(nn.ModuleList([gru, actor, critic]).parameters(), LEARNING_RATE)

    def advance(observations, states):
        is_under_way = observations.any(dim=1, keepdim=True)  # an episode starts with all zeros
        return gru(observations, states * is_under_way * remembers)

    states = advance(as_tensor(envs.reset(seed=seed * ENVS)[0]), torch.zeros(ENVS, UNITS))
    is_running, used = torch.ones(ENVS, dtype=torch.bool), 0
    while used < steps:
        loss, states = 0, states.detach()
        for _ in range(UNROLL):
            policy = torch.distributions.Categorical(logits=actor(states))
            chosen, values = policy.sample(), critic(states)[:, 0]
            after, rewards, terminated, truncated, _ = map(as_tensor, envs.step(chosen.numpy()))
            states = advance(after, states)
            later = critic(states)[:, 0].detach() * ~terminated
            advantages = (1 - DISCOUNT) * rewards + DISCOUNT * later - values
            actor_loss = -policy.log_prob(chosen) * advantages.detach() / (1 - DISCOUNT)
            losses = actor_loss - ENTROPY_WEIGHT * policy.entropy() + (10 * advantages) ** 2
            loss += (losses * is_running).mean()
            used += int(is_running.sum())
            is_running = ~(terminated | truncated)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()

    class Remembering(Agent):
        """Episodes are played side by side, so each one's state is kept under its number."""

        def __init__(self, problem):
            super().__init__(problem)
            self.states = {}

        @torch.no_grad()
        def logits(self, view):  # with this method, qenv can also sample the actions
            episodes, blank = view.episode.tolist(), torch.zeros(UNITS)
            before = torch.stack([self.states.get(episode, blank) for episode in episodes])
            after = advance(torch.as_tensor(view.observation), before)
            self.states = dict(zip(episodes, after, strict=True))
            return actor(after).numpy()

        def act(self, view):
            return self.logits(view).argmax(axis=1)

    return Remembering
