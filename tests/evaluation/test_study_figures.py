"""Each figure of a study and its cell, on episodes so few that they can be counted by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import qenv
from qenv.evaluation.findings import Findings
from qenv.evaluation.findings.records import Facts, Manifest, RunRecord
from qenv.evaluation.findings.statistics import interquartile_mean, paired_ratio
from qenv.evaluation.findings.summary import from_fields
from qenv.evaluation.report import formatting, tables
from qenv.fingerprint import fingerprint
from qenv.simulation import OUTCOME, OUTCOME_WITH_COST, Played

PROBLEM = fingerprint(qenv.task("Quick")) | {"cuts": [0, 2], "zone": 0.5, "ability_range": [-4, 4]}
FACTS = Facts(4.0, ([], []), ["a", "b", "c"], ["x", "y", "x"], {"x": 0.6, "y": 0.4})
# ability, questions, decided, grade, true grade, correct
EPISODES = [
    (-2.0, 2, True, 0, 0, True),
    (-1.0, 3, True, 1, 0, False),  # at the far edge of those near a zone, so not among them
    (-0.5, 4, True, 1, 0, False),  # near
    (0.1, 5, True, 0, 1, True),  # inside a zone
    (0.2, 6, True, 0, 1, True),
    (0.7, 7, False, 0, 1, False),  # near
    (1.2, 8, True, 1, 1, True),  # near
    (2.6, 9, False, 2, 2, True),  # near
    (2.9, 16, True, 2, 2, True),  # near
    (3.5, 40, False, 2, 2, True),
]
LENGTHS = np.array([episode[1] for episode in EPISODES])
MARKS = [10, 50, 49, 20, 50, 30, 60, 80, 90, 95, 0]


def run(agent="cut", lengths=LENGTHS, costs=None, **changes):
    rows = [(k, own[0], lengths[k], *own[2:]) for k, own in enumerate(EPISODES[: len(lengths)])]
    outcomes = np.array(rows, OUTCOME)
    if costs is not None:
        outcomes = np.array([(*r, c) for r, c in zip(rows, costs, strict=True)], OUTCOME_WITH_COST)
    unset = "bank", "digest", "top_k", "first_level", "training_seed", "recipe", "responses"
    usual = {"problem": PROBLEM, "told_ability": False, "seed": 0, "piece": 10, "facts": 0}
    record = RunRecord(
        agent=agent, episodes=len(rows), **dict.fromkeys([*unset, "policy"]) | usual | changes
    )
    return record, Played(outcomes, np.array([7, 9, 4]), [])


def found(*runs, policies=None, facts=FACTS):
    records, played = zip(*runs, strict=True)
    manifest = Manifest("", None, [], {}, list(records), [facts], (MARKS,))
    return Findings(manifest, played, policies or {})


def student(values):
    ends = stats.t.interval(0.95, len(values) - 1, np.mean(values), stats.sem(values))
    return pytest.approx((np.mean(values), *ends))


def exact(count, total):
    return pytest.approx((count / total, *stats.binomtest(count, total).proportion_ci()))


@pytest.fixture
def replay():
    options = {"responses": "answers", "pass_marks": (50, 80), "marks": 0}
    return found(run(**options), run("plugin", np.arange(3, 13), **options)).rows


def test_the_lengths(replay):
    row = replay[0]
    assert (row.episodes, row.longest_questions, row.lower_bound) == (10, 40, 4)
    assert from_fields(row, "mean_questions") == student(LENGTHS)
    assert from_fields(row, "minus_plugin") == student(LENGTHS - np.arange(3, 13))
    assert from_fields(row, "over_plugin") == paired_ratio(LENGTHS, np.arange(3, 13))


def test_the_quantiles_are_lengths_that_so_many_tests_stayed_within():
    record, played = run()
    outcomes = np.tile(played.outcomes, 20)
    outcomes["questions"] = np.arange(200, 0, -1)
    (row,) = found((record, Played(outcomes, played.exposure, []))).rows
    assert (row.median_questions, row.p90_questions, row.p99_questions) == (100, 180, 198)


def test_the_rates(replay):
    row = replay[0]
    assert from_fields(row, "error_rate") == exact(2, 10)
    assert row.strict_error_rate == 0.4
    assert from_fields(row, "undecided_rate") == exact(3, 10)
    assert from_fields(row, "agreement") == exact(5, 10)
    assert from_fields(row, "mark_agreement") == exact(8, 10)
    assert (row.near_examinees, from_fields(row, "near_error_rate")) == (5, exact(1, 5))


def test_with_no_zone_near_is_within_a_32nd_of_the_range():
    problem = PROBLEM | {"cuts": [0], "zone": 0, "ability_range": [-7, 9.2]}
    (row,) = found(run(problem=problem, responses="answers")).rows
    assert (row.near_examinees, from_fields(row, "near_error_rate")) == (3, exact(1, 3))


def test_the_use_of_items_and_areas(replay):
    assert replay[0].exposure == {"a": 0.7, "b": 0.9, "c": 0.4}
    assert replay[0].content_reached == {"x": 0.55, "y": 0.45}
    assert tables.content(replay[:1]) == [
        {"area": "x", "due, %": "60.0", "cut": "55.0"},
        {"area": "y", "due, %": "40.0", "cut": "45.0"},
    ]
    assert tables.most_exposed(replay[:1], 2) == [
        {"item": "b", "cut": "0.900"},
        {"item": "a", "cut": "0.700"},
    ]
    other = replace(replay[1], exposure={"a": 0.5, "b": 0, "c": 1})
    assert [row["item"] for row in tables.most_exposed([replay[0], other], 3)] == ["c", "b", "a"]


def test_the_rankings_cells(replay):
    best, worst = tables.ranking(replay, full=True)
    expected = {
        "agent": "cut",
        "questions": "10.00 ± 8.05",
        "× bound": "2.50",
        "− plugin": "2.50 ± 6.55",
        "÷ plugin": "1.333 [0.515, 2.152]",
        "median, 90%, 99%": "6, 16, 40",
        "errors, %": "20.00 [2.52, 55.61]",
        "near the zone, %": "20.00 [0.51, 71.64]",
        "strict, %": "40.00",
        "undecided, %": "30.00",
        "agreement": "0.500",
        "mark agreement": "0.800",
        "top exposure": "0.90",
    }
    assert (best["agent"], {name: worst[name] for name in expected}) == ("plugin", expected)


def test_a_replay_with_no_pass_mark_still_shows_its_agreement():
    (cells,) = tables.ranking(found(run(responses="answers")).rows, full=True)
    assert (cells["agreement"], "mark agreement" in cells) == ("0.500", False)


def test_a_tiny_rate_shows_its_upper_end():
    assert formatting.percent(0, 0, 0.000037) == "0.000 [0.000, 0.004]"


def test_with_costs_the_comparisons_are_of_costs():
    problem, costs = PROBLEM | {"cost": "minutes:digest"}, 50.0 - LENGTHS
    rows = found(
        run(costs=costs, problem=problem),
        run("plugin", LENGTHS - 1, np.full(10, 50.0), problem=problem),
    ).rows
    assert from_fields(rows[0], "mean_cost") == student(costs)
    assert from_fields(rows[0], "minus_plugin") == student(costs - 50)
    assert from_fields(rows[0], "over_plugin") == student(costs / 50)
    best = tables.ranking(rows, full=True)[0]
    assert (best["agent"], best["cost, minutes"], best["× bound"]) == (
        "cut",
        "40.00 ± 8.05",
        "10.00",
    )


@pytest.mark.parametrize(
    "other",
    [
        {"seed": 1},
        {"problem": PROBLEM | {"delta": 0.2}},
        {"bank": "other.csv"},
        {"bank_path": "other/bank.csv"},
        {"responses": "other answers"},
    ],
    ids=lambda other: next(iter(other)),
)
def test_a_run_is_paired_only_with_the_plugin_that_met_its_candidates(other):
    plugins = run("plugin", LENGTHS + 1), run("plugin", LENGTHS + 2, **other)
    assert [row.minus_plugin for row in found(*plugins, run(), run(**other)).rows] == [0, 0, -1, -2]
    assert found(plugins[0], run(**other)).rows[1].over_plugin is None


def test_runs_of_different_sizes_are_paired_on_the_episodes_that_they_share():
    for own, plugin in ((LENGTHS[:4], LENGTHS + 1), (LENGTHS, LENGTHS[:4] + 1)):
        assert found(run(lengths=own), run("plugin", plugin)).rows[0].minus_plugin == -1


def trained(lengths, name="Quick", **changes):
    """Return a run of plugin, which takes 10 questions, and one of ppo for each length."""
    changes["problem"] = PROBLEM | {"name": name} | changes.get("problem", {})
    return [run("plugin", [10] * 4, **changes)] + [
        run("ppo", [length] * 4, training_seed=k, policy=f"{name}{k}", **changes)
        for k, length in enumerate(lengths)
    ]


POLICIES = {
    f"{name}{k}": {"validation_questions": abs(k - 3), "steps": steps * (k + 1), "seconds": k + 5}
    for name, steps in (("Quick", 10**6), ("Tiny", 2 * 10**6))
    for k in range(5)
}
QUICK, TINY = np.array([[9, 5, 30, 8, 13], [7, 6, 8, 9, 4]])


def test_the_figures_across_seeds():
    study = found(*trained(QUICK), *trained(TINY, "Tiny"), policies=POLICIES)
    quick, _, both = study.seeds
    assert (quick.task, quick.seeds, quick.steps, quick.seconds) == ("Quick", 5, 3e6, 7)
    assert (quick.fewest_questions, quick.most_questions, quick.chosen_seed) == (5, 30, 3)
    assert (quick.iqm, both.iqm) == pytest.approx((1, 47 / 60))
    assert from_fields(quick, "iqm") == interquartile_mean([QUICK / 10])
    assert from_fields(both, "iqm") == interquartile_mean([QUICK / 10, TINY / 10])
    assert from_fields(quick, "improvement") == exact(3, 5)
    assert from_fields(both, "improvement") == exact(8, 10)
    assert (both.task, both.seeds, both.steps, both.chosen_seed) == ("all", 10, 4.5e6, None)
    assert [study.rows[k].training_seed for k in study.shown] == [None, 3, None, 3]
    assert list(tables.seed_table(study.seeds)[0].values()) == [
        *("Quick", f"mixture, {PROBLEM['delta']}", "ppo", "5", "5.00 to 30.00"),
        f"1.000 [{quick.iqm_low:.3f}, {quick.iqm_high:.3f}]",
        *("0.60 [0.15, 0.95]", "3", "3.0M steps, 7 s"),
    ]


def test_a_policy_that_plays_again_is_no_new_seed():
    once = *trained(QUICK), *trained(TINY, "Tiny")
    again = *trained(QUICK, seed=1), *trained(QUICK)[1:]  # with another seed, and with the same
    expected, seeds = (found(*runs, policies=POLICIES).seeds for runs in (once, once + again))
    assert [own.seeds for own in seeds] == [5, 5, 5, 10]
    assert seeds[-1] == expected[-1]


def test_runs_at_one_ability_or_with_no_plugin_are_left_out_of_all_tasks():
    for tiny in (trained(TINY, "Tiny", problem={"ability": 1.0}), trained(TINY, "Tiny")[1:]):
        seeds = found(*trained(QUICK), *tiny, policies=POLICIES).seeds
        assert [own.task for own in seeds] == ["Quick", "Tiny"]


def test_the_interval_of_a_ratio_stops_at_zero():
    (two,), (one,) = (found(*trained(own), policies=POLICIES).seeds for own in ([5, 15], [5]))
    assert from_fields(two, "iqm") == pytest.approx((1, 0, 5.584), abs=1e-3)
    assert from_fields(one, "iqm") == (0.5, None, None)
