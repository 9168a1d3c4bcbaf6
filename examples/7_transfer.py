# %% [markdown]
# # 7. Why scoring items one at a time transfers
#
# A network with an output for each item learns that item 17 is good. On another bank, item 17 is
# another item. A network that looks at one item's description and gives it a score learns what
# *makes* an item good, and that holds on any bank of any size.
#
# With `observation="hand"`, the environment offers a shortlist of twelve items, and describes each
# by 16 numbers.

# %%
import numpy as np

import qenv
from qenv.agents import Agent
from qenv.evaluation import compare

STATE, ITEMS, FEATURES = 15, 12, 16


def items_in(observations):
    return observations[:, STATE:].reshape(-1, ITEMS, FEATURES)


# %% [markdown]
# **Your part.** `items` is [episode, item, feature], and `weights` has a number for each feature.
# Score every item with the same weights, and choose each episode's best.


# %%
def choose(items, weights):
    # Return for each episode, the place of the item whose weighted sum is highest.
    raise NotImplementedError("Fill in this function.")


# %%
rng = np.random.default_rng(0)
items, weights = rng.normal(size=(50, ITEMS, FEATURES)), rng.normal(size=FEATURES)
chosen, order = np.asarray(choose(items, weights)), rng.permutation(ITEMS)
assert chosen.shape == (50,), "Choose one item for each episode."
assert (order[choose(items[:, order], weights)] == chosen).all(), "The order must not matter."
assert (items[..., 3].argmax(1) == choose(items, np.eye(FEATURES)[3])).all(), "Take the highest."

# %% [markdown]
# Now learn on banks that are drawn afresh for each episode. The cross-entropy method needs only
# the reward: try some weights, keep the best, and try again around them. A second learner has a
# score for each item of one bank, and learns the same way.


# %%
class ByDescription(Agent):
    def __init__(self, problem, weights):
        super().__init__(problem)
        self.weights = weights

    def act(self, view):
        return choose(items_in(view.observation), self.weights)


class ByName(ByDescription):
    def act(self, view):
        return np.where(view.available, self.weights, -np.inf).argmax(axis=1)


def learn(kind, problem, size, rounds):
    centre, spread = np.zeros(size), np.ones(size)
    for seed in range(1, rounds + 1):  # seed 0 is kept for the test
        tried = rng.normal(centre, spread, (16, size))
        agents = {str(k): kind(problem, own) for k, own in enumerate(tried)}
        rows = compare(problem, agents, episodes=200, seed=seed).rows
        best = tried[np.argsort([row.mean_questions for row in rows])[:4]]
        centre, spread = best.mean(axis=0), best.std(axis=0) + 0.2
    return centre


home = qenv.task("Mastery", max_questions=30)  # a short cap makes practice quick
by_name = learn(ByName, home, 300, rounds=20)
by_description = learn(ByDescription, qenv.task("AnyBank", max_questions=30), FEATURES, rounds=5)

# %% [markdown]
# Test both on Mastery's bank, and on the same items in another order. The names mean nothing there.
# The descriptions were learned on neither bank, and serve on both. `general` is the same idea with
# a small network in place of the weighted sum.

# %%
bank, order = home.bank, rng.permutation(300)
shuffled = qenv.Bank(a=bank.a[order], b=bank.b[order], c=bank.c[order], scale=bank.scale)
for name, model in (("its own bank", bank), ("shuffled", shuffled)):
    plain = qenv.task("Mastery").replace(model=model)
    shortlisted = plain.replace(observation="hand")
    for problem, agents in (
        (plain, {"random": "random", "by name": ByName(plain, by_name)}),
        (
            shortlisted,
            {"by description": ByDescription(shortlisted, by_description), "general": "general"},
        ),
    ):
        for row in compare(problem, agents, episodes=4_000).rows:
            low, high = row.mean_questions_low, row.mean_questions_high
            print(f"{name}, {row.agent}: {low:.1f} to {high:.1f} questions")
