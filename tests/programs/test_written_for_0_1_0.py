"""A researcher's program for 0.1.0, with the values and types that it got from that release.

It uses only what was public then. When it fails, mend qenv and leave the program as it is.
"""

import dataclasses
import json
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import qenv
from qenv.agents import Agent, make_agent, solve_exactly
from qenv.evaluation import compare, load_results

pytestmark = pytest.mark.filterwarnings("ignore::qenv.InputWarning")  # a release may add warnings


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A bank of 40 items, and the answers of 30 examinees."""
    monkeypatch.chdir(tmp_path)
    ids, b = [f"q{k}" for k in range(40)], np.linspace(-1.5, 1.5, 40)
    pd.DataFrame({"id": ids, "a": 1.8, "b": b}).to_csv("items.csv", index=False)
    chances = 1 / (1 + np.exp(-1.8 * (np.linspace(-2, 2, 30)[:, None] - b)))
    answers = np.random.RandomState(0).random(chances.shape) < chances
    pd.DataFrame(answers.astype(int), columns=ids).to_csv("answers.csv", index=False)


def pass_or_fail():
    return qenv.Problem(qenv.read_bank("items.csv"), cuts=[0], zone=0.4, distribution="normal")


def types(*values):
    return [type(value) for value in values]


def command(line):
    return json.loads(subprocess.check_output([sys.executable, "-m", "qenv", *line.split()]))


class Nearest(Agent):
    def act(self, view):
        distances = np.abs(self.problem.bank.b - view.estimate[:, None])
        return np.where(view.available, distances, np.inf).argmin(axis=1)


def test_an_episode_is_played_and_logged_as_json():
    env = gym.make("qenv/Quick-v0", delta=0.01, render_mode="ansi")
    observation, info = env.reset(seed=0, options={"ability": 2.0})
    assert (observation.dtype, observation.shape) == (np.float32, (27,))
    assert env.action_space == gym.spaces.Discrete(13)
    assert info == {"answer": -1, "estimate": 0.0, "glr": 0.0}
    rewards, terminated, truncated = [], False, False
    while not (terminated or truncated):
        observation, reward, terminated, truncated, info = env.step(9)
        rewards.append(reward)
    assert types(reward, terminated, truncated, info, env.render()) == [
        float,
        bool,
        bool,
        dict,
        str,
    ]
    assert (sum(rewards), terminated) == (-4, True)
    assert json.loads(json.dumps(info)) == info
    assert (info["grade"], info["true_grade"], info["ability"]) == (2, 2, 2.0)
    assert types(info["answer"], info["estimate"], info["is_success"]) == [int, float, bool]
    assert type(env.unwrapped.np_random_seed + 1) is int


def test_a_vector_environment_is_played_by_an_agent():
    envs = gym.make_vec("qenv/Mastery-v0", 4, max_questions=5)
    agent = make_agent("cut", envs.problem)
    envs.reset(seed=3)
    for _ in range(5):
        observations, rewards, terminated, truncated, infos = envs.step(agent.act(envs.view()))
    assert (observations.dtype, observations.shape) == (np.float32, (4, 25))
    assert (rewards.dtype, terminated.dtype, infos["_grade"].dtype) == (float, bool, bool)
    assert truncated.tolist() == [True] * 4
    assert infos["estimate"] == pytest.approx([-0.205, -0.528, -0.528, 0.111], abs=1e-3)
    assert (envs.action_masks().dtype, envs.action_masks().shape) == (bool, (4, 300))


def test_a_vector_environments_generator_drives_exploration():
    envs, twin = gym.make_vec("qenv/Quick-v0", 2), np.random.default_rng(7)
    envs.np_random = np.random.default_rng(7)
    assert envs.np_random.integers(13, size=2).tolist() == twin.integers(13, size=2).tolist()
    rng = np.random.default_rng(envs.np_random)
    assert type(rng) is np.random.Generator
    assert [rng.random(), envs.np_random.random()] == twin.random(2).tolist()
    assert rng.bit_generator.state == twin.bit_generator.state


def test_the_bound_and_the_optimum_are_worked_out():
    bound = qenv.lower_bound("Paper", 5.5)
    assert (bound.m_star, bound.lower_bound) == pytest.approx((137.666, 364.815), rel=1e-4)
    assert json.loads(json.dumps(dataclasses.asdict(bound)))["ability"] == 5.5
    best = solve_exactly(qenv.task("Tiny")).mean_questions
    assert best == pytest.approx(2.37066, rel=1e-4)
    with pytest.raises(qenv.InputError, match="delta"):
        qenv.task("Quick", delta=2)


def test_files_are_read_and_replayed():
    problem = pass_or_fail()
    assert (problem.bank.ids[:2], problem.bank.b[0], problem.cuts) == (("q0", "q1"), -1.5, (0.0,))
    responses = qenv.read_responses("answers.csv", problem.bank)
    assert (len(responses), responses.examinees[0]) == (30, "1")
    assert responses.matrix().tolist() == pd.read_csv("answers.csv").to_numpy().tolist()
    (row,) = compare(problem, ["cut"], responses=responses).rows
    assert (row.episodes, row.mean_questions, row.agreement) == pytest.approx((30, 8.9, 28 / 30))


def test_an_exam_is_saved_and_finished_later():
    problem = pass_or_fail()
    exam = qenv.Exam(problem, Nearest(problem), seed=1)
    for _ in range(3):
        exam.record(exam.ask().level < 1)
    exam.save("exam.json")
    exam = qenv.Exam.load("exam.json", problem, Nearest(problem))
    while not exam.finished:
        exam.record(exam.ask().level < 1)
    question, correct = exam.history[1]
    assert (dataclasses.astuple(question), correct) == ((39, 1.5, "q39"), False)
    assert (len(exam.history), exam.grade, exam.ending) == (7, 1, "decided")
    assert types(exam.grade, exam.estimate, exam.decided) == [int, float, bool]


def test_agents_are_compared_and_the_results_are_kept():
    agents = {"plugin": "plugin", "mine": lambda observation: 6, "ppo": "ppo"}
    results = compare("Quick", agents, episodes=40, seed=1, out="out")
    plugin, mine, ppo = results.rows
    assert (plugin.mean_questions, mine.mean_questions) == pytest.approx((8.475, 69.45))
    assert ppo.mean_questions < mine.mean_questions
    assert types(results.rows, results.seeds, results.skipped) == [tuple, tuple, tuple]
    assert types(mine.cuts, mine.median_questions, mine.error_rate) == [tuple, int, float]
    assert json.loads(json.dumps(mine.as_dict()))["over_plugin"] == mine.over_plugin
    assert pd.DataFrame(results.episodes(1))["questions"].mean() == mine.mean_questions
    assert pd.read_csv("out/summary.csv")["agent"].tolist() == list(agents)
    for again in load_results("out"), pickle.loads(pickle.dumps(results)):
        assert again.rows == results.rows


def test_results_are_logged_as_a_dataclass():
    results = compare("Tiny", ["plugin", "random"], episodes=5)
    plain = dataclasses.asdict(results)
    logged = json.loads(json.dumps(plain, default=np.ndarray.tolist))
    assert list(logged) == ["_manifest", "_played", "_policies"]
    assert [run["agent"] for run in logged["_manifest"]["runs"]] == ["plugin", "random"]
    assert plain["_played"][1]["outcomes"].tolist() == results.episodes(1).tolist()
    assert dataclasses.replace(results).rows == results.rows
    assert {results: "kept"}[results] == "kept"


def test_the_commands_json_is_read():
    bound = command("bound --task Paper --ability 5.5 --json")
    assert (bound["m_star"], bound["levels"]) == (pytest.approx(137.666, rel=1e-4), [6.0])
    (row,) = command("compare --task Quick --agents plugin --episodes 40 --seed 1 --json")
    assert (row["agent"], row["cuts"], row["mean_questions"]) == ("plugin", [-1, 1], 8.475)
    assert types(row["episodes"], row["error_rate"], row["bank"]) == [int, float, type(None)]
