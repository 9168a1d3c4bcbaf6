"""A test designer's program for 0.2.0, with the values and types that it got from that release.

It uses only what was public then. When it fails, mend qenv and leave the program as it is.
"""

import copy
import json
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import data_equivalence

import qenv
from qenv.agents import Agent
from qenv.evaluation import compare, load_results, score

pytestmark = pytest.mark.filterwarnings("ignore::qenv.InputWarning")  # a release may add warnings


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A bank of 24 items in two areas, and a gradebook of 300 students."""
    monkeypatch.chdir(tmp_path)
    ids, b = [f"q{k}" for k in range(24)], np.linspace(-1, 1.3, 24)
    items = {"id": ids, "a": 1.8, "hardness": b, "area": ["algebra", "geometry"] * 12}
    pd.DataFrame(items).to_csv("items.csv", index=False)
    rng = np.random.RandomState(0)
    answers = rng.random((300, 24)) < 1 / (1 + np.exp(-1.8 * (rng.normal(size=(300, 1)) - b)))
    students = pd.Index([f"s{k}" for k in range(300)], name="student")
    pd.DataFrame(answers.astype(int), students, ids).to_csv("gradebook.csv")


def pass_or_fail(**options):
    bank = qenv.read_bank("items.csv", columns={"b": "hardness"})
    return qenv.Problem(bank, cuts=[0], zone=0.5, distribution="normal", **options)


def types(*values):
    return [type(value) for value in values]


def command(line):
    return json.loads(subprocess.check_output([sys.executable, "-m", "qenv", *line.split()]))


class Greedy(Agent):
    """Asks the item of its hand that leaves least evidence lacking after a right answer."""

    def act(self, view):
        lacking = view.lacking_after(view.hand)[:, :, 1, 0, 0]
        return view.hand[np.arange(len(view)), lacking.argmin(axis=1)]


def test_actions_are_sampled_with_the_infos_mask():
    env = qenv.PaddedInfo(gym.make("qenv/Mastery-v0", max_questions=3))
    _, info = env.reset(seed=0)
    assert (info["decided"], info["grade"], info["ability"]) == (False, -1, 0.0)
    for _ in range(3):
        *_, truncated, info = env.step(env.action_space.sample(mask=info["action_mask"]))
    mask = info["action_mask"]
    assert types(info, mask, truncated) == [dict, np.ndarray, bool]
    assert (mask.dtype, mask.shape, mask.sum(), truncated) == (np.int8, (300,), 297, True)
    assert json.loads(json.dumps(info, default=np.ndarray.tolist))["action_mask"] == mask.tolist()


def test_the_new_tasks_are_played():
    estimates = []
    for name, size in ("QuickMemory", 2), ("AnyBank", 207):
        env = gym.make(f"qenv/{name}-v0")
        env.reset(seed=2)
        observation, *_, info = [env.step(action) for action in (3, 9, 6, 5)][-1]
        assert (observation.dtype, observation.shape) == (np.float32, (size,))
        estimates.append(info["estimate"])
    assert estimates == pytest.approx([-1.047, -1.349], abs=1e-3)


def test_a_vector_environment_stands_in_for_gymnasiums():
    envs, sync = (gym.make_vec("qenv/Mastery-v0", 3, mode) for mode in (None, "sync"))
    assert data_equivalence(envs.reset(seed=5), sync.reset(seed=5))
    assert data_equivalence(envs.step(np.arange(3)), sync.step(np.arange(3)))
    # No subclass will do: yaml.safe_dump and torch.load refuse one, as data_equivalence does.
    assert data_equivalence(envs.np_random_seed, (5, 6, 7))
    assert isinstance(envs.np_random, tuple)
    assert not isinstance(envs.np_random, np.random.Generator)
    saved = copy.deepcopy(envs.np_random)
    assert [own.random() for own in saved] == [own.random() for own in sync.np_random]
    assert envs.np_random.random() == np.random.default_rng(5).random()
    envs.set_attr("group", ["a", "b", "c"])
    assert envs.get_attr("group") == ("a", "b", "c")
    assert [mask.sum() for mask in envs.call("action_masks")] == [299, 299, 299]


def test_a_gradebook_is_calibrated_and_replayed():
    responses = qenv.read_responses("gradebook.csv")
    assert (responses.examinees[:2], responses.items[:2]) == (("s0", "s1"), ("q0", "q1"))
    assert (responses.matrix().dtype, responses.matrix().shape) == (np.int8, (300, 24))
    bank = qenv.calibrate(responses, "2PL")
    assert isinstance(bank, qenv.Bank)
    assert (bank.a.mean(), bank.b[0], bank.b[-1]) == pytest.approx((1.70, -1.27, 1.45), abs=0.02)
    problem = qenv.Problem(bank, cuts=[0], zone=0.5, distribution="normal")
    (row,) = compare(problem, ["cut"], responses=responses, out="out").rows
    assert (row.episodes, row.folds) == (300, 5)
    assert (row.mean_questions, row.agreement) == pytest.approx((9.21, 0.99), rel=0.03)
    examinees = pd.read_csv("out/examinees.csv")
    assert examinees["examinee"].tolist() == list(responses.examinees)
    assert examinees["questions"].mean() == pytest.approx(row.mean_questions)


def test_an_exam_skips_an_item_and_takes_back_an_answer():
    exam = qenv.Exam(pass_or_fail(), "cut", seed=0)
    broken = exam.ask()
    exam.skip()
    first = exam.ask()
    exam.record(False)
    exam.undo()
    assert (exam.skipped, exam.history, exam.ask()) == ((broken,), (), first)
    exam.save("exam.json")
    exam = qenv.Exam.load("exam.json", pass_or_fail(), "cut")
    while not exam.finished:
        exam.record(exam.ask().level < 1)
    assert (broken.item, len(exam.history), exam.grade) == ("q10", 4, 1)
    assert types(exam.history, exam.decided, exam.estimate) == [tuple, bool, float]


def test_rules_and_limits_are_compared_and_the_results_are_kept():
    problems = [pass_or_fail(threshold="betting"), pass_or_fail(content="area")]
    results = compare(problems, {"cut": "cut", "mine": Greedy}, episodes=30, out="out")
    means = [row.mean_questions for row in results.rows]
    assert means == pytest.approx([7.133, 8.167, 7.9, 9.133], abs=1e-3)
    row = results.rows[2]
    assert row.content_due == {"algebra": 0.5, "geometry": 0.5}
    assert types(row.problem, row.longest_questions, row.exposure) == [str, int, dict]
    assert json.loads(json.dumps(row.as_dict()))["content_reached"] == row.content_reached
    assert load_results("out").rows == results.rows
    results.note = "first try"
    again = pickle.loads(pickle.dumps(results))
    assert (again.rows, again.note, repr(again)) == (results.rows, "first try", "<Results: 4 runs>")


def test_an_agent_is_scored():
    (own,) = score({"mine": {"TwoLevel": "fisher"}})
    played = own.tasks["TwoLevel"]
    assert (own.agent, own.suite, played.skipped) == ("mine", 1, None)
    assert (own.score, played.mean_questions) == pytest.approx((0.697, 25.92), rel=1e-2)
    assert json.loads(json.dumps(own.as_dict()))["tasks"]["TwoLevel"]["score"] == played.score


def test_the_commands_json_is_read():
    options = "--bank items.csv --columns b=hardness --cuts 0 --zone 0.5 --responses gradebook.csv"
    (row,) = command(f"compare {options} --agents cut --json")
    assert (row["bank"], row["episodes"], row["near_examinees"]) == ("items.csv", 300, 88)
    assert row["mean_questions"] == pytest.approx(8.697, abs=1e-3)
    assert types(row["cuts"], row["agreement"], row["exposure"]) == [list, float, dict]
