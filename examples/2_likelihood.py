# %% [markdown]
# # 2. Likelihood, the GLRT, and the cost of peeking
#
# On the Paper task, ability p answers level x rightly with chance p / (p + x), and the grades
# part at 4, 7 and 10. The generalized likelihood ratio (GLR) asks how much better the likeliest
# ability explains the answers than the nearest ability of another grade.

# %%
import gymnasium as gym
import numpy as np

import qenv
from qenv.evaluation import compare

env = gym.make("qenv/Paper-v0")
env.reset(seed=0, options={"ability": 5.5})
levels = np.tile([3, 6, 9], 70)
infos = [env.step(level - 1)[4] for level in levels]  # action k is level k + 1
answers = np.array([info["answer"] for info in infos])

# %% [markdown]
# **Your part.** Write the log-likelihood of an ability, then the GLR: the highest log-likelihood,
# less that of the likelier of the two cuts beside the estimate.


# %%
def log_likelihood(ability, levels, answers):
    # Return the sum of the logs of each answer's chance.
    raise NotImplementedError("Fill in this function.")


def glr(estimate, lower_cut, upper_cut):
    # Return the statistic, from log_likelihood(..., levels, answers).
    raise NotImplementedError("Fill in this function.")


# %%
one = np.array([1])
assert np.isclose(log_likelihood(3, one, one), np.log(3 / 4)), "A right answer adds log(p/(p+x))."
assert np.isclose(log_likelihood(3, one, 0 * one), np.log(1 / 4)), "A wrong one adds log(x/(p+x))."
estimate = max(np.linspace(1, 13, 2_401), key=lambda p: log_likelihood(p, levels, answers))
assert abs(estimate - infos[-1]["estimate"]) < 0.01, "Add up the terms of all the answers."
assert abs(glr(estimate, 4, 7) - infos[-1]["glr"]) < 0.01, "Subtract the likelier cut: the max."
print(f"estimate {estimate:.2f}, GLR {glr(estimate, 4, 7):.2f}")

# %% [markdown]
# When is the evidence enough? It is tempting to stop once a 95% interval fits inside one grade.
# But that interval misses 5% of the time *at each look*, and we look after every answer. The
# mixture rule's bar is set so that it is *ever* wrongly crossed with probability at most δ.

# %%
for threshold in ("ci", "mixture"):
    problem = qenv.task("Paper", ability=4.2, threshold=threshold)
    (row,) = compare(problem, ["plugin"], episodes=500).rows
    print(
        f"{threshold}: wrong {row.error_rate:.1%} of the time "
        f"({row.error_rate_low:.1%} to {row.error_rate_high:.1%}), against a promise of 5%"
    )
