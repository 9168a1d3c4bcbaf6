# %% [markdown]
# # 6. PPO against the plug-in, compared honestly
#
# REINFORCE takes one step for each batch of episodes, and then throws the batch away. *Proximal
# policy optimisation* (PPO) takes several. The batch was played by an older policy, so each
# action's advantage $A$ is weighted by how much likelier that action has become since:
# $\rho = \pi_\theta(a \mid s) / \pi_\text{old}(a \mid s)$. PPO raises the mean of
#
# $$\min(\rho A, \; \mathrm{clip}(\rho, 0.8, 1.2) \, A).$$
#
# At $\rho = 1$ its gradient is lesson 5's. Once an action's chance has moved by a fifth in the
# right direction, there is nothing more to gain, so the policy stays near the one that played.
#
# qenv can train PPO for you, with the `train` extra. Your job is to judge whether it beats `plugin`
# on the task TwoLevel. An honest comparison has new candidates, the same ones for both agents, an
# interval, more than one training seed, and a look at where the winner loses.
#
# ## The idea
#
# Let $X$ and $Y$ be the lengths of two agents' tests of the same candidate. A candidate near a cut
# is slow for both, so $X$ and $Y$ rise and fall together. The variance of their difference is
#
# $$\mathrm{Var}(X - Y) = \mathrm{Var}(X) + \mathrm{Var}(Y) - 2 \, \mathrm{Cov}(X, Y).$$
#
# With different candidates for each agent, the last term would be 0. Giving both the same ones,
# which is called *pairing*, takes away noise for free. The mean of $n$ differences has a *standard
# error* of their standard deviation over $\sqrt n$, and a 95% interval reaches 1.96 standard errors
# to each side.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import qenv
from qenv.evaluation import compare
from qenv.training import train

# %% [markdown]
# **Your part.** `ours` and `theirs` are arrays of lengths, and entry $i$ of each is for the same
# candidate.


# %%
def paired(ours, theirs):
    # Solution: Return the mean of ours - theirs, and the half-width of its 95% interval.
    differences = ours - theirs
    return differences.mean(), 1.96 * differences.std(ddof=1) / np.sqrt(len(differences))
    # End


# %%
varied = np.arange(100)
difference, half_width = paired(varied - 2, varied)
assert np.isclose(difference, -2), "The mean should be that of ours - theirs."
assert abs(half_width) < 1e-4, "Subtract first: what the two share is not noise."
_, half_width = paired(varied % 2, 0 * varied)
assert abs(half_width - 0.098) < 0.002, "A standard error is the standard deviation over sqrt(n)."

# %% [markdown]
# ## What happened
#
# Train three policies, which differ only in their seed. Then let each meet 5,000 new candidates.

# %%
scratch = tempfile.TemporaryDirectory()
agents = {"plugin": "plugin"}
for seed in range(3):
    folder = Path(scratch.name) / str(seed)
    agents[f"ppo {seed}"] = train("TwoLevel", folder, steps=500_000, seed=seed)


def against_plugin(problem, episodes):
    """Return each policy's paired difference from plugin, with its half-width."""
    results = compare(problem, agents, episodes=episodes)
    lengths = {name: results.episodes(k)["questions"] for k, name in enumerate(agents)}
    return {name: paired(lengths[name], lengths["plugin"]) for name in list(agents)[1:]}


overall = against_plugin("TwoLevel", 5_000)
for name, (difference, half_width) in overall.items():
    print(f"{name}: {difference:+.2f} +/- {half_width:.2f} questions")

# %% [markdown]
# Now look for a weakness. TwoLevel draws no candidate within 0.5 of a cut. PPO could learn that,
# while the plug-in was never told. There is a cut at 0.75, so try some candidates who are nearer.

# %%
abilities = (0.0, 0.25, 0.45, 0.55, 0.65)
by_ability = [against_plugin(qenv.task("TwoLevel", ability=p), 300) for p in abilities]
scratch.cleanup()

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
for name, (difference, half_width) in overall.items():
    left.errorbar(name, difference, half_width, marker="o", capsize=4)
    differences, half_widths = np.transpose([own[name] for own in by_ability])
    right.errorbar(abilities, differences, half_widths, marker="o", label=name)
    print(f"{name} at ability 0.65: {differences[-1]:+.0f} +/- {half_widths[-1]:.0f} questions")
left.set(title="The task's own candidates", ylabel="questions more than plugin", xlim=(-0.5, 2.5))
right.axvspan(0.25, 0.75, color="0.92", label="never met in training")
right.set(title="Nearer to the cut at 0.75", xlabel="ability")
right.legend()
for axes in (left, right):
    axes.axhline(0, color="black", linestyle="--")
plt.savefig("lesson_6.png")
plt.show()

# %% [markdown]
# ## Questions
#
# 1. Each interval on the left is narrow. Is it an interval for how good PPO is?
# 2. Suppose that you trained 20 seeds, and reported the best one's figure from this comparison.
#    What would be wrong?
# 3. Near the cut PPO is slow. Are its grades less safe there too?
# 4. Write the one sentence that you would put in a paper.

# %% [markdown]
# ## Answers, for the teacher
#
# 1. No. It is about one trained policy, and more episodes would shrink it to nothing. A claim about
#    the algorithm rests on the spread between seeds, and three seeds say little about that spread.
# 2. The best of 20 noisy figures is partly the luckiest. Choose the seed on one set of candidates,
#    and report it on another. Say how many seeds were tried.
# 3. No. The stopping rule's guarantee holds whatever is asked. But more tests can reach the cap,
#    and those end undecided, outside the guarantee.
# 4. For example: "On TwoLevel's own candidates, each of three PPO policies needed fewer questions
#    than the plug-in, but all three needed many more at an ability near a cut, which training never
#    showed them." A good answer gives the figures, and names both the seeds and the weakness.
