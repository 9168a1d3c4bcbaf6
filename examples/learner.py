"""A learner to copy: actor-critic in plain torch. From this folder, run

    qenv benchmark learner:learn --suite skills --tasks CreditEasy --seeds 2

A learner is a function of three arguments, which returns its trained policy. The actor is the
policy. The critic estimates the reward still to come, so that it can tell the actor whether a
question went better or worse than expected. That difference is the *advantage*.
"""

import torch
from torch import nn

ENVS = 32  # episodes played side by side
DISCOUNT = 0.9
LEARNING_RATE = 5e-3
ENTROPY_WEIGHT = 0.02  # rewards the actor for keeping its choices open


def network(inputs, outputs):
    return nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, outputs))


def learn(make_env, steps, seed, network=network):
    """Train for so many steps, which are counted over all environments, and return the actor."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    envs = make_env(num_envs=ENVS)  # make_env() would give one Gymnasium environment
    (size,), actions = envs.single_observation_space.shape, envs.single_action_space.n
    actor, critic = network(size, actions), network(size, 1)
    optimizer = torch.optim.Adam([*actor.parameters(), *critic.parameters()], LEARNING_RATE)

    # Environment i gets the seed plus i, so runs need seeds that lie far enough apart.
    observations, infos = map(as_tensor, envs.reset(seed=seed * ENVS))  # [ENVS, size]
    is_running = torch.ones(ENVS, dtype=torch.bool)
    used = 0
    while used < steps:
        logits = actor(observations)
        if "action_mask" in infos:  # a bank's items can be asked only once
            logits = logits.masked_fill(as_tensor(infos["action_mask"]) == 0, -1e8)
        policy = torch.distributions.Categorical(logits=logits)
        chosen = policy.sample()  # [ENVS]
        after, rewards, terminated, truncated, infos = map(as_tensor, envs.step(chosen.numpy()))

        # Values are scaled by 1 − DISCOUNT, which keeps them between −1 and 0.
        with torch.no_grad():
            later = critic(after)[:, 0] * ~terminated  # nothing is to come after a decision
        advantages = (1 - DISCOUNT) * rewards + DISCOUNT * later - critic(observations)[:, 0]
        actor_loss = -policy.log_prob(chosen) * advantages.detach() / (1 - DISCOUNT)
        losses = actor_loss - ENTROPY_WEIGHT * policy.entropy() + advantages**2

        # The step after an episode's end only starts the next one. It asks no question, so it
        # costs none of the budget, and there is nothing to learn from it.
        optimizer.zero_grad()
        ((losses * is_running).sum() / ENVS).backward()
        optimizer.step()
        used += int(is_running.sum())
        observations, is_running = after, ~(terminated | truncated)

    return actor  # qenv takes a torch module's outputs for logits, and applies any mask


def as_tensor(value):
    """Turn an array into a tensor, and leave the dict of infos as it is."""
    return value if isinstance(value, dict) else torch.as_tensor(value)
