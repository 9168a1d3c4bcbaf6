"""Limits on length, content and exposure: they bind every agent, and keep the guarantee."""

import json

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import SyncVectorEnv
from helpers import DATA, bank_problem, needs_data, play, random_bank
from hypothesis import given
from hypothesis import strategies as st

import qenv
from qenv import exam as exam_module
from qenv.agents import make_agent
from qenv.agents.base import chooser
from qenv.evaluation import compare, load_results, run_study
from qenv.problem import syllabus_of
from qenv.simulation import exposure, simulate
from qenv.simulation.exposure import fit_control


def labelled(sizes, **options):
    bank, areas = (
        random_bank(sum(sizes), **options),
        np.repeat(list("ABCDEFGH")[: len(sizes)], sizes),
    )
    return qenv.Bank(a=bank.a, b=bank.b, c=bank.c, labels={"area": areas})


LIMITS = {"min_questions": 6, "content": "area:A=0.5,B=0.3", "max_exposure": 0.4}
LIMITED = bank_problem(labelled([50, 40, 30], slopes=(2, 4)), **LIMITS)


@pytest.mark.parametrize("rule", ["mixture", "ci"])
def test_with_one_cut_a_minimum_leaves_longer_tests_as_they_were(rule):
    free = qenv.task("Quick", threshold=rule, cuts=[0])
    before, after = (play(p, "plugin", 500) for p in (free, free.replace(min_questions=5)))
    assert before["questions"].min() < 5 == after["questions"].min()
    is_long = before["questions"] >= 5
    assert is_long.any()
    assert (before[is_long] == after[is_long]).all()


def test_a_repeated_item_is_no_answer_towards_the_minimum():
    env = qenv.QuestioningEnv("Mastery", min_questions=20)
    env.reset(seed=0, options={"ability": 3.9})
    hardest = np.argsort(abs(env.problem.bank.b - 0.3))[:20]
    ended = [env.step(item)[2] for item in [hardest[0], *hardest]]
    assert ended == [False] * 20 + [True]


@given(
    st.lists(st.integers(1, 30), min_size=2, max_size=7),
    st.sampled_from(["first", "last", "any"]),
)
def test_every_area_stays_within_one_item_until_one_runs_out(weights, taste):
    shares = np.array(weights) / sum(weights)
    listed = ",".join(f"{area}={share}" for area, share in zip("ABCDEFG", shares, strict=False))
    bank = labelled([12] * len(weights))
    env = qenv.QuestioningEnv(bank_problem(bank, content=f"area:{listed}", min_questions=len(bank)))
    env.reset(seed=0)
    counts, rng, widest = np.zeros(len(weights)), np.random.default_rng(0), 0
    for length in range(1, len(bank) + 1):
        allowed = np.flatnonzero(env.action_masks())
        item = {"first": allowed[0], "last": allowed[-1], "any": rng.choice(allowed)}[taste]
        has_run_out, widest = counts.max() == 12, max(widest, len(set(allowed // 12)))
        assert env.step(item)[4]["answer"] >= 0
        counts[item // 12] += 1
        assert has_run_out or abs(counts - shares * length).max() < 1
    assert widest > 1  # the agent is left a choice


def test_an_item_that_is_withheld_gives_no_answer_and_stays_unused():
    problem = bank_problem(labelled([20, 20]), content="area")
    env = qenv.QuestioningEnv(problem)
    env.reset(seed=0)
    assert [env.step(item)[4]["answer"] >= 0 for item in (0, 1, 20, 1)] == [True, False, True, True]
    with pytest.warns(qenv.InputWarning, match="not on offer"):
        compare(problem, [lambda observation: 0], episodes=2)
    exam = qenv.Exam(problem, lambda observation: int(observation[2] > 0))
    exam.ask()
    exam.record(True)
    with pytest.raises(qenv.InputError, match="item '2' is not on offer"):
        exam.ask()


@pytest.mark.parametrize(
    ("given", "shares"),
    [
        ("area", [0.5, 0.3, 0.2]),
        ("area:C=50%", [0.3125, 0.1875, 0.5]),
        ("area: A = 0.33, B=0.33,C=0.33", [1 / 3] * 3),
        ("area:A=0.5,B=0.5", [0.5, 0.5, 0]),
    ],
)
def test_shares(given, shares):
    problem = bank_problem(labelled([50, 30, 20]), content=given, min_questions=40)
    (row,) = compare(problem.replace(max_questions=40), ["random"], episodes=9).rows
    assert list(row.content_due.values()) == pytest.approx(shares)
    assert list(row.content_reached.values()) == pytest.approx(shares, abs=1 / 40)


def test_areas_that_differ_only_in_their_typing_are_one():
    bank = qenv.Bank(b=[0] * 4, labels={"Area": ["Algebra", "number", "algebra.", "NUMBER"]})
    with pytest.warns(qenv.InputWarning, match="took 'algebra.' for 'Algebra', 'NUMBER' for"):
        content = syllabus_of(bank_problem(bank, content="area:ALGEBRA=0.7"))
    assert (str(content), list(content.area_of)) == ("Area:Algebra=0.7,number=0.3", [0, 1, 0, 1])


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"min_questions": 0}, "min_questions"),
        ({"min_questions": 101}, "more than the items"),
        ({"min_questions": 21, "max_questions": 20}, "more than the cap"),
        ({"min_questions": 51, "content": "area:A=1"}, "more than the items that can be asked, 50"),
        ({"content": "aera"}, "did you mean 'area'"),
        ({"content": "area:Z=0.2"}, "area"),
        ({"content": "area:A=0.8,B=0.4"}, "add up to 1.2"),
        ({"content": "area:A=0.2,B=0.2,C=0.2"}, "add up to 0.6"),
        ({"content": "area:A=30"}, "0.3 or 30%"),
        ({"content": "area:A"}, "AREA=SHARE"),
        ({"content": "area:A=0.1,A=0.2"}, "each area once"),
        ({"max_exposure": 25}, "such as 0.25"),
        ({"max_exposure": 0.05}, r"the lowest that it can is 0\.\d+"),
        ({"max_exposure": 0.6, "min_questions": 70}, "within the other limits"),
        ({"max_exposure": 0.6, "content": "area:C=0.9"}, "within the other limits"),
    ],
)
@pytest.mark.slow
def test_limits_that_cannot_hold_are_refused_before_any_work(limits, message, tmp_path):
    def problem():
        return bank_problem(labelled([50, 30, 20]), **limits)

    for use in (
        qenv.QuestioningEnv,
        lambda p: qenv.Exam(p, "cut"),
        lambda p: compare(p, out=tmp_path),
    ):
        with pytest.raises(qenv.InputError, match=message):
            use(problem())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("limit", [{"content": "area"}, {"max_exposure": 0.5}])
@pytest.mark.parametrize("name", ["Quick", "AnyBank"])
def test_limits_on_items_need_one_bank(name, limit):
    with pytest.raises(qenv.InputError, match="one bank"):
        qenv.task(name, **limit)


@pytest.mark.slow
def test_exposure_is_kept_on_fresh_candidates_at_little_cost():
    (row,) = compare(qenv.task("Mastery", max_exposure=0.25), ["cut"], episodes=30_000).rows
    assert 0.24 < max(row.exposure.values()) < 0.26
    assert row.mean_questions < 28.3
    assert row.undecided_rate < 0.012


@pytest.mark.slow
def test_the_lowest_limit_that_is_offered_can_be_met():
    with pytest.raises(qenv.InputError) as caught:
        compare(LIMITED.replace(max_exposure=0.01), ["cut"])
    lowest = float(str(caught.value).partition("can is ")[2].partition(",")[0])
    (row,) = compare(LIMITED.replace(max_exposure=lowest), ["cut"], episodes=20_000).rows
    assert lowest - 0.03 < max(row.exposure.values()) < lowest + 0.01


@pytest.mark.slow
def test_a_limit_that_needs_prices_on_hundreds_of_items_still_leaves_the_agent_its_choice():
    problem = bank_problem(random_bank(3_000), max_exposure=0.05)
    (row,) = compare(problem, ["cut"]).rows
    assert not row.in_random_order
    assert max(row.exposure.values()) < 0.06
    assert row.mean_questions < 0.5 * play(problem, "random", 1_000)["questions"].mean()


def test_a_run_that_falls_back_on_random_order_is_marked(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(exposure, "_adjust_prices", lambda *_: False)
    options = "--task=Mastery", "--agents=cut", "--max-exposure=0.5", "--episodes=50"
    assert "cut (fell back to random order)" in cli("compare", *options, "--out", tmp_path).out
    assert "<td>cut (fell back to random order)<" in (tmp_path / "report.html").read_text("utf-8")
    assert load_results(tmp_path).rows[0].in_random_order


@pytest.mark.slow
def test_an_environment_keeps_the_limit_for_an_agent_that_it_does_not_know():
    envs = qenv.QuestioningVectorEnv(LIMITED, 20_000, max_questions=25)
    _, info = envs.reset(seed=0)
    seen, running = np.zeros(120), np.ones(20_000, bool)
    while running.any():
        items = info["action_mask"].argmax(axis=1)
        _, _, terminated, truncated, info = envs.step(items)
        assert (info["answer"][running] >= 0).all()
        seen += np.bincount(items[running], minlength=120)
        running &= ~(terminated | truncated)
    assert seen.max() / 20_000 == pytest.approx(0.4, abs=0.012)


@pytest.mark.parametrize("observation", ["summary", "hand"])
def test_the_vector_environment_equals_sync_under_the_limits(observation):
    problem = LIMITED.replace(observation=observation, threshold="betting")
    native = qenv.QuestioningVectorEnv(problem, 3)
    sync = SyncVectorEnv([lambda: qenv.QuestioningEnv(problem)] * 3)
    assert data_equivalence(native.reset(seed=1), sync.reset(seed=1), exact=True)
    agent = make_agent("general", problem)
    for _ in range(60):
        actions = agent.act(native.view())
        assert data_equivalence(native.step(actions), sync.step(actions), exact=True)


@pytest.mark.parametrize("rule", ["mixture", "betting"])
@pytest.mark.slow
def test_the_guarantee_holds_under_all_the_limits(rule):
    problem = LIMITED.replace(threshold=rule, delta=0.1)
    choose = chooser(make_agent("plugin", problem))
    control = fit_control(problem, choose)
    for edge in (-0.3, 0.3):
        at_edge = problem.replace(ability=edge)
        outcomes = simulate(at_edge, choose, 0, range(20_000), control=control).outcomes
        errors = (outcomes["decided"] & ~outcomes["correct"]).mean()
        assert 0.04 < errors < 0.1 + 3 * (0.09 / 20_000) ** 0.5


@pytest.mark.parametrize("agent", ["plugin", "lookahead", "general", "random"])
@pytest.mark.slow
def test_results_do_not_depend_on_the_batch_size(agent):
    control = fit_control(LIMITED, chooser(make_agent("cut", LIMITED)))
    whole, parts = (play(LIMITED, agent, 40, control=control, batch=size) for size in (None, 7))
    assert (whole == parts).all()


@pytest.mark.slow
def test_from_files_through_a_study_a_replay_and_the_report(cli, tmp_path):
    bank, rng = LIMITED.bank, np.random.default_rng(0)
    items = pd.DataFrame({"a": bank.a, "b": bank.b, "c": bank.c, "area": bank.labels["area"]})
    items.replace({"C": "=C, <b>"}).to_csv(tmp_path / "items.csv", index=False)
    answers = rng.random((400, 120)) < bank(np.arange(120), rng.normal(size=(400, 1)))
    pd.DataFrame(answers, columns=bank.ids).to_csv(tmp_path / "answers.csv", index=False)
    result = cli(
        *("compare", "--bank", tmp_path / "items.csv", "--responses", tmp_path / "answers.csv"),
        *("--cuts=0", "--zone", 0.3, "--agents", "cut", "--out", tmp_path / "out", "--jobs", 2),
        *(part for key, value in LIMITS.items() for part in (f"--{key.replace('_', '-')}", value)),
    )
    assert "length at least 6, content by area, exposure at most 0.4" in result.out
    assert "layout a,b,c (also area)" in result.err
    assert result.out.splitlines()[-2].split()[:2] == ["B", "30.0"]
    page, (row,) = (
        (tmp_path / "out/report.html").read_text("utf-8"),
        load_results(tmp_path / "out").rows,
    )
    item = max(row.exposure, key=row.exposure.get)
    assert "=C, &lt;b&gt;" in page
    assert f"<td>{item}</td><td>{row.exposure[item]:.3f}</td>" in page
    assert max(row.exposure.values()) < 0.47
    assert row.content_reached["A"] == pytest.approx(0.5, abs=0.03)

    study = {"banks": ["items.csv"], "responses": "answers.csv", "cuts": [0], "zone": 0.3}
    lines = [f"{k} = {json.dumps(v)}" for k, v in (study | LIMITS | {"agents": ["cut"]}).items()]
    (tmp_path / "study.toml").write_text("\n".join(lines))
    assert run_study(tmp_path / "study.toml").rows == (row,)


def test_examinees_unlike_the_simulated_ones_are_warned_of():
    bank, rng = LIMITED.bank, np.random.default_rng(0)
    responses = qenv.read_responses(rng.random((300, 120)) < bank(np.arange(120), 0.0), bank)
    with pytest.warns(qenv.InputWarning, match="against a limit of 0.4"):
        compare(LIMITED, ["cut"], responses=responses)


def test_a_live_exam_keeps_its_control(tmp_path, monkeypatch):
    exams = [qenv.Exam(LIMITED, "cut", seed=seed) for seed in range(300)]
    assert np.bincount([exam.ask().action for exam in exams]).max() < 0.48 * 300
    exams[0].save(tmp_path / "exam.json")
    monkeypatch.setattr(exam_module, "fit_control", None)
    resumed = qenv.Exam.load(tmp_path / "exam.json", LIMITED.replace(), "cut")
    for exam in (exams[0], resumed):
        while not exam.finished:
            exam.record(exam.ask().level < 0.1)
    assert resumed.history == exams[0].history
    with pytest.raises(qenv.InputError, match=r"it has min_questions = 6, not None"):
        qenv.Exam.load(tmp_path / "exam.json", LIMITED.replace(min_questions=None), "cut")


@needs_data
def test_naep_has_five_areas():
    problem = qenv.task(
        "Mastery", bank=DATA / "naep_math_g8_2015.csv", scale=1.7, content="subtest"
    )
    assert len(syllabus_of(problem).areas) == 5


@pytest.mark.parametrize(
    ("name", "limits"),
    [("Mastery", {"max_exposure": 0.9, "min_questions": 260}), ("AnyBank", {"min_questions": 200})],
)
@pytest.mark.slow
def test_candidates_who_are_drawn_too_few_items_are_warned_of(name, limits):
    envs = qenv.QuestioningVectorEnv(qenv.task(name, **limits), 16)
    with pytest.warns(qenv.InputWarning, match="too few items left to reach min_questions"):
        envs.reset(seed=0)


def test_an_exam_warns_when_a_skip_puts_its_minimum_out_of_reach():
    exam = qenv.Exam(bank_problem(random_bank(6), min_questions=5), "cut")
    exam.ask()
    exam.record(True)
    exam.ask()
    exam.skip()
    exam.ask()
    with pytest.warns(qenv.InputWarning, match="too few items left to reach min_questions, 5"):
        exam.skip()
