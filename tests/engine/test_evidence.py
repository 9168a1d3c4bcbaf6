"""The estimate, the GLR and the mixture's statistics, against exact optimisation."""

import numpy as np
import plain
import pytest
from helpers import bank_problem, evidence_after, random_bank
from hypothesis import given
from hypothesis import strategies as st

import qenv
from qenv.agents import make_agent
from qenv.engine.evidence import Evidence
from qenv.kernels.maximum import maximise
from qenv.kernels.state import VALUE
from qenv.rules.mixture import mixture_weights

CURVES = {
    "Paper": lambda x, p: p / (p + x),
    "Quick": plain.logistic(3),
    "Placement": plain.logistic(1.7),
    "TwoLevel": plain.logistic(12, 0.1, 0.9),
}


def assert_exact(problem, h, levels, actions, answers):
    status = evidence_after(problem, actions, answers).status[0]
    curve = plain.log_likelihood(h, levels, answers)
    best = plain.maximum(curve, *problem.ability_range)
    assert curve(status["estimate"]) == pytest.approx(curve(best), abs=0.005)
    is_sharp = curve(best) - max(curve(best + step) for step in (-0.01, 0.01)) > 1e-5
    if is_sharp:  # on a plateau, any point of it is the estimate
        assert status["estimate"] == pytest.approx(best, abs=0.005)
    expected = plain.glr(curve, status["estimate"], problem.cuts)
    assert status["glr"] == pytest.approx(expected, abs=0.01)


def test_reference_history():
    levels, answers = [2, 6, 6, 9, 5, 5, 7, 3, 12, 6] * 8, [1, 0, 1, 0, 1, 0, 0, 1, 0, 1] * 8
    status = evidence_after(qenv.task("Paper"), np.array(levels) - 1, answers).status[0]
    assert status["estimate"] == pytest.approx(5.508389, abs=1e-5)
    assert status["glr"] == pytest.approx(0.543276, abs=1e-5)


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("length", [1, 2, 5, 30, 200, 50_000])
@pytest.mark.slow
def test_random_histories(name, length):
    rng, problem = np.random.default_rng(length), qenv.task(name)
    problem = problem.replace(max_questions=max(length, problem.cap))
    for _ in range(4 if length > 1_000 else 40):
        ability = rng.uniform(*problem.ability_range)
        nearest = np.argsort(abs(problem.questions.menu - ability))
        actions = rng.choice(nearest[: rng.integers(1, len(nearest) + 1)], length)
        levels = problem.questions.menu[actions]
        answers = rng.random(length) < CURVES[name](levels, ability)
        assert_exact(problem, CURVES[name], levels, actions, answers)


def test_histories_on_an_interval():
    rng, problem = np.random.default_rng(0), qenv.task("PaperContinuous")
    for length in (3, 40, 2_000):
        actions = rng.uniform(-1, 1, length)
        levels = 10.5 + 9.5 * actions
        answers = rng.random(length) < CURVES["Paper"](levels, 5.5)
        assert_exact(problem, CURVES["Paper"], levels, actions, answers)


@pytest.mark.parametrize("slopes", [(0.8, 2.5), (2, 4.5)])
def test_3pl_histories_with_two_peaks(slopes):
    rng, bank = np.random.default_rng(1), random_bank(120, slopes=slopes, guessing=0.35)
    problem, two_peaked = bank_problem(bank, cuts=[-1, 0.5]), 0
    for _ in range(150):
        items = rng.permutation(120)[: rng.integers(2, 30)]
        answers = rng.random(len(items)) < 0.5  # answers that fit no one make the most peaks
        assert_exact(problem, plain.items(bank), items, items, answers)
        slope = np.diff(
            plain.log_likelihood(plain.items(bank), items, answers)(np.arange(-4, 4, 0.05))
        )
        two_peaked += ((slope[:-1] < -1e-6) & (slope[1:] > 1e-6)).any()
    assert two_peaked > 5


def test_the_higher_peak_wins_though_it_lies_between_lower_samples():
    x = np.arange(80.0)
    position, height, _ = maximise(np.maximum(-((x - 20) ** 2), 0.1 - (x - 60.5) ** 2))
    assert (position, height) == pytest.approx((60.5, 0.1))


def test_a_valley_between_two_equal_ends_is_not_taken_for_a_flat_line():
    problem = qenv.task("TwoLevel")
    assert_exact(problem, CURVES["TwoLevel"], [-0.75, 0.75], [13, 19], [0, 1])
    assert abs(evidence_after(problem, [13, 19], [0, 1]).status[0]["estimate"]) == 3.75


def test_the_likelihood_recovers_from_far_below_underflow():
    problem = qenv.task("Quick", max_questions=10_000)
    actions, answers = np.full(10_000, 6), np.arange(10_000) < 5_000
    assert_exact(problem, CURVES["Quick"], problem.questions.menu[actions], actions, answers)


@pytest.mark.parametrize("name", ["Paper", "Quick", "TwoLevel", "Mastery"])
@pytest.mark.parametrize("answer", [0, 1])
def test_all_right_and_all_wrong_give_the_end_of_the_range(name, answer):
    problem = qenv.task(name)
    for action in range(0, len(problem.questions.menu), 3):
        estimate = evidence_after(problem, [action], [answer]).status[0]["estimate"]
        assert estimate == problem.ability_range[answer]


@given(st.lists(st.tuples(st.integers(0, 32), st.booleans()), min_size=1, max_size=6))
def test_mixture_statistics_match_a_plain_sum(history):
    problem = qenv.task("Placement", delta=1e-200, zone=0.1, max_questions=100)
    actions, answers = np.array(history, int).T
    evidence = evidence_after(problem, actions, answers)
    curve = plain.log_likelihood(CURVES["Placement"], problem.questions.menu[actions], answers)
    points, weights = (
        evidence.tables.points,
        mixture_weights(problem, evidence.tables).astype(float),
    )
    for test, row in enumerate(weights):
        null = problem.cuts[test // 2] + (0.1 if test % 2 else -0.1)
        expected = plain.log_mixture(curve, points, row, null)
        assert evidence.state.tests[0, VALUE, test] == pytest.approx(expected, abs=1e-5)


def long_history(name, length, seed, **options):
    """The evidence and the plain log-likelihood, for questions near the candidate's ability."""
    rng, problem = np.random.default_rng(seed), qenv.task(name, max_questions=length, **options)
    ability = rng.uniform(*np.quantile(problem.ability_range, [0.1, 0.9]))
    actions = rng.choice(np.argsort(abs(problem.questions.menu - ability))[:9], length)
    levels = problem.questions.menu[actions]
    answers = rng.random(length) < CURVES[name](levels, ability)
    return problem, actions, answers, plain.log_likelihood(CURVES[name], levels, answers)


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("zone", [0, 0.2])
@pytest.mark.parametrize("length", [60, 400, 5_000])
def test_mixture_statistics_stay_exact_on_long_histories(name, zone, length):
    compared = 0
    for seed in range(5):
        problem, actions, answers, curve = long_history(name, length, seed, zone=zone, delta=1e-9)
        evidence = evidence_after(problem, actions, answers)
        points, weights = (
            evidence.tables.points,
            mixture_weights(problem, evidence.tables).astype(float),
        )
        for test, (value, bar) in enumerate(evidence.state.tests[0].T):
            null = problem.cuts[test // 2] + (zone if test % 2 else -zone)
            expected = plain.log_mixture(curve, points, weights[test], null)
            if value >= bar:  # it has stood still since it passed, and the truth is on its side
                assert expected > 0
            else:
                assert value == pytest.approx(expected, abs=1e-4)
                compared += 1
    assert compared >= 5 * len(problem.cuts)


@pytest.mark.parametrize("name", ["Paper", "Placement"])
@pytest.mark.parametrize("rule", ["paper", "heuristic", "sprt", "glr", "ci"])
def test_the_other_rules_statistics_stay_exact_on_long_histories(name, rule):
    for seed in range(3):
        problem, *history, curve = long_history(name, 5_000, seed, zone=0.2, threshold=rule)
        for test, (value, bar) in enumerate(evidence_after(problem, *history).state.tests[0].T):
            cut, sign = problem.cuts[test // 2], (-1) ** test
            expected = plain.statistic(rule, curve, problem.ability_range, cut, 0.2, sign)
            if rule != "sprt" or value < bar:  # once passed, the SPRT stands still
                assert value == pytest.approx(expected, rel=0.01 * (rule == "ci"), abs=0.02)


def test_a_far_cut_is_not_passed_both_ways():
    env, agent = (
        qenv.QuestioningEnv("Placement", render_mode="ansi"),
        make_agent("plugin", "Placement"),
    )
    _, info = env.reset(seed=1)
    while "decided" not in info:
        *_, info = env.step(agent.act(env.view())[0])
    assert [line.count("100%") for line in env.render().splitlines()[-4:]] == [1, 1, 1, 1]


@pytest.mark.parametrize(("cap", "points"), [(1_000, 80), (10_000, 240)])
def test_the_observation_is_the_documented_summary(cap, points):
    problem = qenv.task("Placement", max_questions=cap)
    actions, answers = [16, 20, 18, 19], [1, 0, 1, 0]
    evidence = evidence_after(problem, actions, answers)
    grid, observation = evidence.grid, evidence.observe(np.arange(1))[0]
    curve = plain.log_likelihood(CURVES["Placement"], problem.questions.menu[actions], answers)
    posterior = np.exp(curve(grid)) / np.exp(curve(grid)).sum()
    centre = posterior @ grid
    spread = np.sqrt(posterior @ (grid - centre) ** 2 + (grid[1] - grid[0]) ** 2 / 12)
    values, bars = evidence.state.tests[0]
    expected = [
        centre / 4,
        1 + np.log(spread / 8) / 3,
        4 / 54,
        *np.sqrt(posterior.reshape(20, -1).sum(axis=1)),
        *np.clip(values / bars, -1, 1),
    ]
    assert len(grid) == points
    np.testing.assert_allclose(observation, expected, atol=1e-5)


@pytest.mark.parametrize("rule", ["mixture", "betting", "glr"])
@pytest.mark.parametrize("size", [3, 9, 13, 37])
def test_an_episode_does_not_depend_on_its_place_among_the_others(rule, size):
    rng = np.random.default_rng(size)
    problem = qenv.task("Placement", threshold=rule, zone=0.1, delta=1e-9)
    actions, abilities = rng.integers(33, size=(150, size)), rng.uniform(-4, 4, size)
    chances = CURVES["Placement"](problem.questions.menu[actions], abilities)
    answers, together = (rng.random(actions.shape) < chances).astype(int), Evidence(problem, size)
    observations = np.zeros((size, 31), np.float32)
    for asked, answered in zip(actions, answers, strict=True):
        order = rng.permutation(size)
        together.record(order, asked[order], answered[order], observations)
    assert np.array_equal(together.observe(order), observations[order])
    for slot in range(size):
        alone = evidence_after(problem, actions[:, slot], answers[:, slot])
        assert alone.status[0] == together.status[slot]
        assert np.array_equal(alone.state.tests[0], together.state.tests[slot])
        assert np.array_equal(alone.observe(np.arange(1))[0], observations[slot])
