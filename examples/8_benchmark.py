# %% [markdown]
# # 8. Enter your own learner in the benchmark
#
# So far we have judged finished policies. But given enough practice, most good algorithms end with
# much the same policy. They differ far more in how fast they learn. `qenv benchmark` gives each a
# *budget* of questions to practise on, and scores the policy that comes back.
#
# ## The idea
#
# Tasks differ in length, so their means cannot simply be averaged. Let $n$ be a policy's mean
# length. Going from 40 questions to 20 should count as much as going from 20 to 10, so we take
# its logarithm. Then we shift and scale that, so that `random` gets 0 and `plugin` gets 1:
#
# $$\text{score} = \frac{\log n_\text{random} - \log n}
# {\log n_\text{random} - \log n_\text{plugin}}.$$
#
# A learner is random too, as lesson 4 showed, so it is trained from several seeds. One very bad
# seed can drag a mean a long way, and a median ignores all but one run. The benchmark takes a
# middle way, the *interquartile mean*: the mean of the middle half of the runs.
#
# ## Your learner
#
# A learner is a function `learn(make_env, steps, seed)`. It gets environments from `make_env()`,
# may take `steps` steps in all, and returns its policy. The simplest policy is a function from an
# observation to an action.
#
# Start with lesson 4's Q-learning, on a table that is small enough for Quick. The observation's
# first entry says where the ability probably lies, from −1 to 1. Cut that range into 13 bins, and
# call the bin the state. Learners in general get rewards and not costs, so now higher is better:
#
# $$Q(s, a) \leftarrow Q(s, a) + \alpha \, (r + \gamma \max_b Q(s', b) - Q(s, a)).$$
#
# **Your part.** Write the training loop, for exactly `steps` steps.
#
# - Start the table at 0, with a column for each of the `env.action_space.n` actions.
# - Take all your random numbers from `np.random.default_rng(seed)`, so that a run repeats.
# - Take the best action, but with chance `EXPLORING` a random one.
# - Use the step size $\alpha = k^{-0.7}$ on an entry's $k$-th visit, and $\gamma$ = `DISCOUNT`.
# - If the episode is terminated, nothing follows, so the target is just $r$. If it is only
#   truncated, the test could have gone on, so the target is the usual one.
# - After either kind of end, reset the environment.

# %%
import numpy as np

BINS, DISCOUNT, EXPLORING = 13, 0.8, 0.2


def state_of(observation):
    return min(int((observation[0] + 1) / 2 * BINS), BINS - 1)


def learn(make_env, steps, seed):
    # Learn a table Q, and return its greedy policy: a function of the observation.
    raise NotImplementedError("Fill in this function.")


# %%
import gymnasium as gym
import matplotlib.pyplot as plt

from qenv.evaluation import benchmark, compare

counted = gym.wrappers.RecordEpisodeStatistics(gym.make("qenv/Quick-v0"), buffer_length=20_000)
policy = learn(lambda: counted, 20_000, 1_000)
used = sum(counted.length_queue) + counted.episode_lengths
assert callable(policy), "Return the policy: a function from an observation to an action."
assert 19_000 < used <= 20_000, "Take as many steps as the budget allows, and no more."
(row,) = compare("Quick", [policy], episodes=500).rows
assert row.mean_questions < 15, "The policy has not learned. Rewards are best when highest."

# %% [markdown]
# ## What happened
#
# Run the benchmark on Quick, with three budgets and five seeds. Each of the 15 policies is scored
# on 10,000 candidates whom training never meets. The benchmark counts the steps itself.

# %%
results = benchmark({"mine": learn}, tasks=["Quick"], steps=[1_000, 5_000, 25_000], seeds=5)
for own in results:
    interval = f"{own.score_low:.2f} to {own.score_high:.2f}"
    seeds = ", ".join(f"{score:.2f}" for score in own.tasks["Quick"].scores)
    print(f"{own.steps} steps: score {own.score:.2f} ({interval}), from the seeds {seeds}")
results.plot().savefig("lesson_8.png")
plt.show()

# %% [markdown]
# The dashed line is `lookahead`, a planner that is given the chance of each answer. Your learner
# was not.
#
# ## Enter it
#
# Copy the cell that defines `learn` into a file called `mine.py`. Then, in that folder, run
#
#     qenv benchmark mine:learn --tasks Quick --steps 1000,5000 --seeds 3 --out results
#
# and open `results/report.html`. With the `train` extra, put `ppo` after `mine:learn` to race
# against it. Without `--tasks`, `--steps` and `--seeds`, you get the whole suite of five tasks,
# which takes much longer. That is the figure to set beside qenv's leaderboard.
#
# ## Questions
#
# 1. With the smallest budget the score may be below 0. How can a learned policy be worse than
#    random?
# 2. Why is the interval widest at the smaller budgets?
# 3. On the task QuickMemory, the observation is only the last action and its answer. On Transfer,
#    the actions are places on a shuffled shortlist. What would your learner do there?
# 4. You try 30 settings of `BINS` and `DISCOUNT`, and publish the best score. What is wrong?
