"""A researcher's program for 0.3.0, with the values and types that it got from that release.

It uses only what was public then. When it fails, mend qenv and leave the program as it is.
"""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import qenv
from qenv.evaluation import benchmark, compare, score

pytestmark = pytest.mark.filterwarnings("ignore::qenv.InputWarning")  # a release may add warnings


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A bank with partial credit, minutes and passages, and a quiz with a key."""
    monkeypatch.chdir(tmp_path)
    b, rng = np.linspace(-1, 1.3, 12), np.random.RandomState(0)
    items = {"id": [f"q{k}" for k in range(12)], "a": 2.5, "b1": b - 0.4, "b2": b + 0.4}
    items |= {"minutes": [1, 2, 3] * 4, "passage": ["whales", "bridges"] * 6}
    pd.DataFrame(items).to_csv("items.csv", index=False)
    is_right = rng.random((300, 12)) < 1 / (1 + np.exp(-1.8 * (rng.normal(size=(300, 1)) - b)))
    quiz = pd.DataFrame(np.where(is_right, "A", "B"), columns=items["id"])
    quiz.rename(index="s{}".format).rename_axis("student").to_csv("quiz.csv")
    yield
    plt.close("all")


def timed():
    options = {"cost": "minutes", "passages": "passage:5", "enemies": [["q4", "q6"]]}
    return qenv.task("Bank", bank="items.csv", model="GRM", cuts=[0], zone=0.5, **options)


def test_a_comparison_in_minutes_has_a_frame_and_a_plot():
    results = compare(timed(), ["cut", "random"], episodes=50)
    frame = results.to_frame().set_index("agent")
    assert frame["mean_cost"].tolist() == pytest.approx([14.48, 18.0])
    assert (frame.loc["cut", "cost_unit"], type(results.notes)) == ("minutes", tuple)
    assert isinstance(results.plot(), plt.Figure)


def test_a_live_exam_takes_scores_and_counts_minutes():
    exam = qenv.Exam(timed(), "cut", seed=0)
    while not exam.finished:
        exam.ask()
        exam.record(exam.max_score)
    assert (exam.grade, exam.spent, [answer for _, answer in exam.history]) == (1, 10.0, [2, 2, 2])


def test_a_quiz_is_scored_by_its_key_and_calibrated():
    responses = qenv.read_responses("quiz.csv", key=["A"] * 12, drop="q11")
    bank = qenv.calibrate(responses)
    assert (bank.b[0], bank.standard_errors["b"][0]) == pytest.approx((-1.009, 0.147), abs=1e-3)
    assert list(bank.to_frame()) == ["id", "a", "b", "se_a", "se_b", "answers"]
    assert "quiz.csv" in " ".join(responses.notes)
    bank.save("fitted.csv")
    assert qenv.read_bank("fitted.csv").b.tolist() == bank.b.tolist()


def test_the_new_tasks_step():
    totals = []
    for name in ("Survey", "Reading", "Transfer"):
        env = gym.make(f"qenv/{name}-v0")
        env.reset(seed=0)
        totals.append(sum(env.step(action)[1] for action in range(2)))
    assert totals == pytest.approx([-2.0, -12.0, -1.631], abs=1e-4)


def test_a_learner_is_benchmarked_and_an_agent_is_scored():
    def learn(make_env, steps, seed):
        envs = make_env(num_envs=steps)
        envs.reset(seed=seed)
        envs.step(envs.action_space.sample())
        return "random"

    (own,) = results = benchmark({"mine": learn}, tasks=["Quick"], steps=[10], seeds=2)
    assert (own.learner, own.score, own.tasks["Quick"].steps_used) == ("mine", 0, [10, 10])
    assert results.to_frame()["Quick"].tolist() == [0]
    scores = score({"mine": {"Quick": "staircase"}}, suite=2)
    assert isinstance(scores, list)
    assert scores.to_frame()["score"].tolist() == pytest.approx([0.849], abs=1e-3)
