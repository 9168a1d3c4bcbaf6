"""The skill tasks: what an instance hides, what each task shows, and its page."""

import io
import re

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT, mean_questions, play
from scipy.special import expit

import qenv
from qenv.bank.shelf import BANK_SIZE, TRAITS
from qenv.problem import costs_of
from qenv.skills import SKILL_TASKS, SKILLS, skill_task

every_task = pytest.mark.parametrize("name", SKILL_TASKS)


@every_task
def test_an_instance_changes_the_questions_and_nothing_else(name):
    default, first, other = (
        gym.make(f"qenv/{name}-v0", **options) for options in ({}, {"instance": 0}, {"instance": 7})
    )
    assert (other.action_space, other.observation_space) == (
        first.action_space,
        first.observation_space,
    )
    levels = [env.unwrapped.problem.questions.difficulties for env in (default, first, other)]
    assert (levels[0] == levels[1]).all()
    assert np.mean(levels[1] == levels[2]) < 0.5
    envs = gym.make_vec(f"qenv/{name}-v0", 2, instance=7)
    assert envs.unwrapped.problem is other.unwrapped.problem
    if name not in SKILLS["Unseen"]:
        assert (first.reset(seed=0)[0] == other.reset(seed=0)[0]).all()


@pytest.mark.parametrize("name", ["CreditEasy", "ExploreEasy", "MemoryEasy", "PlanEasy"])
def test_over_instances_every_action_is_alike(name):
    """So no action is worth writing into a rule."""
    problems = [skill_task(name, 1_000 + k) for k in range(200)]
    traits = [[own.questions.difficulties for own in problems]]
    traits += [[own.bank.a for own in problems]] if problems[0].bank else []
    traits += [[costs_of(own).first for own in problems]] if problems[0].cost else []
    for values in np.array(traits):
        assert np.abs(values.mean(axis=0) - values.mean()).max() < 4.5 * values.std() / 200**0.5


@pytest.mark.parametrize(
    ("task", "instance", "cause"),
    [
        ("Quick", 1, "Quick has no instances"),
        (qenv.task("PlanEasy", delta=0.2), 1, "with the name of a skill task"),
        ("PlanEasy", -1, "instance must be a whole number"),
        ("PlanEasy", 0.5, "instance must be a whole number"),
    ],
)
def test_a_bad_instance_is_refused(task, instance, cause):
    with pytest.raises(qenv.InputError, match=cause):
        qenv.task(task, instance=instance)


def test_an_instance_goes_with_other_options_and_with_the_command(cli):
    problem = qenv.task("CreditEasy", instance=3, delta=0.01)
    assert (problem.delta, problem.levels) == (0.01, skill_task("CreditEasy", 3).levels)
    typed = "--task=CreditEasy", "--instance=3", "--delta=0.01", "--agents=random", "--episodes=50"
    (row,) = cli("compare", *typed, "--json").json()
    assert (
        row["mean_questions"]
        == qenv.evaluation.compare(problem, ["random"], episodes=50).rows[0].mean_questions
    )


@pytest.mark.parametrize("agent", ["plugin", "fisher", "lookahead", "kl", "fixed", "staircase"])
def test_an_agent_that_is_told_the_levels_does_as_well_when_they_are_shuffled(agent):
    shuffled = qenv.task("CreditMedium", instance=5)
    in_order = shuffled.replace(levels=sorted(shuffled.levels))
    lengths = [mean_questions(problem, agent, 500) for problem in (shuffled, in_order)]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.08)
    assert qenv.lower_bound(shuffled, 0.3).m_star == pytest.approx(
        qenv.lower_bound(in_order, 0.3).m_star
    )


@pytest.mark.parametrize("name", ["CreditMedium", "UnseenEasy"])
def test_a_live_exam_resumes_on_a_skill_task(name, tmp_path):
    exam = qenv.Exam(name, "fisher", seed=1)
    exam.ask(), exam.record(True), exam.save(tmp_path / "exam.json")
    assert qenv.Exam.load(tmp_path / "exam.json", name, "fisher").ask() == exam.ask()


def test_a_person_who_types_one_level_twice_gets_two_items(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("0\n0\nq\n"))
    shown = cli("play", "--task=UnseenEasy", "--seed=1", "--delta=1e-9").out
    assert len(re.findall("[✓✗]", re.findall("questions  .*", shown)[-1])) == 2


def test_memory_shows_only_the_last_action_and_its_answer():
    env = gym.make("qenv/MemoryHard-v0")
    assert not env.reset(seed=0)[0].any()
    for action in (0, 8, 3, 3, 5):
        observation, *_, info = env.step(action)
        assert observation.tolist() == [*np.eye(9)[action], 2 * info["answer"] - 1]


def test_on_unseen_an_action_asks_the_item_that_its_place_describes():
    env = qenv.QuestioningEnv("UnseenEasy", instance=2)
    shelf, banks = env.problem.bank, set()
    for seed in range(20):
        described = env.reset(seed=seed)[0][-BANK_SIZE * TRAITS :].reshape(BANK_SIZE, TRAITS)
        (item,) = np.flatnonzero((shelf.descriptions == described[seed]).all(axis=1))
        *_, info = env.step(seed)
        assert np.flatnonzero(info["action_mask"] == 0).tolist() == [seed]
        view, sign = env.view(), 2 * info["answer"] - 1
        chances = expit(sign * shelf.a[item] * (view.grid - shelf.b[item]))
        np.testing.assert_allclose(view.posterior[0], chances / chances.sum(), atol=1e-6)
        banks.add(item // BANK_SIZE)
    assert len(banks) > 10


def test_a_description_is_a_linear_mix_that_differs_between_instances():
    mixes = []
    for shelf in (skill_task("UnseenEasy", k).bank for k in range(2)):
        inputs = np.c_[shelf.descriptions, np.ones(len(shelf))]
        traits = np.c_[np.log(shelf.a), shelf.b]
        mixes.append(np.linalg.lstsq(inputs, traits, rcond=None)[0])
        np.testing.assert_allclose(inputs @ mixes[-1], traits, atol=0.01)
    assert np.abs(mixes[0] - mixes[1]).max() > 0.3


@pytest.mark.parametrize(
    ("name", "count"), [("UnseenEasy", 64), ("UnseenMedium", 2), ("UnseenHard", 1)]
)
def test_unseen_is_scored_on_banks_that_training_never_draws(name, count):
    def banks(problem):
        (row,) = qenv.evaluation.compare(problem, ["random"], episodes=1_000).rows
        return set(np.flatnonzero(list(row.exposure.values())) // BANK_SIZE)

    trained, scored = banks(skill_task(name, 1)), banks(skill_task(name, 1, for_scoring=True))
    assert (len(trained), len(scored), trained & scored) == (count, 64, set())


@pytest.mark.slow
@every_task
def test_the_guarantee_holds_and_the_reference_mostly_decides(name):
    problem = skill_task(name, 1_000)
    episodes = play(problem, "general" if problem.bank else "lookahead", 400)
    assert np.mean(episodes["decided"] & ~episodes["correct"]) <= problem.delta + 0.01
    assert episodes["decided"].mean() > 0.9


def test_the_table_of_tasks_is_true():
    page = (ROOT / "docs/reference/skills.md").read_text("utf-8")
    rows = re.findall(r"^\| (\w+(?:Easy|Medium|Hard)) \| (.*) \|$", page, re.MULTILINE)
    assert tuple(name for name, _ in rows) == SKILL_TASKS
    for name, cells in rows:
        env = qenv.QuestioningEnv(name)
        sizes = env.action_space.n, *env.observation_space.shape, len(env.problem.cuts) + 1
        stated = [float(cell.replace(",", "")) for cell in cells.split(" | ")[:5]]
        assert stated == [*sizes, env.problem.delta, env.problem.cap]
