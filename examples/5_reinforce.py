# %% [markdown]
# # 5. The policy gradient
#
# Quick, the task of lesson 1, has too many states for a table. So let a neural network be the
# policy. It reads the observation $s$, and gives each action $a$ a chance $\pi_\theta(a \mid s)$,
# where $\theta$ stands for its weights. This lesson needs torch, which the `train` extra installs.
#
# ## The idea
#
# An episode's *return* $G$ is the sum of its rewards, which here is minus its length. We want to
# raise its mean, $J = \sum_\tau P_\theta(\tau) \, G(\tau)$, where $\tau$ runs over all possible
# episodes. Since $\nabla P = P \, \nabla \log P$,
#
# $$\nabla J = E[G \, \nabla \log P_\theta(\tau)].$$
#
# An episode's chance is a product of the policy's chances for the actions and the candidate's
# chances for the answers. Only the first depend on $\theta$. So we need not know the candidate:
#
# $$\nabla J = E\Big[\sum_t G \, \nabla \log \pi_\theta(a_t \mid s_t)\Big].$$
#
# This is the *policy gradient*, and following it is the algorithm REINFORCE. Two changes remove
# noise without moving the mean. Both rest on $\sum_a \pi \, \nabla \log \pi = \nabla 1 = 0$, which
# lets us subtract from $G$ anything that the action cannot affect:
#
# - Drop the rewards that came before step $t$. What is left is the *return to go*, $G_t$.
# - Subtract a *baseline* $b(s_t)$, which is a second network's guess at $G_t$.
#
# The difference $A_t = G_t - b(s_t)$ is the *advantage*. Each action is made likelier in proportion
# to how much better than expected things went after it.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np
import torch

from qenv.evaluation import compare

torch.set_num_threads(1)
envs = gym.make_vec("qenv/Quick-v0", num_envs=256)  # 256 episodes, played side by side

# %% [markdown]
# **Your part, 1.** Write the return to go. Most learners also *discount* it, by a factor $\gamma$
# for each step: $G_t = r_t + \gamma r_{t+1} + \gamma^2 r_{t+2} + \dots$ The tensor `rewards` has a
# row for each step and a column for each episode, with 0 after an episode's end.


# %%
def returns_to_go(rewards, gamma):
    # Return a new tensor of the same shape, which holds each G_t.
    raise NotImplementedError("Fill in this function.")


# %%
three = -torch.ones(3, 1)
plain, halved = (returns_to_go(three, gamma).flatten().tolist() for gamma in (1.0, 0.5))
assert three.sum() == -3, "Leave rewards as it was: work on a clone."
assert np.allclose(plain, [-3, -2, -1]), "Sum from each step onward."
assert np.isclose(halved[0], -1.75), "A reward k steps ahead counts gamma**k times."

# %% [markdown]
# **Your part, 2.** Write the policy gradient. An optimiser goes downhill on a *loss*, so we need a
# loss whose gradient points along $-\nabla J$. Its scale does not matter, so we average over the
# batch's $n$ steps:
#
# $$-\frac{1}{n} \sum_t A_t \log \pi_\theta(a_t \mid s_t).$$
#
# `logits` is the network's output, with a row for each step and a column for each action, and
# `logits.log_softmax(dim=1)` turns it into log chances. `actions` and `advantages` have an entry
# for each step. The advantages are only weights, so no gradient may flow into them.


# %%
def policy_loss(logits, actions, advantages):
    # Return the loss, as a tensor that holds one number.
    raise NotImplementedError("Fill in this function.")


# %%
logits, weights = torch.zeros(2, 2, requires_grad=True), torch.tensor([4.0, -8], requires_grad=True)
policy_loss(logits, torch.tensor([0, 1]), weights).backward()
assert logits.grad[0, 0] < 0, "A good action must become likelier as the loss falls: mind the sign."
assert weights.grad is None, "Detach the advantages, so that no gradient flows into them."
expected = torch.tensor([[-1.0, 1], [-2, 2]])
assert torch.allclose(logits.grad, expected), "Average advantage times the action's own log chance."

# %% [markdown]
# ## What happened
#
# The rest is plumbing: play a batch of episodes, take one step down your loss, and repeat.


# %%
def play(policy, batch):
    """Play one whole episode in each environment. Keeping the first to end would favour the short.

    Returns the observations, actions and rewards, each with a row for each step.
    """
    observation, _ = envs.reset(seed=batch * envs.num_envs)  # environment i adds i to the seed
    running, steps = np.ones(envs.num_envs, bool), []
    while running.any():
        observation = torch.as_tensor(observation)
        with torch.no_grad():
            action = torch.distributions.Categorical(logits=policy(observation)).sample()
        following, reward, terminated, truncated, _ = envs.step(action.numpy())
        steps.append((observation, action, torch.as_tensor(reward * running).float()))
        observation, running = following, running & ~(terminated | truncated)
    return [torch.stack(column) for column in zip(*steps, strict=True)]


def network(outputs):
    inputs = envs.single_observation_space.shape[0]
    return torch.nn.Sequential(
        torch.nn.Linear(inputs, 64), torch.nn.Tanh(), torch.nn.Linear(64, outputs)
    )


def reinforce(gamma, seed, updates=50):
    """Return the trained policy, and the mean length of each batch of episodes."""
    torch.manual_seed(seed)
    policy, baseline, curve = network(envs.single_action_space.n), network(1), []
    optimiser = torch.optim.Adam([*policy.parameters(), *baseline.parameters()], lr=0.01)
    for update in range(updates):
        observations, actions, rewards = play(policy, batch=(seed + 1) * updates + update)
        curve.append(-rewards.sum(dim=0).mean().item())
        asked = rewards != 0
        returns = returns_to_go(rewards, gamma)[asked].float() / 10  # networks like numbers near 1
        advantages = returns - baseline(observations[asked]).squeeze(1)
        scaled = advantages / advantages.detach().std()
        loss = policy_loss(policy(observations[asked]), actions[asked], scaled)
        optimiser.zero_grad()
        (loss + advantages.square().mean()).backward()  # the second term trains the baseline
        optimiser.step()
    return policy, curve


# %% [markdown]
# Train with no discount and with a heavy one, each from three seeds. Then test the policies on new
# candidates, beside lesson 1's staircase and lesson 3's plug-in.

# %%
figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
for gamma, colour in ((1.0, "C0"), (0.3, "C1")):
    for seed in range(3):
        policy, curve = reinforce(gamma, seed)
        axes.plot(curve, color=colour, label=None if seed else f"REINFORCE, γ = {gamma}")
        # Training never uses the first 50 batches.
        lengths = torch.cat([-play(policy, batch)[2].sum(dim=0) for batch in range(10)])
        half_width = 1.96 * lengths.std() / len(lengths) ** 0.5
        print(f"gamma = {gamma}, seed {seed}: {lengths.mean():.1f} +/- {half_width:.1f} questions")

rows = compare("Quick", ["staircase", "plugin"]).rows
for row in rows:
    half_width = row.mean_questions_high - row.mean_questions
    print(f"{row.agent}: {row.mean_questions:.1f} +/- {half_width:.1f} questions")
for row, style in zip(rows, ("--", ":"), strict=True):
    axes.axhline(row.mean_questions, color="black", linestyle=style, label=row.agent)
axes.set(title="Training", xlabel="update", ylabel="mean questions", ylim=(0, None))
axes.legend()
plt.savefig("lesson_5.png")
plt.show()

# %% [markdown]
# With no discount, REINFORCE learns a great deal. Yet after 12,800 tests it ends about level with
# the staircase, which you wrote in one line. A lucky seed does a little better, and `plugin` is
# still ahead. That is a common result, and the reason to draw a simple baseline on every learning
# curve. Lesson 6 has a task on which learning does win.
#
# ## Questions
#
# 1. What does the staircase know that REINFORCE had to learn?
# 2. With a discount, a test of $n$ questions returns $-(1 - \gamma^n) / (1 - \gamma)$. Why does
#    $\gamma = 0.3$ do worse? What would the usual $\gamma = 0.99$ do on tests of 1,000 questions?
# 3. Every return is negative. With no baseline, every action that is taken is made less likely. Why
#    would the policy still improve on average, and what would go wrong?
