# %% [markdown]
# # 2. Likelihood, and the cost of peeking
#
# In lesson 1 the environment decided when to stop. This lesson shows how. On the task Paper, a
# candidate of ability $p$ answers a question of level $x$ rightly with chance $h = p / (p + x)$,
# and the cuts between the grades are 4, 7 and 10. Here are 210 answers from a candidate of ability
# 5.5.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import qenv
from qenv.evaluation import compare

env = gym.make("qenv/Paper-v0")
env.reset(seed=0, options={"ability": 5.5})
levels = np.tile([3, 6, 9], 70)
infos = [env.step(level - 1)[4] for level in levels]  # on this task, action k asks level k + 1
answers = np.array([info["answer"] for info in infos])

# %% [markdown]
# ## The idea
#
# The *likelihood* $L(p)$ is the chance of exactly these answers, if the ability is $p$. Answers are
# independent, so it is a product, and its logarithm is a sum. With $y_t = 1$ for a right answer and
# $0$ for a wrong one,
#
# $$\log L(p) = \sum_t [y_t \log h(x_t, p) + (1 - y_t) \log (1 - h(x_t, p))].$$
#
# The *estimate* $\hat p$ is the ability with the highest likelihood. To give its grade, we must
# rule out every other grade. The likelihood has one peak, so the best that another grade can do is
# at one of the two cuts beside the estimate, $u$ and $v$. The evidence for our grade is
#
# $$\log L(\hat p) - \max(\log L(u), \log L(v)).$$
#
# This is the log of the *generalized likelihood ratio*, or GLR. Its unit is the *nat*: one nat
# means that the answers are $e \approx 2.7$ times as likely.
#
# **Your part, 1.** Write both. `levels` and `answers` are arrays with an entry for each question.


# %%
def log_likelihood(ability, levels, answers):
    # Return the sum of the logs of each answer's chance.
    raise NotImplementedError("Fill in this function.")


def glr(estimate, lower_cut, upper_cut):
    # Return the evidence in nats, from log_likelihood(..., levels, answers).
    raise NotImplementedError("Fill in this function.")


# %%
one = np.array([1])
assert np.isclose(log_likelihood(3, one, one), np.log(3 / 4)), "A right answer adds log(p/(p+x))."
assert np.isclose(log_likelihood(3, one, 0 * one), np.log(1 / 4)), "A wrong one adds log(x/(p+x))."
abilities = np.linspace(1, 13, 2_401)
curve = np.array([log_likelihood(p, levels, answers) for p in abilities])
estimate = abilities[curve.argmax()]
assert abs(estimate - infos[-1]["estimate"]) < 0.01, "Add up the terms of all the answers."
assert abs(glr(estimate, 4, 7) - infos[-1]["glr"]) < 0.01, "Subtract the likelier cut: the max."
print(f"estimate {estimate:.2f}, GLR {glr(estimate, 4, 7):.2f}")

# %% [markdown]
# ## When is the evidence enough?
#
# It is tempting to stop as soon as the usual one-sided test at the 5% level says that the ability
# is above a cut. But that test errs 5% of the time *at each look*, and we look after every answer.
#
# The likelihood ratio of two abilities that are fixed beforehand does not have this fault. Say that
# the candidate is exactly on the cut $u$, and fix some higher ability $q$. Each answer multiplies
# $L(q) / L(u)$ by a factor whose mean is
#
# $$h_u \frac{h_q}{h_u} + (1 - h_u) \frac{1 - h_q}{1 - h_u} = 1.$$
#
# So the ratio is like a gambler's wealth in a fair game, which starts at 1. If it had more than a
# chance $\delta$ of ever reaching $1 / \delta$, a gambler who stopped there would have a mean
# wealth above 1, and the game would not be fair. This is *Ville's inequality*. A test that waits
# for $1 / \delta$ errs with chance at most $\delta$, however often it looks.
#
# **Your part, 2.** `statistics` has a row for each candidate, and a column for each look.


# %%
def ever_crossed(statistics, bar):
    # For each look, return the share of rows that have reached the bar then or earlier.
    raise NotImplementedError("Fill in this function.")


# %%
shares = ever_crossed(np.array([[0, 2, 0], [0, 0, 1], [0, 0, 0], [0, 0, 0]]), 1)
assert np.shape(shares) == (3,), "Give one share for each look, which is each column."
assert np.allclose(shares, [0, 0.25, 0.5]), "A row that has reached the bar counts from then on."

# %% [markdown]
# ## What happened
#
# Take 2,000 candidates who are exactly on the cut at 4, and ask each 1,000 questions of level 4.
# Each answer is then a toss of a fair coin, and any claim that the ability is above 4 is an error.

# %%
looks = np.arange(1, 1_001)
rights = np.random.default_rng(0).integers(2, size=(2_000, len(looks))).cumsum(axis=1)
z_scores = (rights - looks / 2) / np.sqrt(looks / 4)
h_q = 5.5 / (5.5 + 4)
log_ratios = rights * np.log(h_q / 0.5) + (looks - rights) * np.log((1 - h_q) / 0.5)
errors = {
    "usual test": ever_crossed(z_scores, 1.645),
    "likelihood ratio": ever_crossed(log_ratios, np.log(1 / 0.05)),
}

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
left.plot(abilities, curve - curve.max())
for cut in (4, 7, 10):
    left.axvline(cut, color="grey")
left.axhline(-glr(estimate, 4, 7), color="black", linestyle="--", label="the likelier cut")
left.set(title="The 210 answers", xlabel="ability", ylabel="log-likelihood, less its peak")
left.set_ylim(-10, 0.5)
left.legend()
for name, shares in errors.items():
    half_width = 1.96 * np.sqrt(shares[-1] * (1 - shares[-1]) / len(rights))
    print(f"{name}: {shares[-1]:.1%} +/- {half_width:.1%} have erred after 1,000 looks")
    right.plot(looks, shares, label=name)
right.axhline(0.05, color="black", linestyle="--", label="the promise")
right.set(title="Peeking", xlabel="looks", ylabel="share that have erred", xscale="log")
right.legend()
plt.savefig("lesson_2.png")
plt.show()

# %% [markdown]
# qenv has both kinds of stopping rule. `ci` stops when a 95% interval fits inside one grade.
# `mixture`, the default, averages the likelihood ratio over many $q$. Try them near a cut.

# %%
for threshold in ("ci", "mixture"):
    problem = qenv.task("Paper", ability=4.2, threshold=threshold)
    (row,) = compare(problem, ["plugin"], episodes=500).rows
    print(
        f"{threshold}: wrong {row.error_rate:.1%} of the time "
        f"({row.error_rate_low:.1%} to {row.error_rate_high:.1%}), against a promise of 5%"
    )

# %% [markdown]
# ## Questions
#
# 1. Where would the usual test's curve end up, if we looked for ever?
# 2. We chose $q = 5.5$. Does the guarantee depend on that choice? Does anything?
# 3. Why can we not use the estimate $\hat p$ as $q$, and keep the bar $1 / \delta$?
