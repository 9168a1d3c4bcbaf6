"""Environments, agents and exams in the middle of their work, and how each goes on.

tests/fixtures/running-0.2.0.pickle.gz holds ``started()`` as 0.2.0 built it.
"""

import numpy as np

import qenv
from qenv.agents import make_agent

AGENTS = ("plugin", "lookahead", "kl", "fisher", "staircase", "general")


def started():
    bank = qenv.Bank(a=2, b=np.linspace(-2, 2, 16), labels={"area": "ab" * 8})
    on_bank = qenv.Problem(bank, cuts=[0], zone=0.3, threshold="betting", content="area")
    problems = qenv.task("Quick", delta=1e-4), on_bank, on_bank.replace(observation="hand")
    pairs = [(problems[0], "lookahead"), (problems[2], "cut"), *((on_bank, a) for a in AGENTS)]
    running = []
    for problem, name in pairs:
        agent = make_agent(name, problem)
        env, envs = qenv.QuestioningEnv(problem), qenv.QuestioningVectorEnv(problem, 2)
        env.reset(seed=0)
        envs.reset(seed=0)
        running.append((agent, env, envs, qenv.Exam(problem, agent, seed=0)))
        go_on(*running[-1])
    return running


def go_on(agent, env, envs, exam):
    """Take one more step of each, and return what it shows."""
    exam.ask()
    exam.record(len(exam.history) % 2)
    observation = env.step(agent.act(env.view())[0])[0]
    return np.r_[observation, envs.step(agent.act(envs.view()))[0].ravel(), exam.estimate]
