# %% [markdown]
# # 1. The Gymnasium loop and a staircase
#
# You are an examiner. A candidate has an *ability* $p$ between −3 and 3, which you cannot see. Your
# job is to give one of three grades: below −1, from −1 to 1, or above 1. Those two boundaries are
# the *cuts*. You choose each question's *level* $x$, which is its difficulty, and the candidate
# answers rightly with chance
#
# $$h(x, p) = \frac{1}{1 + e^{-3 (p - x)}}.$$
#
# In reinforcement learning, the candidate is the *environment* and you are the *agent*. One test is
# an *episode*. The environment ends it as soon as the answers support a grade, with a chance of
# error of at most 10%. All that you control is what to ask. Each question has a *reward* of −1, so
# the best agent is the one that needs the fewest.
#
# An *action* is not a level. It is a whole number from 0 to 12 that picks one of 13 levels: action
# $k$ asks level $-3 + k/2$. So action 6 asks level 0.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import qenv

env = gym.make("qenv/Quick-v0", render_mode="ansi")
levels = np.array(qenv.task("Quick").levels)  # levels[action] is the level that it asks

# %% [markdown]
# ## The idea
#
# A question that is far too easy or far too hard tells you nothing, since you knew the answer
# beforehand. A *staircase* avoids such questions. It goes one step up after a right answer, and one
# step down after a wrong one. On average it moves by
#
# $$h \cdot (+1) + (1 - h) \cdot (-1) = 2h - 1$$
#
# steps. That is upward while $h > 1/2$, which means $x < p$, and downward while $x > p$. So the
# staircase is drawn to the candidate's ability, without ever estimating it.
#
# **Your part, 1.** Write the staircase. An answer is 1 if it was right, and 0 if it was wrong.


# %%
def staircase(action, answer):
    # Return the next action, from 0 to 12.
    raise NotImplementedError("Fill in this function.")


# %%
assert staircase(6, 1) == 7, "After a right answer to action 6, the next action should be 7."
assert staircase(6, 0) == 5, "After a wrong answer to action 6, the next action should be 5."
assert staircase(12, 1) == 12, "There is nothing above action 12: stay there."
assert staircase(0, 0) == 0, "There is nothing below action 0: stay there."

# %% [markdown]
# ## The loop
#
# Every Gymnasium environment is played with the same two calls. `env.reset(seed=seed)` starts an
# episode, here with a new candidate. `env.step(action)` asks a question, and returns five things:
#
# | value | meaning |
# |---|---|
# | `observation` | 27 numbers that sum up the test so far. Lesson 5 learns from them. |
# | `reward` | −1. |
# | `terminated` | True if the test has reached a grade. |
# | `truncated` | True if it was cut off without one, at the cap of 200 questions. |
# | `info` | A dict. `info["answer"]` is the answer. At the end it has the `grade` and `ability`. |
#
# **Your part, 2.** Play one episode. Start with action 6, and after each answer get the next action
# from `choose(action, answer)`. Stop when the episode is terminated or truncated.


# %%
def play(env, choose, seed):
    # Return a list of (action, answer) for every question, and the last info.
    raise NotImplementedError("Fill in this function.")


# %%
counted = gym.wrappers.RecordEpisodeStatistics(env)
history, info = play(counted, staircase, seed=1)
assert "grade" in info, "Keep asking until the episode has ended, and return the last info."
assert len(history) == counted.length_queue[-1], "Record every question, the last one too."
assert history[0][0] == 6, "Start with action 6, and record each action before you change it."
assert history[1][0] == staircase(*history[0]), "Get each next action from choose."
assert play(env, staircase, seed=1)[1]["ability"] == info["ability"], "Pass the seed to reset."
try:
    play(gym.make("qenv/Quick-v0", max_questions=2), staircase, seed=1)
    stops_at_the_cap = True
except gym.error.ResetNeeded:
    stops_at_the_cap = False
assert stops_at_the_cap, "Stop when the episode is truncated, too."

print(env.render())

# %% [markdown]
# That picture lists the levels that were asked, with their answers. Below them is how well each
# ability explains the answers, and how near each cut is to being settled.
#
# ## What happened
#
# Now compare the staircase with an agent that picks actions at random. The same seed gives the same
# candidate, so the two meet the same 2,000 people.

# %%
rng = np.random.default_rng(0)
agents = {"staircase": staircase, "random": lambda action, answer: rng.integers(13)}
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")

for name, choose in agents.items():
    episodes = [play(env, choose, seed) for seed in range(2_000)]
    lengths = np.array([len(history) for history, _ in episodes])
    half_width = 1.96 * lengths.std() / np.sqrt(len(lengths))  # of a 95% interval
    print(f"{name}: {lengths.mean():.1f} +/- {half_width:.1f} questions")
    abilities = [info["ability"] for _, info in episodes]
    right.plot(abilities, lengths, ".", markersize=3, alpha=0.4, label=name)
right.set(title="Every test", xlabel="ability", ylabel="questions", yscale="log")
right.legend(markerscale=3)

history, info = play(env, staircase, seed=3)
actions, answers = np.transpose(history)
turns = np.arange(1, len(history) + 1)
left.plot(turns, levels[actions], color="lightgrey")
left.plot(turns[answers == 1], levels[actions[answers == 1]], "o", label="right")
left.plot(turns[answers == 0], levels[actions[answers == 0]], "x", label="wrong")
left.axhline(info["ability"], color="black", linestyle="--", label="ability")
left.set(title="One test by the staircase", xlabel="question", ylabel="level")
left.legend()
plt.savefig("lesson_1.png")
plt.show()

# %% [markdown]
# ## Questions
#
# 1. Which candidates take the most questions, and why?
# 2. This task draws no candidate within 0.4 of a cut. What would happen to one who stood exactly on
#    a cut?
# 3. Does the random agent give more wrong grades than the staircase? Guess, and then count with
#    `info["decided"]` and `info["is_success"]`.
