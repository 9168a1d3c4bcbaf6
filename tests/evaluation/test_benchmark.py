"""The learning benchmark: its count of steps, its errors, its figures and its folder."""

import copy
import json
import multiprocessing
import pickle
import shutil
import threading
from contextlib import suppress
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from helpers import FIXTURES, ROOT, needs_torch, play
from scipy.stats import mannwhitneyu, trim_mean

import qenv
from qenv.agents import Agent
from qenv.evaluation import benchmark, score
from qenv.evaluation.findings.statistics import chance_of_beating
from qenv.evaluation.learning import suites, version_1
from qenv.evaluation.learning.learner_suites import FIRST
from qenv.training import learners

QUICK = {"tasks": "Quick", "steps": 50, "seeds": 1}

pytestmark = pytest.mark.usefixtures("few_episodes")


def spend(env, steps):
    env.reset()
    for _ in range(steps):
        if any(env.step(0)[2:4]):
            env.reset()


def constant(make_env, steps, seed, shift=0):
    """Learns nothing: each seed always asks a level of its own."""
    spend(make_env(), steps)
    return lambda observation: 4 + seed + shift


def idle(make_env, steps, seed):
    return "random"


def steps_used(learner, **options):
    return benchmark(learner, **QUICK | options)[0].tasks["Quick"].steps_used[0]


@pytest.mark.slow
def test_the_suite_is_the_pinned_one_and_needs_no_masks():
    assert FIRST.tasks == ("Quick", "TwoLevel", "Placement", "QuickMemory", "Transfer")
    (own,) = benchmark(idle, steps=1, seeds=2)
    assert (own.suite, own.score, tuple(own.tasks)) == (1, 0, FIRST.tasks)
    assert own.lookahead == pytest.approx(
        trim_mean(np.repeat([task.lookahead for task in own.tasks.values()], 2), 0.25)
    )
    for name in FIRST.tasks:
        env = qenv.QuestioningEnv(name)
        env.reset(seed=0)
        env.step(0)
        assert env.action_masks().all()


@pytest.mark.slow
def test_a_policy_is_scored_as_score_does():
    (own,) = benchmark(constant, tasks=["Quick", "QuickMemory"], steps=50, seeds=4)
    policies = [lambda observation, k=k: 4 + k for k in range(4)]
    (same,) = score({"same": dict.fromkeys(own.tasks, policies)})
    for name, task in own.tasks.items():
        assert task.score == pytest.approx(same.tasks[name].score)
        assert task.score_low < task.score < task.score_high
    assert own.score == pytest.approx(trim_mean([t.scores for t in own.tasks.values()], 0.25, None))
    assert own.tasks["Quick"].lookahead == score(["lookahead"])[0].tasks["Quick"].score


def test_every_environment_adds_to_one_count():
    def learn(make_env, steps, seed):
        env = make_env()
        spend(env, 1)
        spend(make_env().unwrapped, 2)
        spend(copy.deepcopy(env), 4)
        spend(gym.make("qenv/Paper-v0"), 8)
        thread = threading.Thread(target=lambda: spend(make_env(), 16))
        thread.start()
        thread.join()
        for envs in (make_env(num_envs=32), gym.vector.SyncVectorEnv([make_env] * 64)):
            envs.reset()
            envs.step(np.zeros(envs.num_envs, int))
        return "random"

    assert steps_used(learn) == 127


def test_a_vector_environments_restart_costs_nothing():
    asked = []

    def learn(make_env, steps, seed):
        envs = make_env(num_envs=5)
        envs.reset()
        asked.extend(-envs.step(np.full(5, 4))[1].sum() for _ in range(100))
        return "random"

    assert steps_used(learn) == sum(asked) < 500


def overrunning(extra, make_env, steps, seed):
    with suppress(Exception):  # which must not hide it
        spend(make_env(), steps + extra)
    return "random"


@pytest.mark.parametrize(("steps", "allowed"), [(50, 2_048), (30_000, 3_000)])
def test_an_overrun_of_more_than_a_rollout_is_an_error(steps, allowed):
    assert steps_used(partial(overrunning, allowed), steps=steps) == steps + allowed
    with pytest.raises(qenv.InputError, match=f"0, fails: it overran its budget of {steps:,} "):
        steps_used(partial(overrunning, allowed + 1), steps=steps)


def plans_with_an_environment(make_env, steps, seed):
    env = make_env()

    def policy(observation):
        with suppress(qenv.InputError):  # which must not hide the overrun
            spend(env, 5)
        return 6

    return policy


def crashes_at_seed_1(make_env, steps, seed):
    return 1 / (1 - seed) and "random"


def reading(name, make_env, steps, seed):
    class Peeks(Agent):
        def act(self, view):
            return np.full(len(getattr(view, name)), 6)

    return Peeks


@pytest.mark.parametrize(
    ("learner", "cause"),
    [
        (crashes_at_seed_1, r"seed 1, fails: ZeroDivisionError.*line \d+ of test_benchmark.py"),
        (lambda *_: None, "returned None"),
        (lambda *_: exit(0), "SystemExit"),
        (lambda *_: lambda observation: 13, "returns a policy that fails: .* from 0 to 12"),
        (lambda *_: "oracle", "told the ability"),
        (lambda *_: "lookahead", "only the observation"),
        (partial(reading, "posterior"), "reads view.posterior"),
        (partial(reading, "last_answer"), "reads view.last_answer"),
        (lambda make_env, *_: make_env().unwrapped.view().estimate, "reads view.estimate"),
        (lambda make_env, *_: pickle.dumps(make_env()), "make_env.num_envs=n"),
        (plans_with_an_environment, "overran"),
        (lambda observation: 3, "must be a function learn.make_env, steps, seed."),
        ("sac", "unknown learner"),
        ("mine.py", "as in mine:learn"),
        ([], "at least one learner"),
    ],
)
def test_a_failure_is_an_error_that_names_its_cause(learner, cause):
    with pytest.raises(qenv.InputError, match=cause):
        benchmark(learner, **QUICK | {"seeds": 2})


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_steps_cannot_be_taken_uncounted_in_a_forked_process():
    def learn(make_env, steps, seed):
        child = multiprocessing.get_context("fork").Process(target=spend, args=(make_env(), 1))
        child.start()
        child.join()
        codes.append(child.exitcode)
        return "random"

    codes = []
    assert (steps_used(learn), codes) == (0, [1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"steps": 0}, "steps must be a whole number"),
        ({"steps": "10"}, "steps must be a whole number"),
        ({"steps": []}, "at least one budget"),
        ({"seeds": 0}, "seeds must be a whole number"),
        ({"tasks": ["Bank"]}, "task of the learning benchmark"),
        ({"tasks": ["Plan"]}, "give --suite skills"),
        ({"suite": "skills"}, "Quick is in suite 1"),
        ({"suite": 2}, "unknown suite"),
    ],
)
def test_bad_options_are_refused_before_any_folder_is_made(options, cause, tmp_path):
    with pytest.raises(qenv.InputError, match=cause):
        benchmark(idle, out=tmp_path / "out", **QUICK | options)
    assert not (tmp_path / "out").exists()


def test_training_repeats_and_never_meets_the_scored_candidates():
    def learn(make_env, steps, seed):
        for env, given in (
            (make_env(), None),
            (make_env(), None),
            (make_env(), suites.SEEDS["Quick"]),
        ):
            env.reset(seed=given)
            for _ in range(30):
                while "ability" not in (info := env.step(6)[4]):
                    pass
                met.append(info["ability"])
                env.reset()
        return "random"

    met = []
    for _ in range(2):
        benchmark(learn, **QUICK | {"steps": 20_000})
    assert met[:90] == met[90:]
    assert len(set(met)) == 90
    scored = play(qenv.task("Quick"), "random", 10_000, suites.SEEDS["Quick"])["ability"]
    assert not set(met) & set(scored)


def test_the_chance_of_beating_is_mann_and_whitneys():
    first, second = np.random.default_rng(0).integers(5, size=(2, 3, 6)) * 1.0
    first += 1
    expected = np.mean(
        [mannwhitneyu(a, b).statistic / 36 for a, b in zip(first, second, strict=True)]
    )
    value, low, high = chance_of_beating(list(first), list(second))
    assert low < value == pytest.approx(expected)
    assert value < high
    assert chance_of_beating(list(second), list(first)).value == pytest.approx(1 - expected)


def test_a_benchmark_resumes_and_grows(tmp_path, caplog):
    def learn(make_env, steps, seed):
        calls.add((steps, seed))
        if seed == 2 and breaks.exists():
            raise KeyboardInterrupt
        return constant(make_env, steps, seed)

    calls, options = set(), {"tasks": "Quick", "steps": [10, 20], "seeds": 3}
    (breaks := tmp_path / "breaks").touch()
    with pytest.raises(KeyboardInterrupt):
        benchmark(learn, out=tmp_path, **options)
    calls.clear()
    breaks.unlink()
    told = []
    resumed = benchmark(learn, out=tmp_path, progress=lambda *done: told.append(done), **options)
    assert calls == {(10, 2), (20, 0), (20, 1), (20, 2)}
    assert told == [(k, 6) for k in range(2, 7)]
    assert "Reused 2 of 6 runs" in caplog.text
    assert [own.score for own in resumed] == [own.score for own in benchmark(learn, **options)]
    calls.clear()
    benchmark([learn, idle], out=tmp_path, **options | {"steps": 10})
    assert "Reused 3 of 6 runs" in caplog.text
    assert "Left out, but kept" in caplog.text


def test_a_changed_learner_or_a_damaged_or_foreign_folder_is_refused(tmp_path):
    benchmark({"mine": partial(constant, shift=1)}, out=tmp_path / "a", **QUICK)
    with pytest.raises(qenv.InputError, match="runs of mine, whose file or settings have changed"):
        benchmark({"mine": partial(constant, shift=2)}, out=tmp_path / "a", **QUICK)
    (run,) = (tmp_path / "a" / "runs").iterdir()
    run.write_text(run.read_text().replace('"mean_cost"', '"cost"'))
    with pytest.raises(qenv.InputError, match=f"{run.name} is damaged"):
        benchmark(idle, out=tmp_path / "a", **QUICK)
    qenv.evaluation.compare("Tiny", ["cut"], episodes=5, out=tmp_path / "b")
    with pytest.raises(qenv.InputError, match=r"already has report\.html"):
        benchmark(idle, out=tmp_path / "b", **QUICK)


@pytest.mark.parametrize(
    "edit",
    [
        *({"mean_cost": -1e6}, {"mean_cost": 201.0}, {"steps_used": 9_999}, {"seconds": -1.0}),
        *({"error_rate": 2}, {"undecided_rate": -1}, {"played": "well"}, {"curve": [[1, 0]]}),
    ],
)
def test_a_stored_run_that_cannot_have_happened_is_refused(edit, tmp_path):
    benchmark(idle, out=tmp_path, **QUICK)
    (file,) = (tmp_path / "runs").iterdir()
    stored = json.loads(file.read_text())
    file.write_text(json.dumps(stored | {"run": stored["run"] | edit}))
    with pytest.raises(qenv.InputError, match=f"{file.name} is damaged"):
        benchmark(idle, out=tmp_path, **QUICK)


def test_the_report_keeps_names_as_text(tmp_path):
    name = "<script>$\\x$/../a"
    results = benchmark({name: constant, "idle": idle}, out=tmp_path, **QUICK | {"seeds": 3})
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "The score leaves out TwoLevel" in page
    best, worst = (own.learner for own in sorted(results, key=lambda own: -own.score))
    assert f"<td>{results.chance_of_beating(best, worst).value:.2f} [" in page


@pytest.mark.slow
def test_the_command_gives_the_same_on_two_jobs(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_learner.py").write_text(
        "def learn(make_env, steps, seed):\n    print('training')\n    return lambda o: 5 + seed\n"
    )
    typed = "benchmark", "my_learner:learn", "--tasks", "Quick", "--steps", "10,1e2", "--seeds"
    alone, shared = (cli(*typed, "2", "--json", "--jobs", jobs).json() for jobs in "12")
    assert [own["steps"] for own in alone] == [10, 100]
    assert alone[0].keys() >= {"learner", "steps", "score", "score_low", "score_high", "tasks"}
    assert [own["score_low"] for own in alone] == [own["score_low"] for own in shared]
    shown = cli(*typed, "1").out
    assert "lookahead (yardstick)" in shown
    assert "One seed gives a learner no interval" in shown


def stored_in_version_1(tmp_path, monkeypatch):
    """Copy the fixture, take any learner for the one that made it, and return its runs."""
    shutil.copytree(FIXTURES / "benchmark-v1", tmp_path / "out")
    stored = [json.loads(path.read_text()) for path in sorted((tmp_path / "out/runs").iterdir())]
    monkeypatch.setattr(version_1, "digest_of", lambda _: stored[0]["digest"])
    monkeypatch.setattr("qenv.evaluation.benchmarking.package_versions", lambda *_: {})
    return [each["run"] for each in stored]


def test_benchmark_v1(tmp_path, monkeypatch):
    stored = stored_in_version_1(tmp_path, monkeypatch)
    options = QUICK | {"seeds": 3, "out": tmp_path / "out"}
    with pytest.warns(qenv.InputWarning, match="0.3.0 stored 2 runs of constant, with no curve"):
        (own,) = benchmark({"constant": idle}, **options)
    task = own.tasks["Quick"]
    assert task.mean_costs[:2] == [run["mean_cost"] for run in stored]
    assert (task.steps_used, task.error_rates[:2], task.error_rate) == (
        [50, 50, 0],
        [None] * 2,
        None,
    )
    assert "not recorded" in (tmp_path / "out/report.html").read_text("utf-8")
    monkeypatch.setattr(version_1, "digest_of", lambda _: "edited")
    with pytest.raises(qenv.InputError, match="have changed since"):
        benchmark({"constant": idle}, **options)


def test_version_1_still_digests_as_0_3_0_did():
    assert version_1.digest_of(partial(print, 1, rate=[0.5, "a"])) == "d53491e065fc3207"


@needs_torch
@pytest.mark.slow
def test_a_built_in_learners_runs_from_version_1_are_set_aside(tmp_path, monkeypatch):
    stored_in_version_1(tmp_path, monkeypatch)
    old = {path.name: path.read_bytes() for path in (tmp_path / "out/runs").iterdir()}
    with pytest.warns(qenv.InputWarning, match="corrected since qenv 0.3.0.* 2 old runs moved"):
        (own,) = benchmark({"constant": "a2c"}, **QUICK, out=tmp_path / "out")
    assert own.tasks["Quick"].steps_used == [160]
    assert {path.name: path.read_bytes() for path in (tmp_path / "out/superseded").iterdir()} == old


def test_the_first_suite_shows_its_baselines_its_mean_and_its_worst_task():
    results = benchmark(constant, tasks=["Quick", "TwoLevel"], steps=50, seeds=2)
    (own,), (_, rule, random) = results, results.baselines
    assert own.mean == pytest.approx(np.mean([task.scores for task in own.tasks.values()]))
    assert own.tasks[own.worst_task].score == min(task.score for task in own.tasks.values())
    assert (own.random, random.score, own.skills) == (0, 0, {})
    assert 0.8 < rule.score_low < own.rule == rule.score < own.lookahead
    assert own.tasks["Quick"].played == ["greedy"] * 2


@needs_torch
@pytest.mark.slow
@pytest.mark.parametrize("name", [*learners.ALGORITHMS, "dqn-default"])
def test_a_built_in_learner_keeps_to_its_budget_with_no_warning(name):
    results = benchmark(name, tasks="QuickMemory", steps=2_560, seeds=1)
    assert results[0].tasks["QuickMemory"].steps_used == [2_560]
    assert not results.notes


@needs_torch
@pytest.mark.slow
def test_the_example_is_short_and_learns(monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    assert len((ROOT / "examples" / "learner.py").read_text("utf-8").splitlines()) < 100
    untrained, trained = benchmark("learner:learn", tasks="Quick", steps=[1, 10_000], seeds=1)
    assert untrained.score < 0.2 < 0.6 < trained.score
