# %% [markdown]
# # 3. The lower bound and the plug-in policy
#
# How few questions could any test need, even one that somehow knew what to ask? On the task
# TwoLevel, take a candidate of ability $p = 0$. To give the right grade, a test must rule out both
# neighbouring cuts, at −0.75 and 0.75.
#
# ## The idea
#
# Lesson 2 measured evidence by the log of a likelihood ratio. Against a cut $u$, a question of
# level $x$ adds $\log(h_p / h_u)$ if the answer is right, and $\log((1 - h_p) / (1 - h_u))$ if it
# is wrong. Here $h_p$ and $h_u$ are the chances of a right answer at the two abilities. The mean is
#
# $$f(x) = h_p \log \frac{h_p}{h_u} + (1 - h_p) \log \frac{1 - h_p}{1 - h_u}.$$
#
# This is the *Kullback-Leibler divergence*, written $\mathrm{kl}(h_p, h_u)$. We have two of them:
# $f_1$ against the lower cut, and $f_2$ against the upper.
#
# A test that errs with chance at most $\delta$ gives our grade with chance at least $1 - \delta$ at
# $p$, and at most $\delta$ just across a cut. The grade is worked out from the answers, so it
# cannot tell the two abilities apart better than the answers do. So the answers must hold, on
# average, at least $\mathrm{kl}(1 - \delta, \delta)$ nats against each cut.
#
# Say that the test asks $n$ questions, with a share $w(x)$ at level $x$. It then gathers
# $n \sum_x w(x) f_i(x)$ nats against cut $i$. The slower cut sets the pace, and so
#
# $$n \ge m^* \, \mathrm{kl}(1 - \delta, \delta), \qquad
# \frac{1}{m^*} = \max_w \min_i \sum_x w(x) f_i(x).$$
#
# There are only two constraints, so two levels are always enough to reach the maximum.

# %%
import matplotlib.pyplot as plt
import numpy as np

import qenv
from qenv.evaluation import compare

problem = qenv.task("TwoLevel", ability=0.0)
levels = np.array(problem.levels)

# %% [markdown]
# **Your part.** Write the divergence, so that it works on arrays. Then find $m^*$ by brute force.
# `f1` and `f2` have an entry for each level. Try every pair of levels, and every share $w$ of the
# questions for the first of the pair, in steps of 0.01.


# %%
def kl(q, r):
    # Solution: Return the mean evidence from an answer whose chance is q, against a chance of r.
    return q * np.log(q / r) + (1 - q) * np.log((1 - q) / (1 - r))
    # End


def m_star(f1, f2):
    # Solution: Return 1 over the highest, among pairs and shares, of the lower of the two rates.
    w = np.linspace(0, 1, 101)[:, None, None]
    rates = [w * f[:, None] + (1 - w) * f[None, :] for f in (f1, f2)]
    return 1 / np.minimum(*rates).max()
    # End


# %%
assert np.isclose(kl(0.5, 0.1), np.log(5 / 3)), "Weight each answer's log ratio by q or by 1 - q."
f1, f2 = (kl(problem.model(levels, 0.0), problem.model(levels, cut)) for cut in (-0.75, 0.75))
bound, yours = qenv.lower_bound(problem, 0.0), m_star(f1, f2)
assert not np.isclose(yours, 1 / bound.m_star), "That is the rate; m* is 1 over it."
assert not np.isclose(yours, bound.single_m_star), "That is the best single level: mix two."
assert yours > 0.999 * bound.m_star, "Too good: the slower of the two cuts sets the pace."
assert yours < 1.005 * bound.m_star, "Too slow: mix the two levels first, then take the minimum."
print(f"m* = {yours:.3f} at levels {bound.levels}; one level alone needs {bound.single_m_star:.3f}")

# %% [markdown]
# ## What happened
#
# The best levels depend on the ability, which a test does not know. The *plug-in* policy puts its
# estimate in place of the ability, and asks what would then be best. `plugin-single` does the same,
# but only with the best single level. How near do they come to the bound?

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
left.plot(levels, f1, ".-", label="$f_1$, against the lower cut")
left.plot(levels, f2, ".-", label="$f_2$, against the upper cut")
left.axhline(1 / yours, color="black", linestyle="--", label="the best mix, against each")
left.set(title="Evidence from one question", xlabel="level", ylabel="nats", xlim=(-2, 2))
left.set_ylim(0, 2.4)
left.legend()

deltas = (1e-2, 1e-6, 1e-24)
for agent in ("plugin", "plugin-single"):
    problems = [problem.replace(delta=delta) for delta in deltas]
    rows = compare(problems, [agent], episodes=2_000).rows
    ratios = np.array([row.mean_questions / row.lower_bound for row in rows])
    half_widths = [row.mean_questions_high / row.lower_bound for row in rows] - ratios
    for delta, ratio, half in zip(deltas, ratios, half_widths, strict=True):
        print(f"delta = {delta:g}: {agent} needs {ratio:.2f} +/- {half:.2f} times the bound")
    right.errorbar(-np.log(deltas), ratios, half_widths, marker="o", label=agent)
right.axhline(1, color="black", linestyle="--", label="the bound")
right.set(title="Nearing the bound", xlabel="log(1 / δ)", ylabel="questions over the bound")
right.legend()
plt.savefig("lesson_3.png")
plt.show()

# %% [markdown]
# ## Questions
#
# 1. From the left plot, why is a mix of two levels so much better here than any one level?
# 2. Why does `plugin` come nearer to the bound as $\delta$ shrinks? What does `plugin-single` near?
# 3. Repeat the left plot for the task Paper, at ability 5.5 with the cuts 4 and 7. Does a mix help?

# %% [markdown]
# ## Answers, for the teacher
#
# 1. The questions are steep, so the two curves hardly overlap. A level between the ability and one
#    cut tells much about that cut, and almost nothing about the other. The only level that serves
#    both is the ability itself, where the answer is a coin toss.
# 2. Finding roughly where the ability lies takes a few questions, whatever $\delta$ is, and so does
#    overshooting the bar. Waiting for the unluckier cut adds about $\sqrt{\log(1 / \delta)}$ more.
#    The bound grows like $\log(1 / \delta)$, so all these costs matter less and less.
#    `plugin-single` nears the ratio of the two values of $m^*$, about 1.56.
# 3. Hardly. Both curves are broad and peak near each other, so one level serves both cuts. The
#    paper proves that one level is optimal for that family of models, if any level may be asked.
