"""The exercises: each solution runs, each blank stops, and each check catches a likely slip."""

import runpy

import pytest
from helpers import ROOT, needs_torch

EXAMPLES = ROOT / "examples"
# For each exercise: a slip, the hint that it should draw, and a line that the solution prints.
COURSE = {
    "1_staircase": (("0), 12)", "0), 13)"), "nothing above level 12", "staircase: "),
    "2_likelihood": (("- max(at_cuts)", "- min(at_cuts)"), "likelier cut", "mixture: wrong 1.0%"),
    "3_lower_bound": (("(0, 1, 101)", "(0, 1, 2)"), "best single level", "m* = 1.259"),
    "4_tabular": (
        ("else min(next", "else max(next"),
        "least",
        "100,000 episodes the regret is 0.0",
    ),
    "5_reinforce": (("gamma * returns[t", "returns[t"), "k steps ahead", "γ = 0.3: "),
    "6_ppo": (("= ours - theirs", "= theirs - ours"), "ours − theirs", "ppo 2: -"),
}
every_exercise = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[needs_torch] * (name > "5")) for name in COURSE]
)


def run(path):
    return runpy.run_path(str(path))  # torch cannot be imported under a __file__ that is a Path


@every_exercise
def test_the_solution_runs(name, capsys):
    run(EXAMPLES / "solutions" / f"{name}.py")
    assert COURSE[name][2] in capsys.readouterr().out


@every_exercise
def test_a_blank_stops_and_a_slip_draws_its_hint(name, tmp_path):
    slip, hint, _ = COURSE[name]
    blank, solved = (
        (folder / f"{name}.py").read_text("utf-8") for folder in (EXAMPLES, EXAMPLES / "solutions")
    )
    for text, error, message in (
        (blank, NotImplementedError, "Fill in"),
        (solved.replace(*slip), AssertionError, hint),
    ):
        (tmp_path / "attempt.py").write_text(text, "utf-8")
        with pytest.raises(error, match=message):
            run(tmp_path / "attempt.py")


@pytest.mark.parametrize("name", COURSE)
def test_the_exercise_follows_its_solution_and_opens_as_a_notebook(name):
    import jupytext

    exercise = run(EXAMPLES / "make_exercises.py")["exercise"]
    assert (EXAMPLES / f"{name}.py").read_text("utf-8") == exercise(
        EXAMPLES / "solutions" / f"{name}.py"
    )
    notebook = jupytext.read(EXAMPLES / f"{name}.py")
    assert notebook.metadata["jupytext"]["text_representation"]["format_name"] == "percent"
    assert {cell.cell_type for cell in notebook.cells} == {"markdown", "code"}


def test_the_live_exam_grades_a_strict_spellchecker_below_a_lenient_one():
    example = run(EXAMPLES / "grade_a_spellchecker.py")
    strict, lenient = (example["examine"](example["spellchecker"](cutoff)) for cutoff in (0.9, 0.2))
    assert strict.decided
    assert lenient.decided
    assert strict.grade < lenient.grade
