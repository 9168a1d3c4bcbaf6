"""The course: each solution shows its lesson, each blank stops, and checks catch slips."""

import io
import re
import runpy
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROOT, mean_questions, needs_torch, run_notebook

import qenv

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "examples"
# For each lesson: some slips, and the hint that each should draw.
COURSE = {
    "1_staircase": [
        ("0), 12)", "0), 13)", "nothing above action 12"),
        ("if terminated or truncated", "if terminated", "truncated, too"),
        ("env.reset(seed=seed)\n    action", "env.reset()\n    action", "Pass the seed"),
    ],
    "2_likelihood": [
        ("- max(at_cuts)", "- min(at_cuts)", "likelier cut"),
        ("np.maximum.accumulate(statistics, axis=1)", "statistics", "from then on"),
    ],
    "3_lower_bound": [
        ("(0, 1, 101)", "(0, 1, 2)", "best single level"),
        ("return q * np.log", "return r * np.log", "Weight each"),
    ],
    "4_tabular": [("else min(next", "else max(next", "least")],
    "5_reinforce": [
        ("gamma * returns[t", "returns[t", "k steps ahead"),
        ("return -(advantages", "return (advantages", "mind the sign"),
        ("advantages.detach() * log", "advantages * log", "Detach"),
    ],
    "6_ppo": [("= ours - theirs", "= theirs - ours", "ours - theirs")],
    "7_transfer": [
        (".argmax(axis=1)\n    # End", ".argmin(axis=1)", "highest"),
        ("argsort(lengths)[:4]", "argsort(lengths)[-4:]", "shortest tests"),
    ],
    "8_benchmark": [
        ("target = reward", "target = -reward", "has not learned"),
        ("in range(steps)", "in range(2 * steps)", "and no more"),
    ],
}
BLANK = 'raise NotImplementedError("Fill in this function.")'
# For each lesson, another right answer for each of its blanks.
OTHER_ANSWERS = {
    "1_staircase": [
        "return np.clip(action + 2 * answer - 1, 0, 12)",
        """env.reset(seed=seed); pairs, done = [], False
    while not done:
        action = choose(*pairs[-1]) if pairs else 6
        *_, ended, cut_off, info = env.step(action)
        pairs, done = [*pairs, [action, info["answer"]]], ended | cut_off
    return pairs, info""",
    ],
    "2_likelihood": [
        "return sum(np.log((ability if y else x) / (ability + x)) for x, y in zip(levels, "
        "answers))",
        "return min(log_likelihood(estimate, levels, answers) "
        "- log_likelihood(u, levels, answers) for u in (lower_cut, upper_cut))",
        "return list(((statistics >= bar).cumsum(1) > 0).sum(0) / len(statistics))",
    ],
    "3_lower_bound": [
        "from scipy.special import rel_entr; return rel_entr(q, r) + rel_entr(1 - q, 1 - r)",
        "from scipy.optimize import linprog; "
        "return linprog(np.ones(len(f1)), -np.array([f1, f2]), [-1, -1]).fun",
    ],
    "4_tabular": [
        "return 1 + np.einsum('sab,sab->sa', chances, values[successors]).min(1)",
        "return (1 - step_size) * old + step_size * (1 + (not ended) * next_row.min())",
    ],
    "5_reinforce": [
        "t = torch.arange(len(rewards)); "
        "return (np.log(gamma) * (t - t[:, None])).exp().triu() @ rewards",
        "return -torch.distributions.Categorical(logits=logits).log_prob(actions) "
        "@ advantages.detach() / len(actions)",
    ],
    "6_ppo": [
        "c = np.cov(ours, theirs); return [np.mean(ours - theirs), "
        "1.96 * np.sqrt(abs(c.trace() - 2 * c[0, 1]) / len(ours))]"
    ],
    "7_transfer": [
        "return [np.argmax([item @ weights for item in shortlist]) for shortlist in items]",
        "best = tried[lengths <= sorted(lengths)[3]]; return best.mean(0), best.std(0, ddof=1) + "
        "0.2",
    ],
    "8_benchmark": [
        """env, rng, done = make_env(), np.random.default_rng(seed), True
    q, seen = np.zeros((2, BINS, env.action_space.n))
    for step in range(steps):
        s = state_of(env.reset(seed=seed + step)[0]) if done else later
        a = env.action_space.n * rng.random() if rng.random() < EXPLORING else np.argmax(q[s])
        o, r, ended, cut_off, _ = env.step(a := int(a))
        later, done = state_of(o), ended or cut_off
        seen[s, a] += 1
        q[s, a] += (r + DISCOUNT * max(q[later]) * (not ended) - q[s, a]) / seen[s, a] ** 0.7
    return lambda o: q[state_of(o)].argmax()"""
    ],
}
every_exercise = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[needs_torch] * (name[0] in "56")) for name in COURSE]
)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    """Keeps the lessons' pictures out of the checkout, and off the screen."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*non-interactive")
        yield
    plt.close("all")


def run(path):
    return runpy.run_path(str(path))  # torch cannot be imported under a __file__ that is a Path


def solve(name):
    """Run a solution on a console that has only ASCII. Return its globals and ``figures``.

    ``figures`` takes the start of a printed line, and gives the numbers in the rest of that line.
    """
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)) as console:
        names = run(EXAMPLES / "solutions" / f"{name}.py")
    assert plt.imread(f"lesson_{name[0]}.png").std() > 0.05, "the picture is blank"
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
    assert figures("likelihood ratio:")[0] < 5 < 30 < figures("usual test:")[0]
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


def test_4_tabular_ends_with_almost_no_regret_after_the_rises_that_it_explains():
    names, figures = solve("4_tabular")
    assert 0 <= figures("after 100,000 episodes")[0] < 0.05 < figures("after 100 episodes")[0]
    assert (np.diff(names["regrets"][20:]) > 0.05).sum() > 1
    assert np.mean(np.less(names["beliefs"], figures("the optimum is")[0])) > 0.9


@needs_torch
def test_5_reinforce_ends_level_with_the_staircase_and_a_heavy_discount_learns_less():
    """On Quick, random needs 28 questions."""
    _, figures = solve("5_reinforce")
    undiscounted, discounted = (
        np.mean([figures(f"gamma = {gamma}, seed {seed}:")[0] for seed in range(3)])
        for gamma in (1.0, 0.3)
    )
    assert undiscounted == pytest.approx(figures("staircase:")[0], rel=0.15)
    assert figures("plugin:")[0] < undiscounted < discounted / 1.2


@needs_torch
def test_6_ppo_beats_plugin_from_every_seed_and_loses_inside_the_margin():
    _, figures = solve("6_ppo")
    for seed in range(3):
        difference, reach = figures(f"ppo {seed}:")
        assert difference + reach < 0
        assert figures(f"ppo {seed} at ability 0.65:")[0] > 0


def test_7_transfer_learns_both_ways_and_only_descriptions_carry_over():
    names, figures = solve("7_transfer")
    own, shuffled = (
        {
            agent: figures(f"{bank}, {agent}:")[0]
            for agent in ("random", "by name", "random of twelve", "by description")
        }
        for bank in ("its own bank", "shuffled")
    )
    assert own["by name"] < 0.75 * own["random"]
    assert shuffled["by name"] > 0.85 * shuffled["random"]
    for questions in (own, shuffled):
        assert questions["by description"] < questions["random of twelve"] < questions["random"] / 2
    # Weights of 0 choose the first item, which is already good. Learning must improve on it.
    shortlisted, weights = qenv.task("Mastery", observation="hand"), names["by_description"]
    learned, unlearned = (
        mean_questions(shortlisted, names["ByDescription"](shortlisted, own), 10_000)
        for own in (weights, 0 * weights)
    )
    assert learned < 0.98 * unlearned


def test_8_benchmark_learns_more_with_more_steps_and_its_command_runs(cli):
    import jupytext

    _, figures = solve("8_benchmark")
    assert figures("1000 steps:")[0] < 0.5 < 0.85 < figures("25000 steps:")[0]
    cells = [cell.source for cell in jupytext.read(EXAMPLES / "solutions/8_benchmark.py").cells]
    (code,) = (cell for cell in cells if "def learn(" in cell)
    (command,) = re.findall(r"^    qenv (.*)", "\n".join(cells), re.MULTILINE)
    Path("mine.py").write_text(code, "utf-8")
    rows = cli(*command.split(), "--json").json()
    assert rows[1]["tasks"]["Quick"]["scores"] == pytest.approx(
        figures("5000 steps:")[3:6], abs=0.01
    )
    assert Path("results/report.html").exists()


def test_every_lesson_is_tested():
    for folder in (EXAMPLES, EXAMPLES / "solutions", EXAMPLES / "notebooks"):
        assert {path.stem for path in folder.glob("[0-9]*")} == COURSE.keys()
    for name in COURSE:
        assert any(test.startswith(f"test_{name}_") for test in globals()), name


@every_exercise
def test_other_right_answers_pass_the_checks(name):
    """Each lesson is run up to the end of its last check."""
    blank = (EXAMPLES / f"{name}.py").read_text("utf-8")
    attempt = blank[: blank.index("\n\n", blank.rindex("\nassert "))]
    assert attempt.count(BLANK) == len(OTHER_ANSWERS[name])
    for answer in OTHER_ANSWERS[name]:
        attempt = attempt.replace(BLANK, answer, 1)
    exec(compile(attempt, name, "exec"), {})


@every_exercise
def test_a_blank_stops_and_a_slip_draws_its_hint(name):
    with pytest.raises(NotImplementedError, match="Fill in"):
        run(EXAMPLES / f"{name}.py")
    solved = (EXAMPLES / "solutions" / f"{name}.py").read_text("utf-8")
    for right, wrong, hint in COURSE[name]:
        with pytest.raises(AssertionError, match=hint):
            exec(compile(solved.replace(right, wrong), name, "exec"), {})


@pytest.mark.parametrize("name", COURSE)
def test_the_students_copies_follow_the_solution_and_only_it_has_the_answers(name):
    solution = EXAMPLES / "solutions" / f"{name}.py"
    for path, text in run(EXAMPLES / "make_exercises.py")["files"](solution).items():
        assert path.read_text("utf-8") == text
        assert "## Questions" in text
        assert "# Solution" not in text
        assert "for the teacher" not in text
    lesson, answers = solution.read_text("utf-8").split("## Answers, for the teacher")
    questions = lesson.partition("## Questions")[2]
    asked, answered = (re.findall(r"^# (\d)\. ", own, re.MULTILINE) for own in (questions, answers))
    assert asked == answered != []


@pytest.mark.parametrize("name", ["1_staircase", "8_benchmark"])
def test_a_lesson_runs_in_a_kernel_and_shows_its_plot_once(name, tmp_path):
    solved = (EXAMPLES / "solutions" / f"{name}.py").read_text("utf-8")
    notebook = run_notebook(run(EXAMPLES / "make_exercises.py")["notebook"](solved), tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1


def test_the_live_exam_grades_a_strict_spellchecker_below_a_lenient_one():
    example = run(EXAMPLES / "grade_a_spellchecker.py")
    strict, lenient = (example["examine"](example["spellchecker"](cutoff)) for cutoff in (0.9, 0.2))
    assert strict.decided
    assert lenient.decided
    assert strict.grade < lenient.grade


def test_the_example_files_are_those_that_their_script_makes():
    made = run(EXAMPLES / "make_gradebook.py")["files"]()
    assert {path.name: path.read_text("utf-8") for path in EXAMPLES.glob("*.csv")} == made
