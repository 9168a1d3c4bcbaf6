"""The verdict and the warnings reach the terminal, the report and the stored results alike."""

import html
import re
import shutil

import numpy as np
import pytest
from helpers import FIXTURES, ROOT, bank_problem, quietly, random_bank

import qenv
from qenv.evaluation import compare, load_results, run_study

CLASS = FIXTURES / "cases" / "answers" / "pass_mark_easy_items.csv"
DOUBTS = ("too few examinees for a 2PL", "10 answered rightly by everyone", "bank is too weak")


def part_of_page(folder, kind):
    page = (folder / "report.html").read_text("utf-8")
    return html.unescape(" ".join(re.findall(rf'class="[^"]*{kind}">(.*)</', page)))


def test_a_small_class_is_told_so_and_every_line_of_the_terminal_is_in_the_report(cli, tmp_path):
    result = cli("compare", "--responses", CLASS, "--cuts=70%", "--agents=cut", "--out", tmp_path)
    verdict, warnings = (part_of_page(tmp_path, kind) for kind in ("verdict", "warnings"))
    assert verdict == result.out.splitlines()[-1]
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
    assert cli(*options).out.splitlines()[-1].startswith("cut needs ")
    assert "\nA cap of 3 questions is too low for " in cli(*options, "--max-questions=3").out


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
