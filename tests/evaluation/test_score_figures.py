"""Each figure of the score and the learning benchmark, and its cell, from made-up costs."""

import numpy as np
import pytest
from helpers import play
from scipy import stats

import qenv
from qenv.evaluation import score
from qenv.evaluation.benchmarking import Benchmark
from qenv.evaluation.findings.statistics import interquartile_mean
from qenv.evaluation.findings.summary import from_fields
from qenv.evaluation.learning import suites
from qenv.evaluation.learning.learner_suites import yardstick_on
from qenv.evaluation.learning.scale import Standing, TaskScore, task_score
from qenv.evaluation.learning.scores import scores_of
from qenv.evaluation.learning.trial import Trial, TrialResult
from qenv.evaluation.report import learning_tables, standings

EPISODES = 50


def costs_at(score, *key):
    """Return costs with this score, since random's mean is 16 and plugin's is 8."""
    costs = np.random.default_rng(list(repr(key).encode())).gamma(9, size=EPISODES)
    return costs * 16 / 2**score / costs.mean()


@pytest.fixture
def yardsticks(monkeypatch):
    def yardstick(agent, name, episodes=None):
        lookahead = {"Quick": 1.1, "TwoLevel": 1.2}.get(name, 1.9)
        return costs_at({"random": 0, "plugin": 1, "rule": 0.5}.get(agent, lookahead), agent, name)

    monkeypatch.setattr(suites, "yardstick", yardstick)


@pytest.fixture
def scored(monkeypatch, yardsticks):
    """Scores an agent whose models are the scores that they are to get."""

    def attempt(label, members, name):
        costs = [costs_at(own, name) for own in members]
        questions = [10 + own for own in members]
        return suites.Attempt(costs, questions, [], None if costs else "no model")

    monkeypatch.setattr(suites, "attempt", attempt)
    return lambda **models: score({"mine": models}, suite=2)[0]


def margin_for_episodes(value, name):
    """Return the delta method's margin, with slopes by finite differences."""

    def at(own, random, plugin):
        return np.log(random / own) / np.log(random / plugin)

    costs = np.array([costs_at(value, name), *suites.ends_of_the_scale(name)])
    means = costs.mean(axis=1)
    slopes = np.array([at(*means + step) - at(*means - step) for step in 1e-5 * np.eye(3)]) / 2e-5
    return stats.t.ppf(0.975, EPISODES - 1) * np.sqrt(slopes @ np.cov(costs) @ slopes / EPISODES)


def test_the_margins_of_tasks_add_as_independent_errors(scored):
    values = {"Quick": 0.3, "Bank": 0.8, "Reading": 1.6}
    own, margins = scored(**values), [margin_for_episodes(v, k) for k, v in values.items()]
    for (name, value), margin in zip(values.items(), margins, strict=True):
        expected = value, value - margin, value + margin
        assert from_fields(own.tasks[name], "score") == pytest.approx(expected)
    margin = np.sqrt(np.sum(np.square(margins))) / 3
    assert from_fields(own, "score") == pytest.approx((0.9, 0.9 - margin, 0.9 + margin))


def test_the_margins_of_seeds_add_in_full(scored):
    seeds = [0.5, -1.0, 0.7, 0.6, 0.8]
    own = scored(Quick=seeds, Bank=seeds, Reading=0.9)
    value, low, high = interquartile_mean([np.array(seeds)])
    sides, episodes = np.array([low, high]) - value, margin_for_episodes(np.mean(seeds), "Quick")
    expected = 0.6 + np.sign(sides) * np.hypot(sides, episodes)
    assert from_fields(own.tasks["Quick"], "score") == pytest.approx((0.6, *expected))
    others = margin_for_episodes(np.mean(seeds), "Bank"), margin_for_episodes(0.9, "Reading")
    episodes = np.linalg.norm([episodes, *others]) / 3
    expected = 0.7 + np.sign(sides) * np.hypot(sides * 2 / 3, episodes)
    assert from_fields(own, "score") == pytest.approx((0.7, *expected))


def test_a_tasks_means_are_over_all_its_models(scored):
    own = scored(Quick=[0, 1], Reading=[0, 1, 2])
    quick, reading = own.tasks["Quick"], own.tasks["Reading"]
    assert (quick.seeds, quick.mean_questions, quick.mean_cost) == (2, 10.5, None)
    assert (reading.seeds, reading.mean_questions) == (3, 11)
    assert reading.mean_cost == pytest.approx(28 / 3)
    assert quick.score_high > 5  # two seeds say little
    row = own.to_frame().iloc[0]
    assert (row.tasks_played, row.score_low) == (2, own.score_low)
    assert (row.Quick, row.Quick_low, row.Quick_high) == from_fields(quick, "score")


def test_the_notes_say_what_an_interval_allows_for(scored):
    def said(**models):
        notes = " ".join(standings.score_notes([scored(**models)]))
        return "are approximate" in notes, "only for the episodes" in notes

    assert said(Quick=0.5) == (False, False)
    assert said(Quick=[0.5, 0.6]) == (True, False)
    assert said(Quick=[0.5, 0.6], Bank=0.5) == (True, True)


def test_a_standing_shows_its_longer_margin_and_the_best_comes_first():
    played, skipped = TaskScore(0.5, 0.4, 0.8), TaskScore(skipped="no model")
    agents = [
        Standing("narrow", 2, 2, 2, 1, {"Quick": played, "Bank": skipped}),
        Standing("worse", 0.2, -0.2, 0.3, 1, {"Quick": played, "Bank": played}),
        Standing("better", 0.7, 0.6, 0.9, 1, {"Quick": played, "Bank": played}),
    ]
    rows = [list(row.values()) for _, table in standings.score_tables(agents) for row in table]
    assert rows == [
        ["better", "0.70 ± 0.20", "2", "0.50 ± 0.30", "0.50 ± 0.30"],
        ["worse", "0.20 ± 0.40", "2", "0.50 ± 0.30", "0.50 ± 0.30"],
        ["narrow", "2.00 ± 0.00", "1", "0.50 ± 0.30", "skipped"],
    ]


@pytest.mark.parametrize("cost", [None, "minutes"])
def test_an_undecided_episode_pays_for_the_questions_that_it_did_not_ask(monkeypatch, cost):
    """Each item has an enemy, so half of the bank is all that a test can ask."""
    bank = qenv.Bank(a=[4] * 6, b=[0] * 6, ids=list("uvwxyz"), labels={"minutes": list("123459")})
    enemies = [("u", "v"), ("w", "x"), ("y", "z")]
    problem = qenv.Problem(bank, cuts=[0], zone=0.5, delta=0.02, enemies=enemies, cost=cost)
    monkeypatch.setattr(suites, "TASKS", {"Reading": problem})
    monkeypatch.setattr(suites, "EPISODES", 40)
    own = play(problem, "random", 40, suites.SEEDS["Reading"])
    unasked = (problem.cap - own["questions"]) * ~own["decided"]
    assert 0 < np.count_nonzero(unasked) < 40
    attempt = suites.attempt("random", ["random"], "Reading")
    charged = own["cost"] + 4 * unasked if cost else own["questions"] + unasked
    assert attempt.costs[0] == pytest.approx(charged)
    assert attempt.questions == pytest.approx([np.mean(own["questions"] + unasked)])


SCORES = {  # of three seeds, on Quick, TwoLevel and Placement
    ("slow", 10): [[0.0, 0.1, 0.5], [-1.0, 0.2, 0.3], [0.4, 0.6, 0.9]],
    ("slow", 2_000): [[0.1, 0.5, 0.6], [0.9, 0.2, 0.4], [0.0, 0.0, 0.3]],
    ("fast", 10): [[0.0, 0.1, 0.5], [-1.0, 0.2, 0.3], [-0.3, -0.2, -0.1]],
    ("fast", 2_000): [[0.7, 0.8, 0.9], [0.5, 0.6, 0.7], [0.4, 0.5, 1.2]],
}
TASKS = "Quick", "TwoLevel", "Placement"


@pytest.fixture
def learned(yardsticks):
    runs = [
        TrialResult(
            Trial(learner, task, steps, seed), 16 / 2**own, steps + seed + k, 1.5 * seed + k, ()
        )
        for (learner, steps), tasks in SCORES.items()
        for k, (task, seeds) in enumerate(zip(TASKS, tasks, strict=True))
        for seed, own in enumerate(seeds)
    ]
    scores, baselines = scores_of(runs)
    return Benchmark(tuple(scores), (), tuple(baselines))


def test_a_learners_figures(learned):
    for own, (key, scores) in zip(learned, SCORES.items(), strict=True):
        assert (own.learner, own.steps) == key
        assert own.score == pytest.approx(stats.trim_mean(scores, 0.25, None))
        assert from_fields(own, "score") == pytest.approx(interquartile_mean(np.array(scores)))
        assert own.lookahead == pytest.approx((1.1 + 3 * 1.2 + 1.9) / 5)
    task, scores = learned[0].tasks["TwoLevel"], np.array([-1, 0.2, 0.3])
    assert from_fields(task, "score") == pytest.approx(interquartile_mean([scores]))
    assert [*task.scores, *task.mean_costs] == pytest.approx([*scores, *16 / 2**scores])
    assert (task.steps_used, task.seconds) == ([11, 12, 13], [1, 2.5, 4])
    assert task.lookahead == pytest.approx(1.2)
    row = learned.to_frame().iloc[0]
    assert (row.TwoLevel, row.TwoLevel_low, row.TwoLevel_high) == from_fields(task, "score")
    assert (row.score, "tasks" in row) == (learned[0].score, False)


def test_the_yardsticks_interval_takes_each_tasks_ends_at_once(yardsticks):
    each = [
        task_score([suites.yardstick("lookahead", name)], *suites.ends_of_the_scale(name))
        for name in TASKS[:2]
    ]
    assert yardstick_on("lookahead", TASKS[:2], 1) == pytest.approx(np.mean(each, axis=0))


def test_the_chance_is_at_the_largest_budget_unless_another_is_given(learned):
    expected = (8 / 9, *stats.binomtest(8, 9).proportion_ci())
    assert learned.chance_of_beating("fast", "slow") == pytest.approx(expected)
    assert learned.chance_of_beating("fast", "slow", 10).value == pytest.approx(1 / 3)
    with pytest.raises(qenv.InputError, match="no runs of other with 2,000 steps"):
        learned.chance_of_beating("fast", "other")


def test_the_benchmarks_cells(learned):
    def cell(estimate):
        return "{:.2f} [{:.2f}, {:.2f}]".format(*estimate)

    *rows, yardstick, rule, random = learning_tables.score_table(learned.scores, learned.baselines)
    assert [own["score"][:4] for own in (rule, random)] == ["0.50", "0.00"]
    by_seed = np.mean(SCORES["fast", 2_000], axis=0)
    assert rows[0]["mean"] == cell((0.7, *stats.ttest_1samp(by_seed, 0).confidence_interval()))
    assert rows[0]["worst task"] == "TwoLevel, 0.60"
    order = [("fast", "2,000"), ("slow", "2,000"), ("slow", "10"), ("fast", "10")]
    assert [(row["learner"], row["steps"]) for row in rows] == order
    assert rows[0]["score"] == cell(from_fields(learned[3], "score"))
    assert rows[0]["Placement"] == cell(from_fields(learned[3].tasks["Placement"], "score"))
    assert yardstick["score"] == cell(yardstick_on("lookahead", TASKS, 3))
    assert yardstick["Quick"] == cell(yardstick_on("lookahead", ["Quick"], 1))
    (chance,) = learning_tables.chance_table(learning_tables.rankings(learned.scores)[0])
    assert list(chance.values()) == ["fast", "slow", "0.89 [0.52, 1.00]"]
    runs = learning_tables.run_table(learned.scores)[4]
    assert list(runs.values()) == [
        *("slow", "2,000", "TwoLevel", "3 greedy", "not recorded", "not recorded"),
        *("2,001 to 2,003", "1.0 to 4.0"),
    ]
    assert "are approximate" in " ".join(learning_tables.notes(learned.scores))


@pytest.mark.parametrize(("seeds", "cell"), [(1, "1.00"), (2, "1.00 [1.00, 1.00]")])
def test_seeds_that_tie_have_brackets_and_one_seed_has_none(yardsticks, seeds, cell):
    runs = [
        TrialResult(Trial("same", "Quick", 10, seed), 8.0, 10, 1.0, ()) for seed in range(seeds)
    ]
    assert learning_tables.score_table(*scores_of(runs))[0]["Quick"] == cell
