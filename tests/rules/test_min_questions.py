"""A minimum length: every answer before it counts, and the guarantee stands."""

from contextlib import nullcontext

import numpy as np
import plain
import pytest
from helpers import FIXTURES, evidence_after, play, quietly
from test_betting import SMALL, SMALL_BANK, worst_errors

import qenv
from qenv.kernels.state import DECIDED, RUNNING
from qenv.rules import RULES
from qenv.rules.betting.positions import WEALTH


def pass_or_fail(rule, **options):
    options = {"cuts": [0], "zone": 0.3, "min_questions": 30} | options
    return qenv.Problem(qenv.Logistic(2), levels=[-1, 0, 1], threshold=rule, **options)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.slow
def test_no_decision_comes_before_the_minimum(rule):
    free = qenv.task("Quick", threshold=rule, zone=0.2)
    fewest = int(np.median(play(free, "plugin", 200)["questions"])) + 2
    assert play(free.replace(min_questions=fewest), "plugin", 200)["questions"].min() == fewest


@pytest.mark.parametrize(
    ("rule", "zone"), [("betting", 0.3), ("betting", 0), ("mixture", 0.3), ("sprt", 0.3)]
)
@pytest.mark.parametrize("first", [0, 1])
def test_a_run_of_answers_that_is_later_undone_decides_nothing(rule, zone, first):
    problem = pass_or_fail(rule, zone=zone)
    start = evidence_after(problem.replace(min_questions=None), [1] * 6, [first] * 6).status[0]
    assert (start["ending"], start["grade"]) == (DECIDED, first)
    level = evidence_after(problem, [1] * 30, [first] * 15 + [1 - first] * 15).status[0]
    assert level["ending"] == RUNNING
    turned = evidence_after(problem, [1] * 30, [first] * 6 + [1 - first] * 24).status[0]
    assert (turned["ending"], turned["grade"]) == (DECIDED, 1 - first)


def test_before_the_minimum_a_wealth_is_delta_times_the_likelihood_ratio():
    """The abilities here are the zone's edges, so that no other term is bolder than Wald's."""
    problem, answers = pass_or_fail("betting", ability_range=(-0.31, 0.31)), [1] * 9 + [0, 1, 0]
    curve = plain.log_likelihood(plain.logistic(2), [0] * 12, answers)
    ratio = np.exp(curve(0.3) - curve(-0.3))
    wealth = evidence_after(problem, [1] * 12, answers).state.tests[0, WEALTH]
    np.testing.assert_allclose(wealth, [0.05 * ratio, 0.05 / ratio])
    assert wealth[0] > 1


@pytest.mark.parametrize("rule", ["mixture", "betting"])
@pytest.mark.parametrize("case", SMALL)
def test_the_worst_agent_of_all_errs_at_most_delta(case, rule):
    options = {"model": qenv.Logistic(3), "levels": [-1, 0, 1], "max_questions": 6} | SMALL[case]
    problem = qenv.Problem(
        **options, delta=0.2, threshold=rule, ability_range=(-3, 3), min_questions=3
    )
    h = plain.items(SMALL_BANK) if problem.bank else plain.logistic(3)
    worst = max(worst_errors(problem, h, [*np.linspace(-1.5, 1.5, 25), -1e-9, 1 - 1e-9]))
    assert 0.04 < worst <= 0.2 * (1 + 1e-12)


@pytest.mark.parametrize("rule", ["mixture", "betting", "sprt"])
def test_a_planner_is_shown_that_an_early_pass_can_be_lost(rule):
    env = qenv.QuestioningEnv(pass_or_fail(rule, min_questions=9))
    lost = 0
    for seed in range(20):
        _, info = env.reset(seed=seed, options={"ability": 0.5})
        while "decided" not in info:
            before, shown = env.view().lacking[0], env.view().lacking_after([1])[0, 0]
            info = env.step(1)[4]
            np.testing.assert_allclose(env.view().lacking[0], shown[info["answer"]], atol=1e-4)
            lost += ((before == 0) & (shown[info["answer"]] > 0)).sum()
    assert lost > 0


def test_a_minimum_of_one_changes_nothing():
    free = qenv.task("Bank", threshold="betting")
    assert (play(free, "plugin", 200) == play(free.replace(min_questions=1), "plugin", 200)).all()


def test_a_very_long_run_before_the_minimum_overflows_nothing():
    problem = pass_or_fail("betting", zone=1, min_questions=900)
    status = evidence_after(problem, [1] * 900, [1] * 900).status[0]
    assert (status["ending"], status["grade"]) == (DECIDED, 1)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("turned", "was decided, with grade 1, and is now decided, with grade 0"),
        ("longer", "was undecided, and is now decided, with grade 1"),
        ("clear", None),
    ],
)
def test_an_exam_from_0_2_0_opens_whole_and_says_if_its_grade_has_changed(name, change, tmp_path):
    path, problem = FIXTURES / f"exam-v2-{name}.json", pass_or_fail("betting")
    with pytest.warns(qenv.InputWarning, match=change) if change else nullcontext():
        exam = qenv.Exam.load(path, problem, "fixed")
    assert len(exam.history) == path.read_text().count('"correct"') >= 30
    exam.save(tmp_path / "again.json")
    with quietly():
        again = qenv.Exam.load(tmp_path / "again.json", problem, "fixed")
    assert (again.history, again.decided, again.grade) == (exam.history, True, exam.grade)


def test_exam_v3(tmp_path):
    exam = qenv.Exam.load(FIXTURES / "exam-v3.json", pass_or_fail("betting"), "fixed")
    assert [correct for _, correct in exam.history] == [True] * 6
    exam.save(tmp_path / "exam.json")
    assert (tmp_path / "exam.json").read_text() == (FIXTURES / "exam-v3.json").read_text()
