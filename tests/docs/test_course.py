"""The exercises: each solution shows its lesson, each blank stops, and checks catch slips."""

import io
import re
import runpy
from contextlib import redirect_stdout

import pytest
from helpers import ROOT, mean_questions, needs_torch

import qenv

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "examples"
# For each exercise: a slip, and the hint that it should draw.
COURSE = {
    "1_staircase": (("0), 12)", "0), 13)"), "nothing above level 12"),
    "2_likelihood": (("- max(at_cuts)", "- min(at_cuts)"), "likelier cut"),
    "3_lower_bound": (("(0, 1, 101)", "(0, 1, 2)"), "best single level"),
    "4_tabular": (("else min(next", "else max(next"), "least"),
    "5_reinforce": (("gamma * returns[t", "returns[t"), "k steps ahead"),
    "6_ppo": (("= ours - theirs", "= theirs - ours"), "ours - theirs"),
    "7_transfer": ((".argmax(axis=1)\n    # End", ".argmin(axis=1)"), "highest"),
}
BLANK = 'raise NotImplementedError("Fill in this function.")'
# Each attempt has a right answer for each of the exercise's blanks.
OTHER_ANSWERS = {
    "1_staircase": [
        ["return np.clip(level + 2 * answer - 1, 0, 12)"],
        ["return min(level + 1, 12) if answer == 1 else max(level - 1, 0)"],
    ],
    "2_likelihood": [
        [
            "return sum(np.log((ability if y else x) / (ability + x)) "
            "for x, y in zip(levels, answers))",
            "return min(log_likelihood(estimate, levels, answers) "
            "- log_likelihood(u, levels, answers) for u in (lower_cut, upper_cut))",
        ],
        [
            "return np.log(ability**answers * levels ** (1 - answers) / (ability + levels)).sum()",
            "at = [log_likelihood(p, levels, answers) for p in (estimate, lower_cut, upper_cut)]; "
            "return at[0] - np.max(at[1:])",
        ],
    ],
    "3_lower_bound": [
        [
            "return 1 / max(min(w * a + (1 - w) * b, w * c + (1 - w) * d) for a, c in zip(f1, f2) "
            "for b, d in zip(f1, f2) for w in np.arange(0, 1.001, 0.01))"
        ],
        [
            "from scipy.optimize import linprog; "
            "return linprog(np.ones(len(f1)), -np.array([f1, f2]), [-1, -1]).fun"
        ],
    ],
    "4_tabular": [
        [
            "return 1 + np.einsum('sab,sab->sa', chances, values[successors]).min(1)",
            "return old + step_size * (1 + (0 if ended else next_row.min()) - old)",
        ],
        [
            "return (chances * (1 + values[successors])).sum(-1).min(-1)",
            "return (1 - step_size) * old "
            "+ step_size * (1 + (not ended) * next_row[next_row.argmin()])",
        ],
    ],
    "5_reinforce": [
        [
            "return torch.stack([sum(gamma**k * r for k, r in enumerate(rewards[t:])) "
            "for t in range(len(rewards))])"
        ],
        [
            "t = torch.arange(len(rewards)); "
            "return (np.log(gamma) * (t - t[:, None])).exp().triu() @ rewards"
        ],
    ],
    "6_ppo": [
        ["return ours.mean() - theirs.mean(), 1.96 * np.std(ours - theirs) / len(ours) ** 0.5"],
        [
            "c = np.cov(ours, theirs); return [np.mean(ours - theirs), "
            "1.96 * np.sqrt(abs(c.trace() - 2 * c[0, 1]) / len(ours))]"
        ],
    ],
    "7_transfer": [
        ["return np.einsum('ecf,f->ec', items, weights).argmax(-1)"],
        ["return [np.argmax([item @ weights for item in shortlist]) for shortlist in items]"],
    ],
}
every_exercise = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[needs_torch] * (name[0] in "56")) for name in COURSE]
)


def run(path):
    return runpy.run_path(str(path))  # torch cannot be imported under a __file__ that is a Path


def solve(name):
    """Run a solution on a console that has only ASCII. Return its globals and ``figures``.

    ``figures`` takes the start of a printed line, and gives the numbers in the rest of that line.
    """
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)) as console:
        names = run(EXAMPLES / "solutions" / f"{name}.py")
    lines = console.buffer.getvalue().decode().splitlines()

    def figures(start):
        (rest,) = [line.removeprefix(start) for line in lines if line.startswith(start)]
        return [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", rest)]

    return names, figures


def test_1_staircase_needs_under_half_of_randoms_questions():
    _, figures = solve("1_staircase")
    assert figures("staircase:")[0] < figures("random:")[0] / 2


def test_2_likelihood_shows_that_only_peeking_breaks_the_promise():
    _, figures = solve("2_likelihood")
    _, low, _, promise = figures("ci:")
    rate, _, high, _ = figures("mixture:")
    assert 0 < rate < high < promise < low


def test_3_lower_bound_is_neared_as_delta_shrinks_and_two_levels_beat_one():
    _, figures = solve("3_lower_bound")
    assert figures("m* =")[0] == 1.259
    mixed, single = (
        [figures(f"delta = {delta}: {agent} needs")[0] for delta in ("0.01", "1e-06", "1e-24")]
        for agent in ("plugin", "plugin-single")
    )
    assert 1 < mixed[2] < 1.5 < mixed[1] < mixed[0]
    assert all(one > 1.3 * two for one, two in zip(single, mixed, strict=True))


def test_4_tabular_learns_a_policy_with_almost_no_regret():
    _, figures = solve("4_tabular")
    assert 0 <= figures("after 100,000 episodes")[0] < 0.05 < figures("after 100 episodes")[0]


@needs_torch
def test_5_reinforce_learns_and_a_heavy_discount_learns_less():
    """On Quick, random needs 28 questions and the staircase 10."""
    _, figures = solve("5_reinforce")
    undiscounted, discounted = (figures(f"gamma = {gamma}:")[0] for gamma in (1.0, 0.3))
    assert undiscounted < 12
    assert discounted > 1.2 * undiscounted


@needs_torch
def test_6_ppo_beats_plugin_from_every_seed_and_loses_inside_the_margin():
    _, figures = solve("6_ppo")
    for seed in range(3):
        difference, reach, _ = figures(f"ppo {seed}:")
        assert difference + reach < 0
        assert figures(f"ppo {seed} at ability 0.65:")[0] > 0


def test_7_transfer_learns_both_ways_and_only_descriptions_carry_over():
    names, figures = solve("7_transfer")
    own, shuffled = (
        {
            agent: figures(f"{bank}, {agent}:")[0]
            for agent in ("random", "by name", "by description")
        }
        for bank in ("its own bank", "shuffled")
    )
    assert own["by name"] < 0.75 * own["random"]
    assert shuffled["by name"] > 0.85 * shuffled["random"]
    for questions in (own, shuffled):
        assert questions["by description"] < 0.5 * questions["random"]
    # Weights of 0 choose the first item, which is already good. Learning must improve on it.
    shortlisted, weights = qenv.task("Mastery", observation="hand"), names["by_description"]
    learned, unlearned = (
        mean_questions(shortlisted, names["ByDescription"](shortlisted, own), 10_000)
        for own in (weights, 0 * weights)
    )
    assert learned < 0.98 * unlearned


def test_every_exercise_and_every_solution_is_tested():
    for folder in (EXAMPLES, EXAMPLES / "solutions"):
        assert {path.stem for path in folder.glob("[0-9]*.py")} == COURSE.keys()
    for name in COURSE:
        assert any(test.startswith(f"test_{name}_") for test in globals()), name


@every_exercise
def test_other_right_answers_pass_the_checks(name):
    """Each exercise is run up to the end of its last check."""
    blank = (EXAMPLES / f"{name}.py").read_text("utf-8")
    checked = blank[: blank.index("\n", blank.rindex("\nassert ") + 1)]
    for answers in OTHER_ANSWERS[name]:
        attempt = checked
        for answer in answers:
            attempt = attempt.replace(BLANK, answer, 1)
        assert BLANK not in attempt
        exec(compile(attempt, name, "exec"), {})


@every_exercise
def test_a_blank_stops_and_a_slip_draws_its_hint(name, tmp_path):
    slip, hint = COURSE[name]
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


def test_the_example_files_are_those_that_their_script_makes():
    made = run(EXAMPLES / "make_gradebook.py")["files"]()
    assert {path.name: path.read_text("utf-8") for path in EXAMPLES.glob("*.csv")} == made
