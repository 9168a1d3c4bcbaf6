"""The verdict and the warnings reach the terminal, the report and the stored results alike."""

import html
import pickle
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, ROOT, bank_problem, quietly, random_bank
from scipy.stats import binomtest

import qenv
from qenv.evaluation import compare, load_results, run_study
from qenv.evaluation.findings.summary import from_fields

CLASS = FIXTURES / "cases" / "answers" / "pass_mark_easy_items.csv"
DOUBTS = ("too few examinees for a 2PL", "10 answered rightly by everyone", "bank is too weak")


def part_of_page(folder, kind):
    page = (folder / "report.html").read_text("utf-8")
    return html.unescape(" ".join(re.findall(rf'class="[^"]*{kind}">(.*)</', page)))


def verdict_in(result):
    return result.out.rpartition("\n\n")[2].splitlines()


def test_a_small_class_is_told_so_and_every_line_of_the_terminal_is_in_the_report(cli, tmp_path):
    result = cli("compare", "--responses", CLASS, "--cuts=70%", "--agents=cut", "--out", tmp_path)
    verdict, warnings = (part_of_page(tmp_path, kind) for kind in ("verdict", "warnings"))
    assert verdict.split("<br>") == verdict_in(result)
    assert verdict.startswith("There are too few examinees to rely on a shorter test")
    undecided = load_results(tmp_path).rows[0].undecided_rate
    assert f"too weak to be shortened for {undecided:.0%} of the examinees" in verdict
    assert all(doubt in warnings for doubt in DOUBTS)
    told = [line for line in result.err.splitlines() if not line.startswith(("Wrote", "Calib"))]
    stored = " ".join(load_results(tmp_path).notes)
    assert "Assumed zone 0.25" in stored
    for line in told:
        assert line.removeprefix("warning: ") in warnings + part_of_page(tmp_path, "understood")
        assert line.removeprefix("warning: ") in stored


def test_from_python_the_report_has_what_was_said_before_the_comparison(tmp_path):
    with quietly():
        responses = qenv.read_responses(CLASS)
        problem = qenv.task("Bank", bank=qenv.calibrate(responses), cuts=["70%"])
        compare(problem.replace(delta=0.1), ["cut"], responses=responses, out=tmp_path)
    assert all(doubt in part_of_page(tmp_path, "warnings") for doubt in DOUBTS)
    assert "δ = 0.1 needs" in part_of_page(tmp_path, "warnings")
    assert "Assumed zone" in part_of_page(tmp_path, "understood")
    with quietly():
        assert "Assumed" not in " ".join(compare(problem.replace(zone=0.4), ["cut"]).notes)


def test_each_problem_of_a_study_has_its_own_warnings_and_they_stay_text(tmp_path):
    (tmp_path / "good.csv").write_text("a,b\n" + "2,0\n" * 60)
    (tmp_path / "bad.csv").write_text("id,a,b\n<b>,-1,0\nx,1,0\n")
    (tmp_path / "s.toml").write_text(
        'banks = ["good.csv", "bad.csv"]\ncuts = [0]\nzone = 0.3\nagents = ["cut"]\nepisodes = 9\n'
    )
    with quietly():
        run_study(tmp_path / "s.toml", tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text("utf-8")
    _, good, bad = page.partition("<section")[0].split('class="verdict"')
    assert "states no scale, so 1 was assumed" in good
    assert "Warning" not in good
    assert "left out 1 of 2 items" in bad
    assert "(&lt;b&gt;)" in bad


def test_a_sound_test_has_a_plain_verdict_and_a_low_cap_is_blamed_on_the_cap(cli):
    options = "compare", "--responses", ROOT / "examples/gradebook.csv", "--agents=cut"
    options += "--cuts=70%", "--zone=0.4", "--threshold=betting"
    assert verdict_in(cli(*options))[0].startswith("cut needs ")
    assert "\nA cap of 3 questions is too low for " in cli(*options, "--max-questions=3").out


def test_the_undecided_are_counted_among_the_wrong_grades(cli, tmp_path):
    options = "--task=Mastery", "--agents=cut", "--episodes=500", "--max-questions=8"
    result = cli("compare", *options, "--out", tmp_path)
    results = load_results(tmp_path)
    (row,), episodes = results.rows, results.episodes(0)
    (cut,), ability = row.cuts, episodes["ability"]
    is_wrong = np.where(episodes["grade"], ability < cut - row.zone, ability > cut + row.zone)
    wrong, decided = is_wrong.sum(), (is_wrong & episodes["decided"]).sum()
    assert wrong > decided + 5
    interval = binomtest(wrong, 500).proportion_ci()
    assert from_fields(row, "error_rate_with_guesses") == pytest.approx((wrong / 500, *interval))
    assert f"Wrong grades, counting their guesses: {wrong} of 500 (" in result.out
    assert f"Decided and wrong: {decided} of 500 (" in result.out
    assert f" {100 * wrong / 500:.2f} [" in result.out
    assert pd.read_csv(tmp_path / "summary.csv").error_rate_with_guesses[0] == wrong / 500


def test_with_no_one_undecided_there_is_one_rate_of_errors(cli):
    out = cli("compare", "--task=Quick", "--agents=plugin", "--episodes=50").out
    assert "guesses" not in out
    assert out.endswith("No test ends undecided.\n")


@pytest.mark.slow
def test_a_replays_table_is_narrow_and_its_details_have_the_rest(cli, tmp_path):
    options = "--responses", ROOT / "examples/gradebook.csv", "--cuts=70%", "--max-questions=9"
    result = cli("compare", *options, "--agents=cut,plugin", "--out", tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    main, details = (
        re.findall('"col">(.*?)<', table) for table in re.findall("<thead>.*", page)[:2]
    )
    assert main == [
        *("agent", "questions", "× bound"),
        *("errors, %", "undecided, %", "errors with guesses, %"),
    ]
    assert details == [
        *("agent", "− plugin", "÷ plugin", "median, 90%, 99%", "near the zone, %", "strict, %"),
        *("agreement", "mark agreement", "top exposure"),
    ]
    assert max(map(len, verdict_in(result))) < 140


def line_on_fixed(results):
    (line,) = (own for own in results._shown_blocks()[0].verdict if "order" in own)
    return line


@pytest.mark.parametrize(
    ("cuts", "agent", "worth"),
    [([-1, 1], "lookahead", "lookahead saves"), ([0], "random", "random does worse")],
)
def test_on_a_bank_the_verdict_says_what_one_fixed_order_needs(cuts, agent, worth):
    problem = qenv.task("Mastery", cuts=cuts, zone=0.4)
    alone, both = (
        compare(problem, own, episodes=200, seed=3) for own in ([agent], [agent, "fixed"])
    )
    own, fixed = (row.mean_questions for row in both.rows)
    assert [row.agent for row in alone.rows] == [agent]
    assert f"(the agent fixed) needs {fixed:.2f} questions, so {worth}" in line_on_fixed(alone)
    if own < fixed:
        assert f"saves {100 - 100 * own / fixed:.1f}% (95%" in line_on_fixed(alone)
        assert line_on_fixed(both) == line_on_fixed(alone)
    else:
        assert line_on_fixed(both).endswith("so adapting saves nothing here.")


@pytest.mark.slow
def test_what_fixed_needs_in_a_replay_is_held_out_stored_and_kept_out_of_the_rows(tmp_path):
    responses = qenv.read_responses(ROOT / "examples/gradebook.csv")
    problem = qenv.task("Bank", bank=qenv.calibrate(responses), cuts=["70%"], zone=0.4)
    results = compare(problem, ["cut"], responses=responses, out=tmp_path)
    (fixed,) = compare(problem, ["fixed"], responses=responses).rows
    assert f"needs {fixed.mean_questions:.2f} questions" in line_on_fixed(results)
    for again in (load_results(tmp_path), pickle.loads(pickle.dumps(results)), replace(results)):
        assert line_on_fixed(again) == line_on_fixed(results)
    for name in ("summary", "exposure", "examinees"):
        assert set(pd.read_csv(tmp_path / f"{name}.csv").agent) == {"cut"}


def test_where_questions_repeat_there_is_no_line_on_a_fixed_order(cli):
    assert "order" not in cli("compare", "--task=Tiny", "--agents=cut,fixed", "--episodes=9").out


def test_a_replay_below_the_bound_is_explained(cli, tmp_path):
    bank = random_bank(60, guessing=0)
    np.savetxt(tmp_path / "items.csv", np.c_[bank.a, bank.b], delimiter=",", header="a,b")
    for name, abilities in (("far", [3, -3]), ("near", [0.1, -0.1])):
        chances = bank(np.arange(60), np.repeat(abilities, 20)[:, None])
        answers = np.random.default_rng(0).random(chances.shape) < chances
        np.savetxt(tmp_path / "answers.csv", answers, "%d", ",")
        files = "--bank", tmp_path / "items.csv", "--responses", tmp_path / "answers.csv"
        out = cli("compare", *files, "--cuts=0", "--zone=0.2", "--agents=lookahead").out
        ratio = float(re.search(r"^lookahead +\S+ ± \S+ +(\S+)", out, re.M)[1])
        assert (ratio < 1) == ("× bound is below 1 because" in out) == (name == "far")


def test_an_agents_waste_is_in_the_report(tmp_path):
    with pytest.warns(qenv.InputWarning, match="give no evidence"):
        compare(bank_problem(random_bank(60)), [lambda observation: 0], episodes=2, out=tmp_path)
    assert "give no evidence" in part_of_page(tmp_path, "warnings")


def test_results_v3(tmp_path):
    results = load_results(shutil.copytree(FIXTURES / "results-v3", tmp_path / "results"))
    assert (results.rows[0].mark_agreement, results.rows[0].episodes) == (28 / 30, 30)
    assert sum(note.startswith("Warning: too few examinees") for note in results.notes) == 1


def test_results_v4():
    results = load_results(FIXTURES / "results-v4")
    assert [(row.agent, row.episodes) for row in results.rows] == [("lookahead", 6)]
    assert "needs 1.67 questions" in line_on_fixed(results)
