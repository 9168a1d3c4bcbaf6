# %% [markdown]
# # 4. Value iteration and Q-learning
#
# The task Tiny has three levels, one cut, and a cap of 12 questions. Its observation counts the
# right and wrong answers at each level, and says whether the cut is settled. That is all that
# matters about the past, so it is a *state*. There are only 8,311 states, which makes Tiny a finite
# *Markov decision process*, and lets us find the best policy of all.
#
# ## The idea
#
# Let $V(s)$ be the fewest questions that are needed from state $s$, on average. Whatever action $a$
# we choose, it costs one question, and its answer $y$ leads to a state $s'$. From there we can do
# no better than $V(s')$. So
#
# $$V(s) = \min_a Q(s, a), \qquad Q(s, a) = 1 + \sum_y P(y \mid s, a) \, V(s'),$$
#
# where $V$ is 0 once the test has ended. This is *Bellman's equation*. We count questions, so lower
# is better, and every "max" of the textbooks is a "min".
#
# *Value iteration* starts from $V = 0$ and applies the equation to every state, again and again.
# After $k$ such sweeps, $V$ is right wherever the cap is at most $k$ questions away.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import qenv
from qenv.agents import solve_exactly

mdp = solve_exactly(qenv.task("Tiny"))
# Both are indexed [state, action, answer]. A successor of −1 means that the episode has ended.
chances, successors = mdp.chances, mdp.successors

# %% [markdown]
# **Your part, 1.** Write one sweep. `values` has an extra last entry, which is always 0, so that
# `values[successors]` is right for the end too.


# %%
def sweep(values):
    # Solution: For each state, return the least over actions of 1 + the mean value afterwards.
    return (1 + (chances * values[successors]).sum(axis=2)).min(axis=1)
    # End


# %%
values = np.zeros(len(chances) + 1)
assert np.allclose(sweep(values), 1), "With nothing to come afterwards, each state costs 1."
for _ in range(12):
    values[:-1] = sweep(values)
assert np.isclose(values[0], mdp.mean_questions), "Weight by chances, then take the min."
print(f"the optimum is {values[0]:.3f} questions")

# %% [markdown]
# ## Learning without the chances
#
# *Q-learning* does not know $P$. But each question that it asks is a sample from $P$, so
# $1 + \min_b Q(s', b)$ is a noisy *target* whose mean is the right side of Bellman's equation. It
# moves its table a share $\alpha$ of the way there:
#
# $$Q(s, a) \leftarrow Q(s, a) + \alpha \, (1 + \min_b Q(s', b) - Q(s, a)).$$
#
# The *step size* $\alpha$ shrinks as an entry is visited more, so that the noise averages out.
#
# **Your part, 2.** Write that update. The state shows how many questions were asked, so here
# reaching the cap is an end like any other.


# %%
def updated(old, next_row, ended, step_size):
    """``old`` is Q(s, a), and ``next_row`` is an array of Q(s', b) for each action b."""
    # Solution: Return the new Q(s, a). If the episode has ended, the target is just 1.
    target = 1 + (0 if ended else min(next_row))
    return old + step_size * (target - old)
    # End


# %%
row = np.array([5.0, 2.0, 4.0])
assert np.isclose(updated(3.0, row, True, 1), 1), "At the end nothing follows, so the target is 1."
assert np.isclose(updated(0.0, row, False, 1), 3), "The target is 1 + the *least* of the next row."
assert np.isclose(updated(1.0, row, False, 0.3), 1.6), "Move step_size of the way to the target."

# %% [markdown]
# ## What happened
#
# The learner takes the action with the lowest $Q$, which is called *greedy*, but one time in five
# it explores at random. Now and then we measure the greedy policy's *regret*: the questions that it
# needs beyond the optimum. We know the chances, so that figure is exact, and needs no interval.


# %%
def regret_of(actions):
    """``actions`` has the policy's action for each state."""
    taken, costs = (np.arange(len(chances)), actions), np.zeros(len(values))
    for _ in range(12):
        costs[:-1] = 1 + (chances[taken] * costs[successors[taken]]).sum(axis=1)
    return costs[0] - values[0]


env, rng = gym.make("qenv/Tiny-v0"), np.random.default_rng(0)
index = {observation.tobytes(): state for state, observation in enumerate(mdp.observations)}
q, visits = np.zeros((len(chances) + 1, 3)), np.zeros((len(chances), 3))
checkpoints, regrets, beliefs = np.geomspace(100, 100_000, 61).round().astype(int).tolist(), [], []
env.reset(seed=0)
for episode in range(1, 100_001):
    state, ended = index[env.reset()[0].tobytes()], False
    while not ended:
        action = rng.integers(3) if rng.random() < 0.2 else q[state].argmin()
        observation, _, terminated, truncated, _ = env.step(action)
        ended = terminated or truncated
        following = -1 if ended else index[observation.tobytes()]
        visits[state, action] += 1
        step_size = visits[state, action] ** -0.7
        q[state, action] = updated(q[state, action], q[following], ended, step_size)
        state = following
    if episode in checkpoints:
        regrets.append(regret_of(q[:-1].argmin(axis=1)))
        beliefs.append(q[0].min())
    if episode in (100, 1_000, 10_000, 100_000):
        print(f"after {episode:,} episodes the regret is {regrets[-1]:.3f} questions")

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
left.plot(checkpoints, regrets, ".-")
left.set(title="The greedy policy", xlabel="episodes", ylabel="regret", xscale="log")
left.set_ylim(0)
right.plot(checkpoints, beliefs, ".-", label="the table's value of the start")
right.axhline(values[0], color="black", linestyle="--", label="the optimum")
right.set(title="What the learner believes", xlabel="episodes", ylabel="questions", xscale="log")
right.legend()
plt.savefig("lesson_4.png")
plt.show()

# %% [markdown]
# The regret does not fall steadily. More than once it rises after thousands of further episodes,
# and that is not a fault in your code. The right plot shows why. The table starts at 0, which is
# below every true cost, so its entries climb towards the truth from below. The good actions are
# taken most, so theirs climb fastest. A poor action that has been tried less has an entry that is
# both more hopeful and noisier. When it looks cheapest, the greedy policy switches to it, until the
# entry has caught up. Q-learning promises the optimum in the end, and not progress at every step.
#
# ## Questions
#
# 1. Why are 12 sweeps enough for value iteration?
# 2. The table's hopefulness causes the rises. What is it good for? Try starting it at 12, with its
#    last row left at 0.
# 3. Suppose that you had stopped at one episode count, and reported that regret. What would a
#    careful report add?
# 4. Why would a table not work on Quick, which has 13 levels and a cap of 200?

# %% [markdown]
# ## Answers, for the teacher
#
# 1. No test lasts more than 12 questions, and each sweep makes one more question's worth of values
#    exact, counting back from the end.
# 2. It makes the learner explore, since whatever it has not tried looks best. From 12, an entry
#    falls once its action is known to lead to an end. The learner then keeps to that action, and
#    only the random fifth of its actions can show it a better one.
# 3. The whole curve, and several seeds. Each regret is exact for its table, but the table is
#    random, and neighbouring checkpoints differ widely. Lessons 6 and 8 come back to this.
# 4. The counts of answers at 13 levels make far too many states to visit. A learner must
#    generalise from one state to others like it, as the network of lesson 5 does.
