"""The betting rule: its bets are fair, so no agent can make it err more than δ."""

import numpy as np
import plain
import pytest
from guarantee import CASES
from helpers import bank_problem, evidence_after, mean_questions, play, quietly, random_bank
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest
from worst_agent import whole_tree, worst_error

import qenv
from qenv.agents import make_agent
from qenv.agents.base import DoesNotApply
from qenv.engine.evidence import Evidence
from qenv.rules import betting
from qenv.rules.betting.positions import REMAINING, WEALTH
from qenv.rules.betting.wealth import starting_wealth


@st.composite
def problems_and_histories(draw):
    slope = draw(st.sampled_from([0.3, 1.7, 4, 12, 60]))
    guessing, ceiling = draw(st.sampled_from([(0, 1), (0.25, 1), (0.1, 0.9)]))
    rule = {
        "cuts": draw(st.sampled_from([[0.3], [-1.5, 1], [-2, 0, 0.6]])),
        "zone": draw(st.sampled_from([0, 0.05, 0.3])),
        "delta": draw(st.sampled_from([0.45, 0.05, 1e-4, 1e-60])),
        "max_questions": draw(st.sampled_from([1, 4, 12, 1_000])),
        "threshold": "betting",
    }
    levels = np.linspace(-3, 3, 25)

    def h(level, ability):
        """A wrong and a right answer's chances, each exact where the other rounds to 1."""
        wrong = plain.logistic(slope, 1 - ceiling, 1 - guessing)(ability, level)
        return wrong, plain.logistic(slope, guessing, ceiling)(level, ability)

    model, kind = qenv.Logistic(slope, guessing, ceiling), draw(st.integers(0, 2))
    if kind == 0:
        problem = qenv.Problem(model, levels=levels, **rule)
    elif kind == 1:
        problem = qenv.Problem(model, levels=qenv.Interval(-3, 3), **rule)
    else:
        problem = qenv.Problem(qenv.Bank(a=slope, b=levels, c=guessing, d=ceiling), **rule)
    history = draw(
        st.lists(st.tuples(st.integers(0, 24), st.integers(0, 1)), min_size=1, max_size=30)
    )
    actions = levels / 3 if kind == 1 else np.arange(25)
    return problem, h, [(actions[k], levels[k], answer) for k, answer in history]


def nulls_and_signs(problem):
    cuts, signs = np.array(problem.cuts), np.resize([1, -1], 2 * len(problem.cuts))
    middles = np.repeat([np.nan, *(cuts[:-1] + cuts[1:]) / 2, np.nan], 2)[1:-1]
    return np.array([cuts.repeat(2) - signs * problem.zone, np.nan_to_num(middles)]), signs


@settings(max_examples=150)
@given(problems_and_histories())
@pytest.mark.slow
def test_every_bet_is_fair_has_the_right_sign_and_cannot_overdraw(drawn):
    problem, h, history = drawn
    (nulls, signs), evidence = nulls_and_signs(problem), Evidence(problem, 1)
    for action, level, answer in history:
        before, both = evidence.state.tests[0, WEALTH : WEALTH + 2], evidence.copy(np.zeros(2, int))
        both.record(np.arange(2), np.array([action, action]), np.arange(2))
        if_wrong, if_right = after = both.state.tests[:, WEALTH : WEALTH + 2]
        assert ((after >= 0) & (after <= 1)).all()
        assert (signs * (if_right - before) >= 0).all()
        assert (signs * (if_wrong - before) <= 0).all()
        wrong, right = h(level, nulls)
        np.testing.assert_allclose(right * if_right + wrong * if_wrong, before, rtol=1e-9)
        values, bars = both.state.tests[:, 0], both.state.tests[:, 1]
        assert ((values >= bars) == (after == 1).all(axis=1)).all()
        evidence = both.copy(np.array([answer]))


@settings(max_examples=100)
@given(problems_and_histories(), st.integers(2, 12))
def test_bets_before_a_minimum_length_are_never_better_than_fair(drawn, fewest):
    problem, h, history = drawn
    problem = problem.replace(min_questions=min(fewest, problem.cap))
    (nulls, signs), evidence = nulls_and_signs(problem), Evidence(problem, 1)
    for action, level, answer in history:
        before, both = evidence.state.tests[0, WEALTH : WEALTH + 2], evidence.copy(np.zeros(2, int))
        both.record(np.arange(2), np.array([action, action]), np.arange(2))
        if_wrong, if_right = after = both.state.tests[:, WEALTH : WEALTH + 2]
        assert (after >= 0).all()
        assert (signs * (if_right - if_wrong) >= 0).all()
        wrong, right = h(level, nulls)
        assert (right * if_right + wrong * if_wrong <= before * (1 + 1e-9)).all()
        evidence = both.copy(np.array([answer]))


@pytest.mark.parametrize(
    ("name", "usual", "guard"),
    [
        ("Mastery", [1, 1], None),
        ("Bank", [1, 0.95, 0.95, 1], [0.05, 0.05]),
        ("Paper", [1, *[0.95] * 4, 1], [0.05] * 4),
        ("TwoLevel", [1, *[0.5] * 6, 1], None),
    ],
)
def test_delta_is_shared_with_guards_unless_they_would_lag(name, usual, guard):
    problem = qenv.task(name)
    purses = starting_wealth(problem)
    np.testing.assert_allclose(purses[0] / problem.delta, usual)
    np.testing.assert_allclose(purses[1][purses[1] < 1] / problem.delta, guard or [])


def worst_errors(problem, h, abilities):
    """For each ability, the most errors that any agent can cause."""
    layers = whole_tree(problem)
    for ability in abilities:
        right = h(problem.questions.menu, ability)
        yield worst_error(problem, layers, ability, np.c_[1 - right, right])


SMALL_BANK = qenv.Bank(a=[2, 3, 1.5, 2.5], b=[-0.5, 0, 0.2, 0.6], c=[0, 0.2, 0.1, 0])
SMALL = {
    "one cut": {"cuts": [0], "zone": 0.25},
    "no zone": {"cuts": [0]},
    "guards": {"cuts": [-1, 1], "zone": 0.25},
    "guards and no zone": {"cuts": [-1, 1]},
    "halves": {"cuts": [-0.25, 0.25], "zone": 0.25},
    "a bank": {"cuts": [0], "zone": 0.5, "model": SMALL_BANK, "levels": None, "max_questions": 5},
}


@pytest.mark.parametrize("case", SMALL)
@pytest.mark.slow
def test_the_worst_agent_of_all_errs_at_most_delta_and_nearly_that(case):
    options = {"model": qenv.Logistic(3), "levels": [-1, 0, 1], "max_questions": 7} | SMALL[case]
    problem = qenv.Problem(**options, delta=0.2, threshold="betting", ability_range=(-3, 3))
    assert (starting_wealth(problem)[1].min() < 1) == case.startswith("guards")
    h = plain.items(SMALL_BANK) if problem.bank else plain.logistic(3)
    worst = list(worst_errors(problem, h, [*np.linspace(-1.5, 1.5, 25), -1e-9, 1 - 1e-9]))
    assert 0.9 * 0.2 < max(worst) <= 0.2 * (1 + 1e-12)


EVERY_CASE = [case for cases in CASES.values() for case in cases]


def fewest_errors(case):
    """The low end of a 99.9% interval, over δ."""
    with quietly():
        row = case.play(4_000)
    interval = binomtest(round(row.error_rate * row.episodes), row.episodes).proportion_ci(0.999)
    return interval.low / row.delta


@pytest.mark.parametrize("case", EVERY_CASE, ids=str)
@pytest.mark.slow
def test_errors_are_at_most_delta(case):
    assert fewest_errors(case) <= 1


@pytest.mark.parametrize("case", [case for case in EVERY_CASE if case.is_tight], ids=str)
def test_the_same_cases_fail_when_the_purses_are_doubled(case, monkeypatch):
    monkeypatch.setattr(betting, "starting_wealth", lambda s: np.minimum(2 * starting_wealth(s), 1))
    assert fewest_errors(case) > 1


@pytest.mark.parametrize("cap", [7, 25, 1_000])
def test_the_deadline_counts_the_best_items_that_the_cap_and_the_record_allow(cap):
    bank, rng = random_bank(40), np.random.default_rng(cap)
    problem = bank_problem(bank, cuts=[-1, 0.5], threshold="betting", max_questions=cap)
    low, high = (plain.items(bank)(np.arange(40), np.array([[-1], [0.5]]) + z) for z in (-0.3, 0.3))
    worths = plain.kl(low, high) + plain.kl(high, low)
    evidence, available = Evidence(problem, 1), rng.random(40) < 0.7
    evidence.restrict(np.arange(1), available[None])
    for asked, item in enumerate(rng.integers(40, size=min(cap, 60))):  # some are used, or not met
        expected = np.sort(worths * available)[:, ::-1][:, : cap - asked].sum(axis=1)
        np.testing.assert_allclose(evidence.state.tests[0, REMAINING, ::2], expected, atol=1e-9)
        evidence.record(np.arange(1), np.array([item]), rng.integers(2, size=1))
        available[item] = False


def test_without_a_zone_the_purses_follow_the_mixture_until_one_nears_its_bar():
    history = [16, 20, 18, 19, 14, 17], [1, 0, 1, 0, 1, 0]
    mixture, bets = (
        evidence_after(qenv.task("Placement", cuts=[0], delta=1e-4, threshold=rule), *history)
        for rule in ("mixture", "betting")
    )
    np.testing.assert_allclose(bets.state.tests[0, :2], mixture.state.tests[0], atol=1e-5)


@pytest.mark.parametrize("agent", ["plugin", "random"])
@pytest.mark.parametrize(("cap", "length"), [(9, 9), (None, 30)])
def test_an_undecided_test_has_run_to_its_cap_or_emptied_its_bank(agent, cap, length):
    problem = bank_problem(random_bank(30), zone=0.1, threshold="betting", max_questions=cap)
    outcomes = play(problem, agent, 500)
    assert set(outcomes["questions"][~outcomes["decided"]]) == {length}


@pytest.mark.parametrize(
    ("name", "most"), [("Bank", 0.72), ("Mastery", 0.83), ("Quick", 0.89), ("Placement", 0.85)]
)
def test_tests_are_shorter_than_under_the_mixture_and_nearly_all_decided(name, most):
    outcomes = play(qenv.task(name, threshold="betting"), "plugin", 5_000)
    assert outcomes["questions"].mean() < most * mean_questions(qenv.task(name), "plugin", 5_000)
    assert outcomes["decided"].mean() > 0.999


@pytest.mark.parametrize(
    ("name", "options"),
    [("TwoLevel", {}), ("Quick", {"delta": 1e-6}), ("Paper", {"ability": 2.5})],
    ids=str,
)
def test_candidates_far_beyond_a_zone_are_not_kept_waiting(name, options):
    mixture = qenv.task(name, zone=0.2, **options)
    bets = mixture.replace(threshold="betting")
    assert mean_questions(bets, "plugin", 500) < mean_questions(mixture, "plugin", 500)


@pytest.mark.parametrize("name", ["Mastery", "Bank", "Quick", "TwoLevel", "Tiny"])
@pytest.mark.slow
def test_lookahead_is_no_longer_than_plugin_or_cut(name):
    problem = qenv.task(name, threshold="betting")
    means = [mean_questions(problem, agent, 3_000) for agent in ("lookahead", "plugin", "cut")]
    assert means[0] == min(means)


@pytest.mark.parametrize("name", ["Bank", "Quick", "PaperContinuous"])
@pytest.mark.slow
def test_the_environments_the_exam_and_any_batch_agree(name, tmp_path):
    problem = qenv.task(name, threshold="betting", zone=0.25, max_questions=30)
    agent = make_agent("lookahead", problem)
    assert (play(problem, agent, 24) == play(problem, agent, 24, batch=5)).all()
    env, envs = qenv.QuestioningEnv(problem), qenv.QuestioningVectorEnv(problem, 2)
    for seed in range(3):
        exam, _, _ = qenv.Exam(problem, agent), env.reset(seed=seed), envs.reset(seed=seed)
        while not exam.finished:
            action = exam.ask().action
            observation, *_, info = env.step(action)
            assert observation in env.observation_space
            assert (envs.step(np.array([action, action]))[0][0] == observation).all()
            exam.record(info["answer"])
            exam.save(tmp_path / f"{seed}.json")
            exam = qenv.Exam.load(tmp_path / f"{seed}.json", problem, agent)
        assert (exam.decided, exam.grade) == (info["decided"], info["grade"])


def test_optimal_is_refused_since_counts_no_longer_fix_the_state():
    with pytest.raises(DoesNotApply, match="order of the answers"):
        make_agent("optimal", qenv.task("Tiny", threshold="betting"))
