"""Tables, reports, stored results, exams and training, where questions have costs."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import needs_torch, quietly, random_bank, scores_of
from scipy import stats

import qenv
from qenv.evaluation import compare, load_results, run_study

AGENTS = ["lookahead-blind", "plugin", "lookahead"]


@pytest.fixture
def bank_file(tmp_path):
    bank = random_bank(60)
    columns = {"a": bank.a, "b": bank.b, "<b>$min$": [1, 2, 6] * 20, "text": np.arange(60) // 6}
    pd.DataFrame(columns).to_csv(tmp_path / "bank.csv", index=False)
    return tmp_path / "bank.csv"


@pytest.mark.slow
def test_the_figures_are_in_cost_and_are_stored(tmp_path):
    results = compare("Reading", AGENTS, episodes=300, out=tmp_path)
    row, costs, plugin = results.rows[2], results.episodes(2)["cost"], results.episodes(1)["cost"]
    interval = stats.t.interval(0.95, 299, costs.mean(), stats.sem(costs))
    assert (row.mean_cost_low, row.mean_cost_high) == pytest.approx(interval)
    assert (row.mean_cost, row.cost_unit) == (pytest.approx(costs.mean()), "minutes")
    assert row.over_plugin == pytest.approx(costs.mean() / plugin.mean())
    assert row.minus_plugin == pytest.approx(costs.mean() - plugin.mean())
    assert load_results(tmp_path).rows == results.rows
    assert pd.read_csv(tmp_path / "summary.csv").mean_cost[2] == pytest.approx(row.mean_cost)
    assert compare("Reading", AGENTS, episodes=300, out=tmp_path).rows == results.rows
    with pytest.raises(qenv.InputError, match=r"different study.*passages"):
        compare(qenv.task("Reading", passages="passage:2"), AGENTS, episodes=300, out=tmp_path)


def test_results_with_no_costs_have_none():
    results = compare("Tiny", ["cut"], episodes=5)
    assert (results.rows[0].mean_cost, results.rows[0].cost_unit) == (None, None)
    assert "cost" not in results.episodes(0).dtype.names


def test_the_table_and_the_verdict_rank_by_cost_with_the_baselines(cli):
    out = cli("compare", "--task", "Reading", "--episodes", 1_000).out
    rows = [line.split() for line in out.splitlines()[4:] if " ± " in line]
    costs, questions = ([float(row[k]) for row in rows] for k in (1, 4))
    assert out.splitlines()[2].split()[:4] == ["agent", "cost,", "minutes", "questions"]
    assert (costs, questions != sorted(questions)) == (sorted(costs), True)
    assert {"lookahead-blind", "lookahead-myopic", "ppo"} < {row[0] for row in rows}
    assert f"{rows[0][0]} is cheapest, at {rows[0][1]} minutes on average (for {rows[0][4]}" in out


@pytest.mark.slow
def test_the_command_a_study_and_a_replay_agree(cli, tmp_path, bank_file):
    answers = tmp_path / "answers.csv"
    np.savetxt(answers, scores_of(qenv.read_bank(bank_file), 120), "%d", ",")
    result = cli(
        *("compare", "--bank", bank_file, "--responses", answers, "--cuts=0", "--zone=0.4"),
        *("--cost", "<b>$min$", "--passages", "text:5", "--agents", "plugin,lookahead"),
        *("--max-questions", "10,60", "--out", tmp_path / "out", "--json"),
    )
    page = (tmp_path / "out/report.html").read_text()
    assert "Each of 10 passages costs 5 &lt;b&gt;$min$, once" in page
    assert "<b>" not in page
    people = pd.read_csv(tmp_path / "out/examinees.csv").query("run == 3")
    assert people.cost.mean() == pytest.approx(result.json()[3]["mean_cost"])
    (tmp_path / "study.toml").write_text(
        'banks = ["bank.csv"]\nresponses = "answers.csv"\nagents = ["lookahead"]\ncuts = [0]\n'
        'zone = 0.4\ncost = "<b>$min$"\npassages = "text:5"\n'
    )
    with quietly():
        assert run_study(tmp_path / "study.toml").rows[0].mean_cost == people.cost.mean()


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_a_study_mixes_problems_with_and_without_costs(tmp_path):
    (tmp_path / "study.toml").write_text(
        'tasks = ["Tiny"]\nagents = ["plugin", "cut"]\nepisodes = 200\ndeltas = [0.1, 0.05]\n'
        "[[grid]]\n[[grid]]\ncost = [0, 0.002, 0.001]\n"
    )
    rows = run_study(tmp_path / "study.toml", tmp_path / "out").rows
    assert [row.problem for row in rows[::4]] == ["Tiny: cut 0", "Tiny: cut 0, with costs"]
    assert "cheapest, at a cost of 0" in (tmp_path / "out/report.html").read_text()


def test_the_bound_and_a_game_are_in_cost(cli, monkeypatch):
    assert "minutes per nat" in cli("bound", "--task", "Reading", "--ability", 1).out
    doubled, plain = (
        cli("bound", "--task", "Tiny", "--ability", 1, "--json", *own).json()["lower_bound"]
        for own in (["--cost", "2,2,2"], [])
    )
    assert doubled == pytest.approx(2 * plain)
    monkeypatch.setattr("sys.stdin", io.StringIO("0\nq\n"))
    out = cli("play", "--task", "Tiny", "--cost", "1,7,1", "--seed", 0).out
    assert "1 asked, 7 spent" in out
    assert "gave up after 1 question at a cost of 7" in out


def test_an_exam_shows_what_has_been_spent(tmp_path):
    exam, labels = qenv.Exam("Reading", "lookahead", seed=0), qenv.task("Reading").bank.labels
    assert exam.spent == 0
    for score in (1, 0, 1):
        exam.ask(), exam.record(score)
    items = [question.action for question, _ in exam.history]
    reading = {labels["passage"][k]: float(labels["reading"][k]) for k in items}
    assert exam.spent == sum(reading.values()) + sum(float(labels["minutes"][k]) for k in items)
    exam.save(tmp_path / "exam.json")
    assert qenv.Exam.load(tmp_path / "exam.json", "Reading", "lookahead").spent == exam.spent
    before = exam.spent
    exam.ask(), exam.record(0), exam.undo()
    assert exam.spent == before


@needs_torch
@pytest.mark.parametrize("shaping", [0, 1])
def test_training_is_rewarded_in_cost(shaping):
    from qenv.training import SB3VecEnv

    envs, paid, returns = SB3VecEnv("Reading", 1, shaping=shaping, max_questions=3), 0, []
    envs.seed(0), envs.reset()
    for action in (0, 1, 50):
        paid += envs.env_method("view")[0].costs[0, action]
        _, rewards, _, (info,) = envs.step(np.array([action]))
        returns.append(rewards[0])
    assert (info["episode"]["r"], info["episode"]["l"]) == (-paid, 3)
    assert (sum(returns) == -paid) == (not shaping)
