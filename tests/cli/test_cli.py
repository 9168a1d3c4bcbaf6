"""The command line."""

import io
import re
import sys
from contextlib import redirect_stderr, redirect_stdout

import pandas as pd
import pytest

import qenv
from qenv.agents import AGENTS
from qenv.cli import main
from qenv.rules import RULES


def test_with_no_options_it_compares_naive_plugin_and_learned_agents_on_two_level(cli):
    result = cli("compare", "--episodes", 200)
    assert result.out.startswith("TwoLevel")
    for agent in ("random", "plugin", "ppo"):
        assert re.search(
            rf"^{agent} +[\d.]+ ± [\d.]+ +[\d.]+ +[\d.]+ \[[\d.]+, [\d.]+\] +[\d.]+$",
            result.out,
            re.M,
        )


def test_compare_json(cli):
    rows = cli(
        "compare", "--task", "Tiny,Quick", "--agents", "oracle,cut", "--episodes", 50, "--json"
    ).json()
    assert [(r["task"], r["agent"], r["told_ability"], r["episodes"]) for r in rows] == [
        (task, agent, agent == "oracle", 50)
        for task in ("Tiny", "Quick")
        for agent in ("oracle", "cut")
    ]
    assert all(row["lower_bound"] < row["mean_questions"] for row in rows)


def test_one_episode_has_no_interval(cli, tmp_path):
    (row,) = cli("compare", "--agents", "cut", "--episodes", 1, "--json", "--out", tmp_path).json()
    assert row["mean_questions_low"] is None


def test_a_users_module_gives_agents_and_problems_and_cannot_spoil_the_json(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "student.py").write_text(
        "import qenv\nPROBLEM = qenv.task('Quick', name='Mine')\n"
        "def middle(observation):\n    print('thinking')\n    return 6\n"
    )
    (row,) = cli(
        "compare",
        "--task",
        "student:PROBLEM",
        "--agents",
        "student:middle",
        "--episodes",
        3,
        "--json",
    ).json()
    assert (row["task"], row["agent"]) == ("Mine", "student:middle")


def test_a_replay_says_what_it_read_and_what_it_assumes(cli, tmp_path):
    (tmp_path / "bank.csv").write_text("b\n" + "0\n" * 99)
    (tmp_path / "answers.csv").write_text(",".join(map(str, range(1, 100))) + "\n" + "1," * 99)
    files = "--bank", tmp_path / "bank.csv", "--responses", tmp_path / "answers.csv"
    result = cli("compare", *files, "--scale", 1.7, "--cuts=0", "--agents", "cut", "--top-k", 3)
    assert "99 items" in result.err
    assert "layout b, scale 1.7." in result.err
    assert "assumes that the model fits" in result.out
    assert "cut (top 3)" in result.out


@pytest.mark.parametrize(
    ("typed", "item", "said"),
    [
        ("q7", "q7", "q7 was taken as an id: item q7, of difficulty 0."),
        ("1001", "1001", "1001 was taken as an id"),
        (
            "2",
            "1001",
            "a position, counted from 0: item 1001, of difficulty 0. For item 2, give id:2",
        ),
        ("id:2", "2", "taken as an id: item 2,"),
    ],
)
def test_the_first_item_is_an_id_or_a_position_and_says_which(cli, tmp_path, typed, item, said):
    (tmp_path / "bank.csv").write_text("id,b\n2,0\nq7,0\n1001,0\nlast,0\n")
    options = "--agents=plugin", "--episodes=2", "--max-questions=1", "--json"
    result = cli("compare", "--bank", tmp_path / "bank.csv", "--first-level", typed, *options)
    assert result.json()[0]["exposure"][item] == 1
    assert said in result.err


def test_bound(cli):
    result = cli("bound", "--task", "PaperContinuous", "--ability", 5.5, "--json").json()
    assert (round(result["levels"][0], 2), result["weights"]) == (5.96, [1])
    assert (result["m_star"], result["lower_bound"]) == pytest.approx((137.665, 364.81), abs=0.01)
    text = cli("bound", "--ability", 0, "--assumptions").out
    assert "1.2587" in text
    assert "1.9593" in text
    assert "FAILS  3.1" in text
    figures, meanings = (
        re.findall(r"^  (\S.{17}) ", part, re.M) for part in text.split("What these mean:")
    )
    assert figures == meanings != []


def test_what_is_assumed_and_who_is_left_out_are_named(cli, tmp_path):
    (tmp_path / "bank.csv").write_text("a,b\n" + "2,0\n" * 300)
    command = "compare", "--bank", tmp_path / "bank.csv", "--episodes=2"
    said = cli(*command).err
    assert "Assumed cuts -0.8, 0.8 and zone 0.25" in said
    assert "No shipped ppo policy fits this bank, so general takes its place" in said
    other = cli("compare", "--task=Quick", "--cuts=0", "--episodes=2").err
    assert "Not run: ppo on Quick: no shipped ppo policy fits" in other
    assert "Assumed zone 0.25" in cli(*command, "--cuts=0").err
    given = cli(*command, "--cuts=0", "--zone=0.3")
    assert (given.code, "Assumed" in given.err) == (0, False), given.err


def test_numbers_are_read_as_people_type_them(cli):
    typed = "--cuts=−1,–0.25", "--ability=−2", "--delta=5%", "--first-level=−0.5", "--episodes=1e2"
    (row,) = cli("compare", "--task=Quick", "--agents=plugin", "--json", *typed).json()
    understood = [row[key] for key in ("cuts", "ability", "delta", "first_level", "episodes")]
    assert understood == [[-1, -0.25], -2, 0.05, -0.5, 100]


@pytest.mark.parametrize("typed", ["1.5", "many", "nan", "inf", "1e999999999", "10,000"])
def test_a_count_that_is_not_whole_names_its_flag(cli, typed):
    result = cli("compare", "--episodes", typed)
    assert result.code == 2
    assert re.search(f"'--episodes'.*: '{typed}' is not a whole number, such as", result.err)


def test_list_and_version(cli):
    tables = [table.splitlines()[2:] for table in cli("list").out.split("\n\n")]
    names = [[row.split()[0] for row in rows if not row.startswith(" ")] for rows in tables]
    assert names == [list(qenv.TASKS), list(AGENTS), list(RULES)]
    assert cli("--version").out == f"qenv {qenv.__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare --task Quik", "did you mean 'Quick'"),
        ("compare --agents plugin,ppo --task Bank --cuts=1", "no shipped ppo policy fits"),
        ("compare --agents cut,cut", "repeat: cut"),
        ("compare --agents ,", "repeat"),
        ("compare --agents no/such/folder", "no policy folder"),
        ("compare --agents nomodule:agent", "cannot load nomodule:agent"),
        ("compare --agents math:pi", "must be an Agent"),
        ("compare --episodes 0", "episodes must be a whole number"),
        ("compare --episodes 1e9", "from 1 to 100,000,000"),
        ("compare --episodes 1e8 --agents cut,kl", "200,000,000 episodes, and the limit is"),
        ("compare --max-questions 1,000", "without the thousands' comma"),
        ("compare --max-questions 20,x", "'x' is not a whole number"),
        ("compare --threshold ci,ci", "repeats an entry"),
        ("play --threshold mixture,betting", "takes one threshold"),
        ("compare --seed -1", "seed must be a whole number"),
        ("compare --jobs 0", "jobs must be a whole number"),
        ("compare --delta 5", "for 5% give 0.05"),
        ("compare --delta 0.95", "for 95% right give 0.05"),
        ("compare --agents cut,builtins:repr", "agent builtins:repr on TwoLevel: an action must"),
        ("compare --agents numpy:nonzero", "agent numpy:nonzero on TwoLevel: expected"),
        ("compare --delta nan", "delta must be a finite number"),
        ("compare --cuts=a,b", "--cuts must be numbers"),
        ("compare --bank missing.csv", "cannot read missing.csv"),
        ("compare --bank .", "cannot read ."),
        ("compare --responses answers.csv", "cannot read answers.csv"),
        ("compare --responses answers.csv --scale 1.7", "go with --bank"),
        ("compare --top-k 3", "needs a bank"),
        ("compare --agents random --first-level 0", "first_level goes with"),
        ("compare --agents plugin --first-level 0.1", "the nearest is 0"),
        ("compare --task Bank --first-level 0.5", "not a difficulty; '0.5' is neither"),
        ("compare --agents cut --out taken/below", "cannot write"),
        ("compare --agents cut --scheduler nonsense://127.0.0.1", "cluster extra|cannot reach"),
        ("bound --ability 0.75", "on a cut"),
        ("bound --ability 99", "between -3.75 and 3.75"),
        ("train --algo sac --out policy", "sac needs an interval"),
        ("train --task Bank --algo dqn --out policy", "no action masks"),
        ("train --algo a2c --out policy", "unknown algorithm"),
        ("study missing.toml", "cannot read missing.toml"),
        ("paper --out taken", "cannot write"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(cli, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    result = cli(*arguments.split())
    assert (result.code, result.out) == (2, "")
    assert re.fullmatch(f"error: .*({message}).*\n", result.err)


def test_training_without_the_extra_says_how_to_get_it(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "torch", None)
    result = cli("train", "--out", tmp_path / "policy")
    assert result.code == 2
    assert 'pip install ".[train]"' in result.err
    assert not (tmp_path / "policy").exists()


def test_play_shows_what_plugin_needed_for_the_same_candidate(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("what\n9\n" + "1\n" * 50))
    out = cli("play", "--seed", 1, "--ability", 2.9).out
    assert out.count("Type a level") == 3
    assert "The ability was 2.90, in grade 2" in out
    assert re.search(r"You: +\d+ questions, grade 2 \(right\)\nplugin: \d+ questions, grade 2", out)


@pytest.mark.parametrize("task", ["PaperContinuous", "Mastery"])
@pytest.mark.slow
def test_play_ends_gracefully_when_the_input_does(cli, monkeypatch, task):
    monkeypatch.setattr("sys.stdin", io.StringIO("1\n1\n"))
    assert "gave up after 2 questions" in cli("play", "--task", task, "--seed", 0).out


@pytest.mark.slow
def test_paper_writes_six_figures_with_their_data(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("qenv.evaluation.paper.experiments._THRESHOLDS", ("betting",))
    monkeypatch.setattr("qenv.evaluation.paper.experiments._DELTAS", (0.1, 1e-3))
    assert cli("paper", "--out", tmp_path, "--episodes", 6).code == 0
    assert [len(list(tmp_path.glob(f"*.{kind}"))) for kind in ("png", "pdf", "csv")] == [6] * 3
    dual, cases, paths, approach, _, levels = map(pd.read_csv, sorted(tmp_path.glob("*.csv")))
    assert dual.blend.max() == pytest.approx(1 / dual.m_star[0], rel=1e-3)
    assert list(cases.case.unique()) == ["C1", "C2", "C3"]
    assert list(paths.value[paths.question == 1]) == pytest.approx([2, 5.96, 10], abs=1e-4)
    assert list(paths.value[paths.question == 1_000]) == pytest.approx([5.96] * 3, abs=0.4)
    assert approach.mean_questions.is_monotonic_increasing
    assert levels.m_star.min() == pytest.approx(1.2, abs=0.1)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
@pytest.mark.slow
def test_a_legacy_console_gets_neither_a_crash_nor_escapes(encoding, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr("sys.stdin", io.StringIO("1\n-1\n" * 6))
    with redirect_stdout(console), redirect_stderr(console):
        env = qenv.QuestioningEnv("Quick", render_mode="ansi")
        env.reset(seed=0)
        env.step(6)
        print(env.render())
        for command in (
            "play --task Placement --seed 1",
            "compare --episodes 5",
            "compare --task PaperContinuous --agents math:pi",
            "bound --ability 0 --assumptions",
            "list",
            "compare --help",
        ):
            with pytest.raises(SystemExit) as stop:
                main(command.split())
            assert stop.value.code == (2 if "math:pi" in command else 0), command
    shown = console.buffer.getvalue().decode(encoding)
    assert "\\" not in shown
    assert "below ...." in shown
    assert ("delta = 0.001" in shown) == (encoding != "cp437")
