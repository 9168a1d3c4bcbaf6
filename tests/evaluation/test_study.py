"""Studies: their files, their folders, and the same results however they are run."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from importlib.util import find_spec

import pandas as pd
import psutil
import pytest
from helpers import FIXED_TASKS, FIXTURES, ROOT, bank_problem, needs_torch, quietly, random_bank

import qenv
from qenv.agents import AGENTS
from qenv.evaluation import benchmark, compare, load_results, run_study
from qenv.evaluation.running.pools import open_pool
from qenv.evaluation.study_file import read_study
from qenv.rules import RULES
from qenv.support.storage import holding

pytestmark = pytest.mark.slow

STUDY = """
tasks = ["Quick", "Tiny"]
agents = ["plugin", "random", "optimal"]
deltas = [0.1, 0.05]
episodes = 300
"""
LONG = 'tasks = ["Quick"]\nagents = ["plugin", "random"]\nepisodes = 150_000\n'


@pytest.fixture
def write(tmp_path):
    def study(text, name="study.toml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return study


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_grid_is_run_stored_and_read_back(write, tmp_path):
    results = run_study(write(STUDY), tmp_path / "out")
    assert [(r.task, r.delta) for r in results.rows if r.agent == "optimal"] == [
        ("Tiny", 0.1),
        ("Tiny", 0.05),
    ]
    assert len(results.rows) == 10
    assert "optimal on Quick" in results.skipped[0]
    assert load_results(tmp_path / "out").rows == results.rows
    assert results.rows[1] == compare("Quick", ["plugin", "random"], episodes=300).rows[1]

    summary = pd.read_csv(tmp_path / "out/summary.csv")
    plugin, random = (
        pd.read_csv(tmp_path / f"out/episodes/run000{k}-0000000000.csv") for k in (0, 1)
    )
    assert summary.mean_questions[1] == pytest.approx(random.questions.mean())
    assert summary.minus_plugin[1] == pytest.approx((random.questions - plugin.questions).mean())
    assert summary.undecided_rate[1] == pytest.approx(1 - random.decided.mean())
    manifest = json.loads((tmp_path / "out/results.json").read_text())
    assert (manifest["version"], manifest["configuration"]["episodes"]) == (4, 300)
    assert manifest["packages"]["qenv"] == qenv.__version__


def test_errors_are_decided_and_wrong_and_undecided_tests_count():
    problem = qenv.task("Quick", zone=0.3, ability=0.9, threshold="glr", max_questions=4)
    results = compare(problem, ["fisher"], episodes=2_000)
    (row,), episodes = results.rows, pd.DataFrame(results.episodes(0))
    assert row.error_rate == (episodes.decided & (episodes.grade == 0)).mean()
    assert row.strict_error_rate == (episodes.decided & (episodes.grade != 1)).mean() > 0.05
    assert row.undecided_rate == (~episodes.decided).mean() > 0.05
    assert row.mean_questions == episodes.questions.mean()


def test_banks_and_responses_are_found_beside_the_file(write):
    write("id,a,b\n" + "".join(f"i{k},3,{k / 50 - 0.4}\n" for k in range(40)), "bank.csv")
    write(",".join(f"i{k}" for k in range(40)) + "\n" + "1," * 39 + "1\n", "answers.csv")
    study = (
        'agents = ["cut"]\nbanks = ["bank.csv"]\ncuts = [0]\n[[grid]]\nresponses = "answers.csv"\n'
    )
    replay, simulated = run_study(write(study + "[[grid]]\nabilities = [1]\nepisodes = 5\n")).rows
    assert (replay.bank, replay.episodes, replay.agreement) == ("bank.csv", 1, 1)
    assert (simulated.ability, simulated.agreement) == (1, None)


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_study_finds_the_modules_beside_its_own_file(tmp_path, jobs):
    for name, level in (("easy", 0), ("middle", 6)):
        (home := tmp_path / name).mkdir()
        (home / "its_level.py").write_text(f"LEVEL = {level}\n")
        (home / "beside.py").write_text(
            f"import its_level, qenv\nPROBLEM = qenv.task('Quick', name='{name}')\n"
            "def act(observation):\n    return its_level.LEVEL\n"
        )
        (home / "s.toml").write_text('tasks=["beside:PROBLEM"]\nagents=["beside:act"]\nepisodes=9')
        (row,) = run_study(home / "s.toml", jobs=jobs).rows
        (expected,) = compare("Quick", [lambda _, level=level: level], episodes=9).rows
        assert (row.task, row.mean_questions) == (name, expected.mean_questions)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "episode = 5", "did you mean 'episodes'"),
        (STUDY + "[[grid]]\ndelta = [0.1]", "grid 1: 'delta' .did you mean 'deltas'"),
        (STUDY + "[grid]\nseed = 1", r"\[\[grid\]\]"),
        (STUDY + "abilities = 2", "abilities must be a list"),
        (STUDY + "seed = true", "seed must be a whole number"),
        (STUDY + "version = 2", "upgrade qenv"),
        (STUDY + "scale = 1.7", "scale goes with banks"),
        (STUDY + "[[grid]]\n[[grid]]\nagents = ['plugn']", "did you mean 'plugin'"),
        (STUDY + "[[grid]]\n[[grid]]\nthresholds = ['sprt']", "give a zone"),
        (STUDY + "training_seeds = [0, 0]", "repeats"),
        ("tasks = ['Quick']", "needs agents"),
        ("tasks = ['Quick']\nagents = ['optimal']", "no agent .* applies"),
        ("tasks = [", "not valid TOML"),
    ],
)
def test_a_mistake_is_refused_before_any_work(write, tmp_path, text, message):
    with pytest.raises(qenv.InputError, match=message):
        run_study(write(text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_leaderboards_study_has_every_task_and_names_only_real_agents_and_rules():
    _, grids = read_study(ROOT / "benchmarks/leaderboard.toml")
    tasks, agents, rules = (
        {name for grid in grids for name in grid.get(key, [])}
        for key in ("tasks", "agents", "thresholds")
    )
    assert tasks == set(FIXED_TASKS)
    assert agents <= AGENTS.keys()
    assert rules <= RULES.keys()


def test_another_studys_folder_is_never_overwritten(tmp_path):
    compare("Tiny", ["cut"], episodes=20, out=tmp_path)
    before = contents(tmp_path)
    for agents, options in ((["cut"], {"seed": 1}), (["fisher"], {}), (["cut", "fisher"], {})):
        with pytest.raises(qenv.InputError, match="holds a different study"):
            compare("Tiny", agents, episodes=20, out=tmp_path, **options)
    assert contents(tmp_path) == before
    (tmp_path / "results.json").unlink()
    with pytest.raises(qenv.InputError, match=r"already has summary\.csv"):
        compare("Tiny", ["cut"], episodes=20, out=tmp_path)


@pytest.mark.parametrize(("name", "cap"), [("Quick", None), ("Paper", 3)])
def test_episodes_are_not_reused_once_what_the_agent_loads_has_changed(name, cap, tmp_path):
    """Under the cap every test is as long as before, and only its questions differ."""
    weights, problem = [6], qenv.task(name, max_questions=cap, ability=cap and 1.0)
    agents = {"mine": lambda observation: weights[0]}
    first = compare(problem, agents, episodes=3 if cap else 40, out=tmp_path)
    before, weights[0] = contents(tmp_path), 7
    with pytest.raises(qenv.InputError, match="episodes that mine no longer plays"):
        compare(problem, agents, episodes=first.rows[0].episodes, out=tmp_path)
    assert contents(tmp_path) == before


def test_a_rerun_says_how_much_it_reused(cli, tmp_path):
    command = "compare", "--task=Tiny", "--agents=cut,random", "--episodes=300", "--out", tmp_path
    first = cli(*command)
    (tmp_path / "episodes/run0001-0000000000.csv").unlink()
    again = cli(*command)
    assert "Reused" not in first.err
    assert "Reused 300 of 600 episodes" in again.err
    assert again.out == first.out


def test_a_cut_short_piece_is_noticed(tmp_path):
    compare("Tiny", ["cut"], episodes=20, out=tmp_path)
    (piece,) = tmp_path.glob("episodes/*.csv")
    piece.write_text(piece.read_text()[:200])
    with pytest.raises(qenv.InputError, match="damaged"):
        load_results(tmp_path)


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        ("results.json", lambda d: d.pop("facts")),
        ("results.json", lambda d: d.update(facts=[])),
        ("results.json", lambda d: d.update(runs=[])),
        ("results.json", lambda d: d.pop("title")),
        ("results.json", lambda d: d["facts"][0].pop("items")),
        ("results.json", lambda d: d["facts"][0].update(lower_bound="low")),
        ("results.json", lambda d: d["facts"][0].update(lower_bound=float("nan"))),
        ("results.json", lambda d: d["runs"][0].update(piece=0)),
        ("results.json", lambda d: d["runs"][0]["problem"].pop("cuts")),
        ("episodes/run0001-0000000000.json", lambda d: d["exposure"].pop()),
        ("episodes/run0001-0000000000.json", lambda d: d.update(traces=[[[1]]])),
        ("episodes/run0001-0000000000.json", lambda d: d.update(traces=[])),
    ],
)
def test_a_damaged_file_is_named_on_loading_and_on_resuming(file, damage, tmp_path):
    folder = shutil.copytree(FIXTURES / "results-v1", tmp_path / "results")
    document = json.loads((folder / file).read_text())
    damage(document)
    (folder / file).write_text(json.dumps(document))
    for attempt in (load_results, partial(run_study, FIXTURES / "study-v1.toml")):
        with quietly(), pytest.raises(qenv.InputError, match=f"{file[-12:]} is damaged"):
            attempt(folder)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_run_resumes_to_the_same_files_and_so_do_two_jobs(write, tmp_path):
    study, killed = write(LONG), tmp_path / "killed"
    with subprocess.Popen(
        [sys.executable, "-m", "qenv", "study", study, "--out", killed]
    ) as process:
        wait_until(lambda: len(list(killed.glob("episodes/*.csv"))) >= 3)
        process.send_signal(signal.SIGKILL)
    with pytest.raises(qenv.InputError, match="unfinished"):
        load_results(killed)
    told = []
    run_study(study, killed, progress=lambda done, due: told.append(done))
    run_study(study, tmp_path / "whole", jobs=2)
    assert 3 <= told[0] < told[-1] == 30
    assert contents(killed) == contents(tmp_path / "whole")


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_local_workers_end_with_a_killed_study(write, tmp_path):
    study, out = write(LONG.replace("150_000", "5_000_000")), tmp_path / "out"
    with psutil.Popen(
        [sys.executable, "-m", "qenv", "study", study, "--out", out, "--jobs=2"]
    ) as p:
        wait_until(lambda: list(out.glob("episodes/*.csv")))
        children = p.children(recursive=True)
        p.kill()

    def is_running(child):
        with suppress(psutil.NoSuchProcess):
            return child.status() != psutil.STATUS_ZOMBIE

    assert len(children) >= 2
    wait_until(lambda: not any(map(is_running, children)))


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on the loopback address, away from the study's folder."""
    home, dask = tmp_path / "cluster", [sys.executable, "-m", "dask"]
    home.mkdir()
    shared = ["--host", "127.0.0.1", "--scheduler-file", "scheduler.json", "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [subprocess.Popen([*dask, *command, *shared], cwd=home) for command in commands]
    try:
        file = home / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@needs_torch
@pytest.mark.skipif(not find_spec("distributed"), reason="needs the cluster extra")
def test_a_cluster_that_loses_a_worker_gives_the_same_results(
    cluster, write, tmp_path, monkeypatch
):
    address, worker = cluster
    monkeypatch.chdir(tmp_path)
    write("def middle(observation):\n    return 1\n", "only_on_the_client.py")
    study = write(
        LONG + '[[grid]]\n[[grid]]\ntasks = ["Tiny"]\nepisodes = 500\ntraining_seeds = [0, 1]\n'
        'training_steps = 30_000\nagents = ["plugin", "ppo", "only_on_the_client:middle"]\n'
    )

    def kill_midway(done, due):
        if done == due // 3:
            worker.kill()

    remote = run_study(study, tmp_path / "out", scheduler=address, progress=kill_midway)
    assert worker.wait(5) != 0
    assert remote.rows == run_study(study).rows == load_results(tmp_path / "out").rows
    (seeds,) = remote.seeds
    means = sorted(row.mean_questions for row in remote.rows if row.agent == "ppo")
    assert (seeds.seeds, [seeds.fewest_questions, seeds.most_questions]) == (2, means)
    policies = [
        json.loads(p.read_text()) for p in (tmp_path / "out").glob("policies/*/policy.json")
    ]
    assert seeds.chosen_seed == min(policies, key=lambda p: p["validation_questions"])["seed"]


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("distributed"), reason="needs the cluster extra")
def test_the_learning_benchmark_gives_the_same_on_a_cluster(cluster):
    def learn(make_env, steps, seed):
        observation, _ = make_env().reset()
        return lambda _: 5 + seed + int(observation[0])

    options = {"tasks": "Quick", "steps": 10, "seeds": 2}
    remote, local = (benchmark(learn, scheduler=at, **options) for at in (cluster[0], None))
    assert remote[0].tasks["Quick"].scores == local[0].tasks["Quick"].scores


@pytest.mark.slow
def test_a_worker_that_is_replaced_for_its_size_loses_no_job_and_alarms_no_one(recwarn):
    """joblib replaces a worker that has grown by 300 MB, as one that has imported torch can."""

    def grow():
        os.__dict__.setdefault("ballast", []).append(b"x" * 320_000_000)
        time.sleep(1.1)  # joblib looks at most once a second
        return os.getpid()

    with open_pool(2) as pool:
        workers = dict(pool((k, grow) for k in range(6)))
    assert sorted(workers) == [*range(6)]
    assert len({*workers.values()}) > 2
    assert not recwarn.list


def test_a_reused_folder_takes_the_items_new_ids(tmp_path):
    bank = random_bank(60)
    renamed = qenv.Bank(a=bank.a, b=bank.b, c=bank.c, ids=[f"new {own}" for own in bank.ids])
    first, again = (
        compare(bank_problem(own), ["cut"], episodes=5, out=tmp_path) for own in (bank, renamed)
    )
    expected = {f"new {item}": share for item, share in first.rows[0].exposure.items()}
    assert again.rows[0].exposure == load_results(tmp_path).rows[0].exposure == expected
    assert "new 1" in (tmp_path / "exposure.csv").read_text()


@pytest.fixture(scope="module")
def with_costs(tmp_path_factory):
    run = partial(compare, qenv.task("Tiny", cost=2), ["cut"], episodes=3)
    run(out=(folder := tmp_path_factory.mktemp("costs")))
    return run, folder


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("cost", "-1e6", "line 3 has cost = -1000000.0"),
        ("cost", "nan", "line 3 has cost = nan"),
        ("cost", "inf", "line 3 has cost = inf"),
        ("ability", "nan", "line 3 has ability = nan"),
        ("questions", "-4", "line 3 has questions = -4"),
        ("questions", "99999", "line 3 has questions = 99999"),
        ("grade", "7", "line 3 has grade = 7"),
        ("episode", "0", "line 3 has episode = 0"),
        ("cost", "0.125", "has been edited"),
        ("correct", "0", "has been edited"),
    ],
)
def test_an_edited_episode_is_refused(column, value, cause, with_costs, tmp_path):
    run, folder = with_costs
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    piece = tmp_path / "episodes/run0000-0000000000.csv"
    rows = [line.split(",") for line in piece.read_text().splitlines()]
    rows[2][rows[0].index(column)] = value
    piece.write_text("".join(",".join(row) + "\n" for row in rows))
    for attempt in (partial(load_results, tmp_path), partial(run, out=tmp_path)):
        with pytest.raises(qenv.InputError, match=f"csv is damaged: .*{cause}"):
            attempt()


def test_a_folder_that_another_run_holds_is_refused(tmp_path):
    with holding(tmp_path), pytest.raises(qenv.InputError, match="in use by another run"):
        compare("Tiny", ["cut"], episodes=3, out=tmp_path)
