# %% [markdown]
# # 7. A policy that works on a bank it never saw
#
# A real test draws on a *bank* of ready-made questions, called *items*, and each can be asked only
# once. A network with an output for each item learns that item 17 is good. On another bank, item 17
# is another item, and that knowledge is worth nothing.
#
# ## The idea
#
# Describe each item $i$ by some numbers $\phi_i$, its *features*. Score every item with the same
# weights $w$, and ask the best:
#
# $$a = \arg\max_i \; w \cdot \phi_i.$$
#
# If the items are shuffled, their scores are shuffled in the same way, so the same item is chosen.
# If there are more items, there are just more scores. So $w$ cannot hold anything about an item's
# name. It can only hold what *makes* an item good, and that carries over to any bank.
#
# With `observation="hand"`, the environment offers a shortlist of twelve items, and an action is a
# place on that list. The observation has 15 numbers about the test so far, and then 16 features for
# each item. Each lies between −1 and 1. The first two are:
#
# | feature | meaning |
# |---|---|
# | easiness | The chance of a right answer, stretched to run from −1 to 1. |
# | information | How much the answer should tell about the ability. |
#
# Then come seven for each of the two cuts that need most evidence. The *leading* side of a cut is
# the side on which the candidate more probably lies, and the *good* answer is the one that points
# to that side.
#
# | feature | meaning |
# |---|---|
# | chance of good | The chance of the good answer. |
# | gain | The evidence for the leading side that the good answer would add. |
# | loss | The evidence that the other answer would take away. |
# | settles | 1 if the good answer would settle the cut. |
# | upsets | 1 if the other answer would settle it the other way. |
# | power | How well the item shows the leading side, if that side is right. |
# | other power | How well it shows the other side, if that one is. |

# %%
import matplotlib.pyplot as plt
import numpy as np

import qenv
from qenv.agents import Agent
from qenv.evaluation import compare

STATE, ITEMS = 15, 12
FOR_A_CUT = ["chance of good", "gain", "loss", "settles", "upsets", "power", "other power"]
FEATURES = ["easiness", "information", *FOR_A_CUT, *(f"{name}, cut 2" for name in FOR_A_CUT)]

# %% [markdown]
# **Your part, 1.** Write the policy. `items` is indexed [episode, item, feature], and `weights` has
# a number for each feature.


# %%
def choose(items, weights):
    # For each episode, return the place of the item whose weighted sum is highest.
    raise NotImplementedError("Fill in this function.")


# %%
rng = np.random.default_rng(0)
items, weights = rng.normal(size=(50, ITEMS, len(FEATURES))), rng.normal(size=len(FEATURES))
chosen, order = np.asarray(choose(items, weights)), rng.permutation(ITEMS)
only_gain = np.array([name == "gain" for name in FEATURES], float)
assert chosen.shape == (50,), "Choose one item for each episode."
assert (order[choose(items[:, order], weights)] == chosen).all(), "The order must not matter."
assert (items[..., 3].argmax(1) == choose(items, only_gain)).all(), "Take the highest."

# %% [markdown]
# The *cross-entropy method* learns the weights from the reward alone, with no gradient. It draws 16
# sets of weights from a normal distribution, and lets each play. It then fits the distribution to
# the best four, and draws again. A little is added to the spread, so that the search never stops.
#
# **Your part, 2.** Write that refit. `tried` has a row for each set of weights, and `lengths` has
# the mean length of each one's tests.


# %%
def refit(tried, lengths):
    # Return the mean of the four best rows, and their standard deviation plus 0.2.
    raise NotImplementedError("Fill in this function.")


# %%
centre, spread = refit(np.array([[9.0, 9], [1, 5], [3, 5], [1, 5], [3, 5]]), np.arange(5.0)[::-1])
assert np.shape(centre) == (2,), "Give a mean for each weight, which is each column."
assert np.allclose(centre, [2, 5]), "The best rows are those with the shortest tests."
assert np.allclose(spread, [1.2, 0.2], atol=0.16), "Add 0.2 to each weight's standard deviation."

# %% [markdown]
# ## What happened
#
# One learner goes *by description*, and practises on a new bank in every episode. The other goes
# *by name*: it has a weight for each of the 300 items of one bank, and practises on that bank.


# %%
class ByDescription(Agent):
    def __init__(self, problem, weights):
        super().__init__(problem)
        self.weights = weights

    def act(self, view):
        items = view.observation[:, STATE:].reshape(-1, ITEMS, len(FEATURES))
        return choose(items, self.weights)


class ByName(ByDescription):
    def act(self, view):
        return np.where(view.available, self.weights, -np.inf).argmax(axis=1)


def learn(kind, problem, size, rounds):
    centre, spread = np.zeros(size), np.ones(size)
    for seed in range(1, rounds + 1):  # seed 0 is kept for the test
        tried = rng.normal(centre, spread, (16, size))
        agents = {str(k): kind(problem, own) for k, own in enumerate(tried)}
        rows = compare(problem, agents, episodes=200, seed=seed).rows
        centre, spread = refit(tried, np.array([row.mean_questions for row in rows]))
    return centre


home = qenv.task("Mastery", max_questions=30)  # a short cap makes practice quick
by_name = learn(ByName, home, 300, rounds=20)
by_description = learn(ByDescription, qenv.task("AnyBank", max_questions=30), 16, rounds=5)

# %% [markdown]
# Test both on Mastery's bank, and on the same items in another order. To be fair, each gets a
# random agent beside it: one picks from the whole bank, and one from the shortlist. `general`
# comes with qenv. It goes by description, with a small network in place of the weighted sum.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.4), layout="constrained")
bank, order = home.bank, rng.permutation(300)
shuffled = qenv.Bank(a=bank.a[order], b=bank.b[order], c=bank.c[order], scale=bank.scale)
for offset, name, model in ((-0.2, "its own bank", bank), (0.2, "shuffled", shuffled)):
    plain = qenv.task("Mastery").replace(model=model)
    listed = plain.replace(observation="hand")
    from_bank = {"random": "random", "by name": ByName(plain, by_name)}
    from_list = {
        "random of twelve": "random",
        "by description": ByDescription(listed, by_description),
        "general": "general",
    }
    rows = compare(plain, from_bank, episodes=4_000).rows
    rows += compare(listed, from_list, episodes=4_000).rows
    means = np.array([row.mean_questions for row in rows])
    half_widths = [row.mean_questions_high for row in rows] - means
    for row, half_width in zip(rows, half_widths, strict=True):
        print(f"{name}, {row.agent}: {row.mean_questions:.1f} +/- {half_width:.1f} questions")
    left.barh(np.arange(len(rows)) + offset, means, 0.4, xerr=half_widths, label=name)
left.set_yticks(range(len(rows)), [row.agent for row in rows])
left.set(title="The tests", xlabel="mean questions")
left.legend()
right.barh(FEATURES, by_description, color="grey")
right.set(title="The weights that were learned", xlabel="weight")
for axes in (left, right):
    axes.invert_yaxis()
plt.savefig("lesson_7.png")
plt.show()

# %% [markdown]
# ## Questions
#
# 1. What happens to each learner when the bank is shuffled, and why?
# 2. How much of the gain of going by description comes from learning, and how much from the
#    shortlist?
# 3. Which signs would you expect for the weights of *gain*, *loss* and *settles*? Can you trust
#    each learned weight by itself?
# 4. Why does the policy ignore the 15 numbers about the test so far? What could a network do with
#    them?
