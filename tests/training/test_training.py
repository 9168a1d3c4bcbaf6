"""The adapter, training runs, and saved policies."""

import json
import shutil
from contextlib import nullcontext

import numpy as np
import pytest
from helpers import DATA, FIXED_TASKS, bank_problem, needs_data, needs_torch, quietly, random_bank

import qenv
from qenv.agents import make_agent
from qenv.agents.base import DoesNotApply
from qenv.agents.learned import SHIPPED, Learned, Network
from qenv.evaluation import compare
from qenv.training import train
from qenv.training.recipe import recipe_for
from qenv.training.run import _new_run, train_with

pytestmark = pytest.mark.slow

SHIPPED_POLICIES = sorted(SHIPPED.iterdir())


def small(problem, algo, steps=2_000):
    options = (
        {"n_steps": 25, "batch_size": 100}
        if algo == "ppo"
        else {"learning_starts": 100, "batch_size": 32}
    )
    return recipe_for(problem, algo, steps=steps, envs=8, validation_episodes=4, options=options)


LEARNERS = [
    ("ppo", qenv.task("Quick")),
    ("ppo", qenv.task("PaperContinuous", max_questions=50)),
    ("ppo", bank_problem(random_bank(30))),
    ("ppo", bank_problem(random_bank(30), threshold="betting")),
    ("dqn", qenv.task("Tiny")),
    ("sac", qenv.task("PaperContinuous", max_questions=50)),
]


@needs_torch
@pytest.mark.parametrize(("algo", "problem"), LEARNERS)
def test_the_saved_policy_picks_the_trained_models_actions(algo, problem, tmp_path):
    from qenv.training.algorithms import build, export

    recipe = small(problem, algo)
    model = build(problem, recipe, seed=0).learn(1_000)
    export(model, problem, recipe, _new_run(problem, recipe, 0)).save(tmp_path)
    agent, envs = make_agent(tmp_path, problem), qenv.QuestioningVectorEnv(problem, 32)
    observations, _ = envs.reset(seed=0)
    envs.action_space.seed(0)
    for _ in range(15):
        masks = {"action_masks": envs.action_masks()} if problem.bank else {}
        expected, _ = model.predict(observations, deterministic=True, **masks)
        np.testing.assert_allclose(agent.act(envs.view()), expected, atol=1e-5)
        observations, *_ = envs.step(envs.action_space.sample())


@needs_torch
@pytest.mark.parametrize(("algo", "problem"), [LEARNERS[0], *LEARNERS[4:]])
def test_an_interrupted_run_resumes_from_its_checkpoint(algo, problem, tmp_path):
    from qenv.training.algorithms import build
    from qenv.training.checkpoint import read_about, restore, save_checkpoint

    def interrupt(done, due):
        if done > due / 2:
            raise KeyboardInterrupt

    recipe, seen, path = small(problem, algo), [], tmp_path / "checkpoint.npz"
    with pytest.raises(KeyboardInterrupt):
        train_with(problem, recipe, 0, tmp_path, interrupt)
    about, model = read_about(path), build(problem, recipe, seed=9)
    restore(path, model)
    save_checkpoint(tmp_path / "again.npz", model, about)
    np.testing.assert_equal(dict(np.load(tmp_path / "again.npz")), dict(np.load(path)))
    with pytest.raises(qenv.InputError, match=r"different training run \(it has seed = 0, not 1"):
        train_with(problem, recipe, 1, tmp_path)

    train_with(problem, recipe, 0, tmp_path, lambda done, due: seen.append(done))
    final = Network.load(tmp_path).description
    assert (seen[0], final["steps"], len(final["curve"])) == (1_000, 2_000, 10)
    assert final["curve"][:5] == about["curve"]
    assert list((tmp_path / "tensorboard").glob("events.*"))
    assert not path.exists()


@needs_torch
def test_ppo_learns_and_the_same_seed_gives_the_same_policy(tmp_path):
    first, again = (Network.load(train("Tiny", tmp_path / k, steps=120_000)) for k in "ab")
    np.testing.assert_equal(first.layers, again.layers)
    assert first.description["validation_questions"] < first.description["plugin_questions"]
    assert first.description["command"].startswith(
        "qenv train --task Tiny --algo ppo --steps 120000"
    )


@needs_torch
def test_the_adapter_resets_in_the_same_step():
    from qenv.training import SB3VecEnv

    envs = SB3VecEnv(qenv.task("Quick", max_questions=2), 4, reward_scale=0.5)
    envs.seed(0)
    start = envs.reset()
    envs.step(np.zeros(4, int))
    observations, rewards, dones, infos = envs.step(np.zeros(4, int))
    assert dones.all()
    assert (rewards == -0.5).all()
    assert (observations == start).all()
    assert infos[0]["TimeLimit.truncated"]
    assert infos[0]["terminal_observation"][2] == pytest.approx(2 / 52)
    assert not set(envs.seed(0)) & set(envs.seed(1))


@needs_torch
@pytest.mark.parametrize(
    ("agent", "rule"), [("fisher", "mixture"), ("staircase", "mixture"), ("fisher", "betting")]
)
def test_shaping_shifts_every_policys_return_by_the_same_constant(agent, rule):
    from qenv.training import SB3VecEnv

    problem = qenv.task("Quick", max_questions=600, threshold=rule)
    envs, agent = SB3VecEnv(problem, 6_000, shaping=1.0), make_agent(agent, problem)
    envs.seed(0)
    envs.reset()
    start = envs._shaping.cost_left(envs._envs.view())[0]
    bonus, running = np.zeros(6_000), np.ones(6_000, bool)
    while running.any():
        _, rewards, dones, _ = envs.step(agent.act(envs._envs.view()))
        bonus += (rewards + 1) * running
        running &= ~dones
    assert abs(bonus.mean() - start) < 3 * bonus.std() / np.sqrt(6_000) < start / 4


@needs_torch
@needs_data
def test_training_on_a_real_bank_then_comparing(cli, tmp_path):
    problem = ("--bank", DATA / "tcals.txt", "--cuts=0", "--zone", 0.3)
    assert cli("train", *problem, "--steps", 20_000, "--out", tmp_path).code == 0
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    rows = cli(
        "compare", *problem, "--agents", f"random,{tmp_path}", "--episodes", 500, "--json"
    ).json()
    assert [row["agent"] for row in rows] == ["random", str(tmp_path)]
    assert rows[1]["mean_questions"] < 0.75 * rows[0]["mean_questions"]


def test_every_task_has_a_small_shipped_policy_with_its_command():
    names = {folder.name for folder in SHIPPED_POLICIES}
    assert names >= {f"{task}-ppo" for task in set(FIXED_TASKS) - {"AnyBank", "Transfer"}} | {
        "Quick-dqn",
        "PaperContinuous-sac",
        "AnyBank-general",
        "Transfer-general",
    }
    assert sum(path.stat().st_size for path in SHIPPED.glob("*/*")) < 5e6
    for folder in SHIPPED_POLICIES:
        task, algo = folder.name.split("-")
        about = make_agent(algo, qenv.task(task)).network.description
        assert about["command"].startswith(f"qenv train --task {task} --algo {algo} ")
        assert about["recipe"] == vars(recipe_for(qenv.task(task), algo))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (qenv.task("Placement"), "13 levels, not 33 levels"),
        (qenv.task("Quick", cuts=[-1, 1.5]), r"cuts = \[-1.0, 1.0\]"),
        (qenv.task("Quick", model=qenv.Logistic(2.9)), "response model"),
    ],
)
def test_a_policy_is_refused_where_it_does_not_fit(problem, message):
    with pytest.raises(DoesNotApply, match=f"trained on Quick and does not fit.*{message}"):
        make_agent(SHIPPED / "Quick-ppo", problem)


def test_a_folder_named_like_a_built_in_agent_is_not_passed_over_in_silence(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SHIPPED / "Quick-dqn", tmp_path / "ppo").parent)
    with pytest.warns(qenv.InputWarning, match=r"give \./ppo"):
        make_agent("ppo", "Quick")
    assert make_agent("./ppo", "Quick").network.description["recipe"]["algo"] == "dqn"


def test_a_policy_carries_over_to_another_delta():
    assert isinstance(make_agent("ppo", qenv.task("Quick", delta=0.01, ability=0)), Learned)


def test_a_bank_in_another_order_does_not_fit():
    bank = qenv.task("Mastery").bank
    reordered = qenv.Bank(a=bank.a[::-1], b=bank.b[::-1], c=bank.c[::-1], scale=1.7)
    with pytest.raises(DoesNotApply, match="item parameters differ"):
        make_agent(SHIPPED / "Mastery-ppo", qenv.task("Mastery", bank=reordered))


def edit_description(folder, **changes):
    path = folder / "policy.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: edit_description(f, version=2), "upgrade qenv"),
        (lambda f: edit_description(f, sizes=[27, 5, 13]), "a layer has shape"),
        (lambda f: edit_description(f, problem=None), "damaged"),
        (lambda f: (f / "policy.json").write_text("{"), "damaged"),
        (lambda f: (f / "policy.json").unlink(), "no finished policy"),
        (lambda f: (f / "weights.npz").write_bytes(b"PK\x03\x04"), "plain arrays"),
        (lambda f: np.savez(f / "weights.npz", weights_0=np.array([{}])), "plain arrays"),
    ],
)
def test_a_damaged_policy_is_refused_and_never_unpickled(damage, message, tmp_path):
    folder = shutil.copytree(SHIPPED / "Quick-ppo", tmp_path / "policy")
    damage(folder)
    with pytest.raises(qenv.InputError, match=message):
        make_agent(folder, qenv.task("Quick"))


@pytest.mark.parametrize(
    ("name", "options", "is_affected"),
    [
        ("Placement", {}, True),
        ("Bank", {}, True),
        ("Mastery", {"delta": 1e-30}, True),
        ("Placement", {"threshold": "glr"}, False),
        ("Placement", {"max_questions": 3}, False),
        ("Mastery", {}, False),
        ("Tiny", {}, False),
    ],
)
def test_a_policy_from_0_1_0_warns_where_far_cuts_were_wrong(name, options, is_affected, tmp_path):
    folder = shutil.copytree(SHIPPED / f"{name}-ppo", tmp_path / "policy")
    edit_description(folder, packages={"qenv": "0.1.0"})
    with quietly():
        problem = qenv.task(name, **options)
    with pytest.warns(qenv.InputWarning, match="train it again") if is_affected else nullcontext():
        assert isinstance(make_agent(folder, problem), Learned)


@needs_torch
@pytest.mark.parametrize("options", [{"observation": "hand"}, {"max_exposure": 0.5}])
def test_ppo_trains_from_a_shortlist_and_under_a_limit(options, tmp_path):
    problem = qenv.task("Mastery", max_questions=20, **options)
    train(problem, tmp_path, steps=100)
    (row,) = compare(problem, [tmp_path], episodes=200).rows  # which would warn of a withheld item
    assert 1 < row.mean_questions < 20
