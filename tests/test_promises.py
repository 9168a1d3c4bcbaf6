"""What a release promises: its surface, its tasks' dynamics, and its stored files.

The fixtures are never regenerated. A new version of a format or a task gets a new one.
programs/ holds a user's program for each release.
"""

import dataclasses
import gzip
import json
import pickle
import pkgutil
import shutil
import subprocess
import sys
import tomllib
import warnings
import zipfile
from importlib import import_module

import gymnasium as gym
import numpy as np
import pytest
import running_objects
import surface
from helpers import FIXTURES, ROOT, mean_questions, needs_torch, quietly

import qenv
from qenv.agents import make_agent
from qenv.agents.learned import Network
from qenv.evaluation import compare, load_results, run_study
from qenv.support.storage import VERSIONS

EPISODES = json.loads((FIXTURES / "episodes.json").read_text())


@needs_torch
@pytest.mark.slow
def test_the_public_surface_is_the_pinned_one():
    assert list(surface.lines()) == surface.PINNED.read_text("utf-8").splitlines()


@needs_torch
def test_every_public_name_is_still_found_in_the_module_that_defined_it():
    public = [getattr(m, n) for m in map(import_module, surface.MODULES) for n in m.__all__]
    for path in (FIXTURES / "public_paths.txt").read_text().split():
        assert any(pkgutil.resolve_name(path) is value for value in public), path


def test_a_moved_module_is_imported_in_each_way_that_it_was():
    program = "import qenv.evaluation.summary as m, qenv.evaluation.seeds, qenv.evaluation as e;"
    program += "assert m.Summary is e.Summary and qenv.evaluation.seeds.SeedSummary;"
    program += "assert e.benchmark_results.Benchmark is e.Benchmark"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_objects_pickled_by_0_1_0_still_work():
    (quick, continuous, bank), bound, results = pickle.loads(
        (FIXTURES / "objects-0.1.0.pickle").read_bytes()
    )
    assert mean_questions(quick, "plugin", 50) == mean_questions(qenv.task("Quick"), "plugin", 50)
    assert continuous.levels == qenv.Interval(1, 20)
    assert mean_questions(bank, "cut", 5) <= 3
    for name, value in vars(compare("Tiny", ["cut"], episodes=3).rows[0]).items():
        assert getattr(results.rows[0], name) == pytest.approx(value)
    for name, value in vars(qenv.lower_bound("Quick", 0.0)).items():  # processors round differently
        assert getattr(bound, name) == pytest.approx(value, abs=1e-6)
    assert dataclasses.asdict(results)["_manifest"]["packages"]["qenv"] == "0.1.0"


def test_objects_pickled_by_0_2_0_still_work():
    problems, bank, responses, results, scores = pickle.loads(
        (FIXTURES / "objects-0.2.0.pickle").read_bytes()
    )
    assert [mean_questions(problem, "fisher", 20) for problem in problems] == pytest.approx(
        [11.45, 12.8, 3.9, 6.8]
    )
    assert (responses.matrix().shape, responses.matrix().sum()) == ((60, 12), 345)
    assert (len(bank), bank.b[0]) == (12, pytest.approx(-0.972, abs=1e-3))
    with quietly():  # the bank still knows its answers, so each examinee is held out
        (replayed,) = compare(problems[-1], ["cut"], responses=responses).rows
    assert (replayed.folds, replayed.episodes) == (5, 60)
    assert [(row.agent, row.mean_questions) for row in results.rows] == [
        ("cut", 5.016666666666667),
        ("plugin", 5.583333333333333),
    ]
    assert results.episodes(0)["questions"].mean() == results.rows[0].mean_questions
    assert scores[0].as_dict()["tasks"]["TwoLevel"]["score"] == pytest.approx(0.6966, abs=1e-4)
    for value in (
        *problems,
        bank,
        responses,
        results,
        *results.rows,
    ):  # a new field needs a default
        assert len(dataclasses.asdict(value)) == len(dataclasses.fields(value))


def test_objects_pickled_by_0_3_0_and_the_bank_that_it_saved_still_work():
    problem, responses, fitted, results, scores, learning = pickle.loads(
        (FIXTURES / "objects-0.3.0.pickle").read_bytes()
    )
    with quietly():
        again = compare(problem, ["cut"], episodes=10)
    assert again.rows[0].mean_cost == results.to_frame()["mean_cost"][0] == pytest.approx(12.8)
    assert results.rows[0].error_rate_with_guesses == (~results.episodes(0)["correct"]).mean()
    assert responses.matrix().sum() == 838
    assert fitted.standard_errors["a"][0] == pytest.approx(0.227, abs=1e-3)
    frames = scores.to_frame(), learning.to_frame()
    assert [own["Quick"][0] for own in frames] == pytest.approx([0.887, -0.517], abs=1e-3)
    with quietly():  # it was fitted to too few examinees
        saved = qenv.read_bank(FIXTURES / "bank-0.3.0.csv")
    np.testing.assert_array_equal(saved.chances(range(6), 0.5), fitted.chances(range(6), 0.5))


@needs_torch
def test_every_public_name_has_its_defining_path_pinned():
    pinned = (FIXTURES / "public_paths.txt").read_text().split()
    for module in map(import_module, surface.MODULES):
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                assert f"{value.__module__}:{name}" in pinned


@pytest.mark.parametrize("path", (FIXTURES / "pickled_paths.txt").read_text().split())
def test_every_class_that_a_releases_pickles_name_is_still_found(path):
    assert isinstance(pkgutil.resolve_name(path), type)


def test_environments_agents_and_exams_pickled_by_0_2_0_go_on_as_new_ones_do():
    stored = pickle.loads(gzip.decompress((FIXTURES / "running-0.2.0.pickle.gz").read_bytes()))
    again = pickle.loads(pickle.dumps(stored))
    for parts in zip(running_objects.started(), stored, again, strict=True):
        fresh, *others = (running_objects.go_on(*own) for own in parts)
        np.testing.assert_allclose(others, [fresh] * 2, atol=1e-5)


def test_numba_is_allowed_up_to_the_version_that_is_tested():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    (allowed,) = (line for line in project["dependencies"] if line.startswith("numba"))
    pins = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    (tested,) = (line for line in pins if line.startswith("numba=="))
    major, minor = tested.removeprefix("numba==").split(".")[:2]
    assert allowed.endswith(f",<{major}.{int(minor) + 1}")


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {qenv.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("name", qenv.TASKS)
def test_an_id_keeps_its_dynamics_and_observation(name):
    env, pinned = gym.make(f"qenv/{name}-v0"), EPISODES[f"qenv/{name}-v0"]
    _, info = env.reset(seed=0)
    questions = rewards = 0
    while "decided" not in info:
        action = pinned["actions"][questions % len(pinned["actions"])]
        observation, reward, *_, info = env.step(action)
        questions, rewards = questions + 1, rewards + reward
    assert rewards == pinned.get("reward", -questions)
    info.pop("action_mask", None)  # newer than the fixture
    assert (questions, info) == (pinned["questions"], pytest.approx(pinned["info"], abs=1e-6))
    np.testing.assert_allclose(observation, pinned["observation"], atol=1e-4)


def test_every_format_has_a_fixture():
    stored = {path.stem for path in FIXTURES.glob("*-v[0-9]*")}
    assert stored >= {f"{kind}-v{version}" for kind, version in VERSIONS.items()}


def test_policy_v1():
    problem = qenv.task("Tiny")
    questions = mean_questions(problem, make_agent(FIXTURES / "policy-v1", problem), 1_000)
    assert questions == pytest.approx(2.378)


@needs_torch
@pytest.mark.parametrize("saved_under_numpy_2_0", [False, True])
@pytest.mark.slow
def test_checkpoint_v1(saved_under_numpy_2_0, tmp_path):
    from qenv.training.checkpoint import read_about
    from qenv.training.recipe import Recipe
    from qenv.training.run import train_with

    about = read_about(shutil.copy(FIXTURES / "checkpoint-v1.npz", tmp_path / "checkpoint.npz"))
    if saved_under_numpy_2_0:
        with (
            zipfile.ZipFile(tmp_path / "checkpoint.npz", "a") as archive,
            archive.open("allow_pickle.npy", "w") as file,
        ):
            np.save(file, False)
    train_with(qenv.task("Tiny"), Recipe(**about["recipe"]), about["seed"], tmp_path)
    assert Network.load(tmp_path).description["curve"][:5] == about["curve"]


def test_exam_v1():
    problem = qenv.task("Mastery")
    exam = qenv.Exam.load(FIXTURES / "exam-v1.json", problem, make_agent("random", problem))
    assert [(question.item, correct) for question, correct in exam.history] == [
        ("94", True),
        ("276", False),
        ("44", True),
    ]
    assert (exam.ask().item, exam.estimate) == ("234", pytest.approx(1.24, abs=1e-3))


def test_exam_v2():
    bank = qenv.Bank(a=3, b=np.arange(12) / 20 - 0.3, labels={"area": "ab" * 6})
    limits = {"min_questions": 3, "content": "area", "max_exposure": 0.6}
    problem = qenv.task("Mastery").replace(model=bank, zone=0.5, **limits)
    exam = qenv.Exam.load(FIXTURES / "exam-v2.json", problem, "cut")
    assert [(q.item, correct) for q, correct in exam.history] == [("8", True), ("5", False)]
    assert (exam.skipped[0].item, exam.ask().item) == ("9", "4")


def test_study_v1_and_results_v1(tmp_path):
    results = load_results(FIXTURES / "results-v1")
    assert [(row.task, row.agent, row.mean_questions) for row in results.rows] == [
        ("Tiny", "plugin", 2.0),
        ("Mastery", "cut", 11.0),
    ]
    assert results.episodes(1)["questions"].tolist() == [6, 8, 25, 5]
    assert sum(results.rows[1].exposure.values()) == pytest.approx(results.rows[1].mean_questions)
    assert (
        run_study(FIXTURES / "study-v1.toml").rows[0].mean_questions
        == results.rows[0].mean_questions
    )

    folder = shutil.copytree(FIXTURES / "results-v1", tmp_path / "results")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*other package versions")
        resumed = run_study(FIXTURES / "study-v1.toml", folder).rows
    for new, old in zip(resumed, results.rows, strict=True):
        assert new.lower_bound == pytest.approx(old.lower_bound)  # processors round differently
        assert dataclasses.replace(new, lower_bound=old.lower_bound) == old


def test_results_v2():
    assert [(r.problem, r.mean_questions) for r in load_results(FIXTURES / "results-v2").rows] == [
        ("items.csv (scale 1): cut 0, zone 0.25", 5.5),
        ("items.csv (scale 1.7): cut 0, zone 0.25", 3.25),
    ]


def test_the_wheel_has_every_package():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {
        ".".join([package, *file.parent.relative_to(ROOT / folder).parts])
        for package, folder in settings["package-dir"].items()
        for file in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(settings["packages"])


def test_a_program_for_0_2_0_may_keep_attributes_of_its_own_under_new_names():
    results, exam = compare("Tiny", ["cut"], episodes=2), qenv.Exam("Tiny", "cut")
    bank = qenv.calibrate(ROOT / "examples" / "gradebook.csv")
    owners = [(results, "notes"), (exam, "spent"), (exam, "max_score")]
    for owner, name in [*owners, (bank, "notes"), (bank, "standard_errors")]:
        setattr(owner, name, "mine")
        assert getattr(pickle.loads(pickle.dumps(owner)), name) == "mine"
    assert len(bank.to_frame()["se_a"]) == len(bank)
