"""The suite of skills: its instances, its figures, its curves and its ways of playing."""

import json
import shutil
from functools import partial

import numpy as np
import pytest
from helpers import FIXTURES, ROOT, needs_torch, play
from scipy import stats

import qenv
from qenv.agents import Agent
from qenv.agents.sampled import Sampled
from qenv.evaluation import benchmark
from qenv.evaluation.findings.summary import from_fields
from qenv.evaluation.learning import trial
from qenv.evaluation.learning.learner_suites import SUITES
from qenv.evaluation.learning.scores import scores_of, skill_of
from qenv.evaluation.learning.trial import Trial, TrialResult, episodes_for
from qenv.evaluation.report import learning_tables
from qenv.problem import costs_of
from qenv.skills import SKILL_TASKS, skill_task
from qenv.training.learners import ALGORITHMS

on_skills = partial(benchmark, suite="skills", tasks="CreditEasy", steps=1_000, seeds=1)


@pytest.fixture(autouse=True)
def few_episodes(monkeypatch):
    monkeypatch.setattr(trial, "SKILL_EPISODES", 200)


def idle(make_env, steps, seed):
    return "random"


def charged(problem, episodes):
    costs, unasked = costs_of(problem), (problem.cap - episodes["questions"]) * ~episodes["decided"]
    return np.mean(
        episodes["cost"] + costs.usual * unasked if costs else episodes["questions"] + unasked
    )


@pytest.mark.parametrize("name", ["MemoryEasy", "PlanEasy", "UnseenHard"])
def test_seed_k_trains_on_instance_k_and_is_measured_against_the_better_reference(name):
    def learn(make_env, steps, seed):
        assert make_env().unwrapped.problem is make_env(2).problem is qenv.task(name, instance=seed)
        return "random"

    task = on_skills(learn, tasks=name, seeds=2)[0].tasks[name]
    for seed in range(2):
        problem = skill_task(name, seed, for_scoring=True)
        played = partial(
            play, problem, episodes=200, seed=episodes_for(Trial("", name, 1, seed)).seed
        )
        told = ["lookahead", "general"] if problem.bank else ["lookahead"]
        own, best = played("random"), min(charged(problem, played(agent)) for agent in told)
        assert task.scores[seed] == pytest.approx(best / charged(problem, own))
        assert task.undecided_rates[seed] == np.mean(~own["decided"])
        assert task.error_rates[seed] == np.mean(own["decided"] & ~own["correct"])
    assert (task.random, task.error_rate) == pytest.approx((task.score, np.mean(task.error_rates)))


def test_no_two_runs_share_their_episodes():
    seeds = {episodes_for(Trial("", name, 1, k)).seed for name in SKILL_TASKS for k in range(1_100)}
    assert len(seeds) == 15 * 1_100


def test_the_score_is_the_mean_of_the_skills_with_students_interval_over_seeds():
    scores = {
        "CreditEasy": [0.9, 0.8, 1.0],
        "CreditHard": [0.2, 0.4, 0.3],
        "PlanEasy": [0.5, 0.7, 0.9],
    }
    others = {"lookahead": 12, "general": 10, "rule": 40, "random": 50}
    runs = []
    for name, own in scores.items():
        for seed, efficiency in enumerate(own):
            best = (10 if name == "PlanEasy" else 12) * (1 + seed)
            runs.append(TrialResult(Trial("mine", name, 10, seed), best / efficiency, 10, 1.0, ()))
            for baseline in SUITES["skills"].yardsticks([name], [seed]):
                runs.append(TrialResult(baseline, others[baseline.learner] * (1 + seed), 0, 0, ()))
    (own,), baselines = scores_of(runs, SUITES["skills"])

    def student(values):
        return pytest.approx((np.mean(values), *stats.ttest_1samp(values, 0).confidence_interval()))

    assert from_fields(own.tasks["CreditHard"], "score") == student([0.2, 0.4, 0.3])
    assert skill_of(own, "Credit") == student([0.55, 0.6, 0.65])
    assert from_fields(own, "score") == student([0.525, 0.65, 0.775])
    assert (own.rule, own.random, own.worst_task) == (
        pytest.approx(0.275),
        pytest.approx(0.22),
        "CreditHard",
    )
    rows = learning_tables.score_table([own], baselines)
    assert [row["Plan"][:4] for row in rows] == ["0.70", "0.25", "0.20"]
    assert learning_tables.task_table([own], baselines)[1]["mine, 10"] == "0.30 [0.05, 0.55]"


def test_one_call_gives_the_matrix_of_seeds_by_tasks():
    results = on_skills(idle, tasks="Memory", steps=[5, 10], seeds=2)
    (matrix,) = results.score_matrices().values()
    assert matrix.shape == (2, 3)
    assert matrix[1, 2] == results[1].tasks["MemoryHard"].scores[1]
    assert results.to_frame()["Memory_low"][0] == results[0].skills_low["Memory"]
    with pytest.raises(qenv.InputError, match="no runs of any learner with 7 steps"):
        results.score_matrices(7)


@pytest.mark.parametrize("name", ["CreditEasy", "PlanEasy"])
def test_the_environments_record_the_learning_curve(name):
    def learn(make_env, steps, seed):
        env, other = make_env(), qenv.QuestioningEnv("Paper")
        info, _ = env.reset()[1], other.reset(seed=0, options={"ability": 5.5})
        env.action_space.seed(0)
        for _ in range(steps - 100):
            _, reward, *ended, info = env.step(env.action_space.sample(info.get("action_mask")))
            log.append((-reward, any(ended)))
            info = env.reset()[1] if any(ended) else info
        for _ in range(100):  # these count as steps, but belong to no curve
            other.step(0)
        return "random"

    log = []
    task = on_skills(learn, tasks=name, steps=10_000)[0].tasks[name]
    ((steps, scores),), reference = (
        np.transpose(task.curves, (0, 2, 1)),
        task.score * task.mean_costs[0],
    )
    parts = np.array([*log, *[(0, 0)] * 100]).reshape(20, 500, 2).sum(axis=1)
    assert steps.tolist() == [*range(500, 10_000, 500), 9_900]
    assert reference / scores == pytest.approx(parts[:, 0] / parts[:, 1])


class Even(Agent):
    """Its best action is always the first, so it must be sampled."""

    def logits(self, view):
        return np.zeros(view.available.shape)

    def act(self, view):
        return self.logits(view).argmax(axis=1)


class Blurred(Even):
    """It only just prefers the level at the estimate, so it must be played greedily."""

    def logits(self, view):
        return -1e-3 * np.abs(self.problem.questions.menu - 4 * view.observation[:, :1])


def test_a_policy_plays_the_better_way_but_greedily_on_the_first_suite(tmp_path):
    policies = {"even": Even, "blurred": Blurred, "plain": lambda observation: 0}
    learners = {label: lambda *_, own=own: own for label, own in policies.items()}
    even, blurred, plain = (own.tasks["CreditEasy"] for own in on_skills(learners, out=tmp_path))
    assert [*even.played, *blurred.played, *plain.played] == ["sampled", "greedy", "greedy"]
    assert plain.score < even.score == pytest.approx(even.random, rel=0.2)
    assert blurred.score > 0.5
    assert "even 1 of 1; blurred 0 of 1" in (tmp_path / "report.html").read_text("utf-8")
    (first,) = benchmark(learners["even"], tasks="Quick", steps=1, seeds=1)
    assert (first.tasks["Quick"].played, first.score < 0) == (["greedy"], True)


def sampled_shares(policy, name):
    envs = qenv.QuestioningVectorEnv(name, 4_000)
    observations = envs.reset(seed=0)[0]
    actions = Sampled(qenv.agents.make_agent(policy, name)).act(envs.view())
    return np.bincount(actions, minlength=envs.single_action_space.n) / 4_000, observations[:1]


@needs_torch
@pytest.mark.slow
def test_sampling_draws_from_each_librarys_own_distribution():
    import torch
    from sb3_contrib import MaskablePPO, RecurrentPPO
    from stable_baselines3 import DQN, PPO

    env, chances = qenv.QuestioningEnv("MemoryEasy"), np.arange(1, 10) / 45
    layer = torch.nn.Linear(10, 9)
    models = [
        PPO("MlpPolicy", env),
        MaskablePPO("MlpPolicy", env),
        RecurrentPPO("MlpLstmPolicy", env),
    ]
    for model, last in [(layer, layer), *((own, own.policy.action_net) for own in models)]:
        last.weight.data[:], last.bias.data[:] = 0, torch.tensor(np.log(chances))
        np.testing.assert_allclose(sampled_shares(model, "MemoryEasy")[0], chances, atol=0.025)
    (dqn := DQN("MlpPolicy", env, buffer_size=1)).exploration_rate = 0.45
    shares, first = sampled_shares(dqn, "MemoryEasy")
    best = np.eye(9)[dqn.predict(first, deterministic=True)[0][0]]
    np.testing.assert_allclose(shares, 0.05 + 0.55 * best, atol=0.025)


def test_a_run_that_took_almost_no_steps_is_marked(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lazy.py").write_text(
        "def learn(make_env, steps, seed):\n    envs = make_env(9 + seed)\n    envs.reset()\n"
        "    envs.step(envs.action_space.sample())\n    return 'random'\n"
    )
    typed = "benchmark", "lazy:learn", "--suite=skills", "--tasks=Credit,MemoryEasy", "--steps=1e3"
    shown = cli(*typed, "--seeds=2", "--out=out").out
    assert "* lazy:learn took under 1% of its 1,000 steps in 4 of 8 runs" in shown
    assert "lazy:learn * " in shown
    assert "leaves out ExploreEasy" in shown
    (own,) = cli(*typed, "--seeds=2", "--out=out", "--json").json()
    assert (own["suite"], list(own["skills"])) == ("skills", ["Credit", "Memory"])
    assert own["tasks"]["CreditHard"]["idle"] == [True, False]
    assert 0 < own["tasks"]["CreditHard"]["undecided_rate"] < 1
    assert (tmp_path / "out/report.html").read_text("utf-8").count("<img") == 2


@pytest.mark.parametrize("agent", ["staircase", "fixed", "general"])
def test_a_learner_cannot_hand_in_an_agent_that_is_told_the_questions(agent):
    with pytest.raises(qenv.InputError, match="told the questions that the task hides"):
        on_skills(lambda *_: agent)


@pytest.mark.slow
def test_nothing_that_takes_no_steps_scores_well():
    results = benchmark(idle, suite="skills", seeds=1)
    assert (results[0].steps, tuple(results[0].tasks)) == (100_000, SKILL_TASKS)
    assert max(results[0].score, results[0].rule) < 0.35


def test_benchmark_v2(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES / "benchmark-v2", out := tmp_path / "out")
    runs = [json.loads(path.read_text())["run"] for path in sorted(out.glob("runs/*-1000-*"))]
    monkeypatch.setattr("qenv.evaluation.running.store.Store.has_changed", lambda *_: False)
    monkeypatch.setattr("qenv.evaluation.benchmarking.package_versions", lambda *_: {})
    task = on_skills({"mine": lambda *_: None}, seeds=2, out=out)[0].tasks["CreditEasy"]
    assert task.mean_costs == [run["mean_cost"] for run in runs]
    assert [len(curve) for curve in task.curves] == [len(run["curve"]) for run in runs] != [0, 0]
    assert task.played == ["sampled"] * 2
    with pytest.raises(qenv.InputError, match="holds suite skills"):
        benchmark(idle, out=out)


@needs_torch
@pytest.mark.slow
@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_built_in_learner_never_asks_a_used_item(name, monkeypatch):
    def step(self, actions):
        is_open.append(self.action_masks()[np.arange(self.num_envs), actions])
        return plain(self, actions)

    is_open, plain = [], qenv.QuestioningVectorEnv.step
    monkeypatch.setattr(qenv.QuestioningVectorEnv, "step", step)
    results = on_skills(name, tasks="PlanEasy", steps=2_560)
    assert (np.size(is_open), np.all(is_open), results.notes) == (2_560, True, ())


@needs_torch
@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "name"), [("learner_memory", "MemoryEasy"), ("learner_shared", "UnseenEasy")]
)
def test_an_example_is_short_and_learns(example, name, monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    assert len((ROOT / f"examples/{example}.py").read_text("utf-8").splitlines()) < 80
    results = on_skills(f"{example}:learn", tasks=name, steps=40_000)
    assert results[0].score > 1.3 * results[0].random
    assert not results.notes
