"""What each agent asks, and how well it does."""

import gymnasium as gym
import numpy as np
import plain
import pytest
from helpers import (
    DATA,
    bank_problem,
    evidence_after,
    mean_questions,
    needs_data,
    play,
    random_bank,
)

import qenv
from qenv.agents import AGENTS, Agent, make_agent, solve_exactly
from qenv.agents.ability_cells import Cells
from qenv.agents.base import DoesNotApply, chooser
from qenv.engine.evidence import Evidence
from qenv.engine.tables import tables_for
from qenv.rules import RULES
from qenv.simulation import simulate
from qenv.support import rows
from qenv.view import View

GENERAL = sorted(AGENTS.keys() - {"plugin-grid", "optimal", "dqn", "sac", "general"})


def view_of(evidence):
    slots = np.arange(len(evidence.status))
    return View(evidence, slots, slots.astype(np.uint64), slots)


def view_after(problem, actions, answers):
    return view_of(evidence_after(problem, actions, answers))


def view_at(problem, estimate, size=1, used=()):
    evidence = Evidence(problem, size)
    evidence.status["estimate"], evidence.status["asked"] = estimate, 1
    evidence.state.available[:, list(used)] = False
    return view_of(evidence)


def traces(problem, agent, count=5, **options):
    choose = chooser(make_agent(agent, problem, **options))
    return simulate(problem, choose, 0, range(count), traced=count).traces


@pytest.mark.parametrize("agent", GENERAL)
@pytest.mark.parametrize("name", ["Quick", "Bank", "PaperContinuous"])
@pytest.mark.slow
def test_results_do_not_depend_on_the_batch_size(name, agent):
    problem = qenv.task(name, max_questions=40)
    built = make_agent(agent, problem)
    assert (play(problem, built, 24) == play(problem, built, 24, batch=5)).all()


def test_plugin_draws_between_two_levels_with_the_optimal_weights():
    problem = qenv.task("TwoLevel")
    menu = problem.questions.menu
    levels = menu[make_agent("plugin", problem).act(view_at(problem, 0.2, 20_000))]
    assert set(levels) == {-0.25, 0.5}
    assert (levels == -0.25).mean() == pytest.approx(0.44572, abs=0.015)
    assert menu[make_agent("plugin-single", problem).act(view_at(problem, 0.0))] == 0


def test_plugin_on_a_bank_solves_the_programme_over_the_unused_items():
    bank, rng = random_bank(40, slopes=(2, 5)), np.random.default_rng(0)
    problem, pairs = qenv.Problem(bank, cuts=[-1, 1]), 0
    agent = make_agent("plugin", problem)
    for _ in range(10):
        used, estimate = rng.permutation(40)[:15], rng.uniform(-0.3, 0.3)
        estimate = agent._cells.centres[agent._cells.locate(np.array([estimate]))[0]]
        shares = (
            np.bincount(agent.act(view_at(problem, estimate, 20_000, used)), minlength=40) / 20_000
        )
        h = plain.items(bank)
        curves = np.array([plain.kl(h(range(40), estimate), h(range(40), u)) for u in (-1, 1)])
        assert not shares[used].any()
        best = plain.m_star(*np.delete(curves, used, axis=1))
        assert 1 / (curves @ shares).min() == pytest.approx(best, rel=0.03)
        pairs += np.count_nonzero(shares) == 2
    assert pairs > 5


@pytest.mark.slow
def test_plugin_on_an_interval_and_on_the_papers_grid():
    problem = qenv.task("PaperContinuous")
    level = problem.levels.level(make_agent("plugin", problem).act(view_at(problem, 5.5)))
    assert level.item() == pytest.approx(5.96, abs=0.01)
    for delta, grid in ((0.05, [5.75, 15.25]), (1e-3, [25 / 6, 10.5, 101 / 6])):
        asked = traces(problem.replace(delta=delta, max_questions=30), "plugin-grid", 30)
        assert sorted({step[0] for trace in asked for step in trace})[:2] == pytest.approx(grid[:2])


@pytest.mark.parametrize("name", ["Paper", "PaperContinuous"])
@pytest.mark.parametrize(("first", "level"), [("easiest", 1), (10, 10)])
@pytest.mark.slow
def test_the_first_question_can_be_chosen(name, first, level):
    (trace,) = traces(qenv.task(name, max_questions=2), "plugin", 1, first_level=first)
    assert trace[0][0] == pytest.approx(level)


def test_fisher_cut_and_kl_maximise_what_they_say():
    bank = random_bank(50)
    problem, h, items = bank_problem(bank, cuts=[-1, 1]), plain.items(bank), np.arange(50)

    def information(p):
        return ((h(items, p + 1e-5) - h(items, p - 1e-5)) / 2e-5) ** 2 / (
            h(items, p) * (1 - h(items, p))
        )

    best, second = np.argsort(-information(0.4))[:2]
    assert make_agent("fisher", problem).act(view_at(problem, 0.4)) == best
    assert make_agent("fisher", problem).act(view_at(problem, 0.4, used=[best])) == second
    assert make_agent("cut", problem).act(view_at(problem, 0.4)) == information(1.0).argmax()
    view = view_at(problem, 0.4)
    prior = np.exp(-(view.grid**2) / 2) + 0.01
    expected = prior @ plain.kl(h(items, 0.4), h(items, view.grid[:, None]))
    assert make_agent("kl", problem).act(view) == expected.argmax()


def test_the_naive_agents():
    problem = qenv.task("Placement")
    for trace in traces(problem, "staircase"):
        levels, answers, *_ = np.array(trace).T
        assert levels[0] == 0
        assert (levels[1:] == np.clip(levels[:-1] + answers[:-1] / 2 - 0.25, -4, 4)).all()
    assert len({step[0] for trace in traces(problem, "fixed") for step in trace}) == 1
    counts = np.bincount(make_agent("random", problem).act(view_at(problem, 0, 33_000)))
    assert len(counts) == 33
    assert abs(counts - 1_000).max() < 130


def test_only_the_oracle_is_told_the_ability():
    seen = []

    class Spy(Agent):
        def act(self, view):
            seen.append((self.problem.ability, view.estimate[0], view.observation[0].tolist()))
            return np.zeros(len(view), int)

    for ability in (-2.5, 2.5):
        play(qenv.task("Quick", ability=ability, max_questions=1), Spy, 1)
    assert seen[0] == seen[1]
    assert seen[0][0] is None
    problem = qenv.task("Paper", ability=5.5, max_questions=9)
    assert {step[0] for trace in traces(problem, "oracle") for step in trace} == {6}
    with pytest.raises(qenv.InputError, match="told the ability"):
        make_agent("oracle", problem).act(view_at(problem, 5))


def test_all_agents_meet_the_same_candidates_and_draws():
    problem = qenv.task("Mastery")
    first, second = (traces(problem, agent, 30) for agent in ("cut", "fisher"))
    assert (play(problem, "cut", 30)["ability"] == play(problem, "random", 30)["ability"]).all()
    unique = {
        b
        for b, count in zip(*np.unique(problem.bank.b, return_counts=True), strict=True)
        if count == 1
    }
    pairs = []
    for one, other in zip(first, second, strict=True):
        answers = {level: answer for level, answer, *_ in one if level in unique}
        pairs += [(answers[level], answer) for level, answer, *_ in other if level in answers]
    assert len(pairs) > 100
    assert set(pairs) == {(0, 0), (1, 1)}


def test_a_plain_function_and_an_agent_in_the_gymnasium_loop():
    problem = qenv.task("Quick")
    assert {step[0] for step in traces(problem, lambda observation: 8, 1)[0]} == {1.0}
    env, agent, info = gym.make("qenv/Quick-v0"), make_agent("lookahead", problem), {}
    env.reset(seed=0, options={"ability": 0.0})
    while "grade" not in info:
        info = env.step(agent.act(env.unwrapped.view())[0])[4]
    assert info["is_success"]


@pytest.mark.parametrize("agent", ["fisher", "cut", "kl", "lookahead", "plugin"])
def test_randomesque_spreads_evenly_over_the_top_k(agent):
    problem = qenv.task("Mastery")
    best = []
    for _ in range(4):
        best += make_agent(agent, problem).act(view_at(problem, 0.3, used=best)).tolist()
    chosen = make_agent(agent, problem, top_k=4).act(view_at(problem, 0.3, 1_200))
    assert set(chosen) == set(best)
    assert np.bincount(chosen)[best].min() > 240


@pytest.mark.slow
def test_the_exact_value_matches_its_simulation_and_beats_plugin():
    problem = qenv.task("Tiny")
    exact, lengths = (
        solve_exactly(problem).mean_questions,
        play(problem, "optimal", 100_000)["questions"],
    )
    assert abs(lengths.mean() - exact) < 3 * lengths.std() / np.sqrt(len(lengths))
    assert exact < 0.8 * mean_questions(problem, "plugin", 20_000)
    assert mean_questions(problem, "ppo", 100_000) < 1.02 * lengths.mean()


def test_backward_induction_matches_a_plain_recursion():
    problem, h = qenv.task("Tiny", max_questions=4), plain.logistic(3)
    grid, abilities = np.linspace(-3, 3, 80), np.linspace(0.8, 3, 4_001)
    abilities = np.concatenate([-abilities, abilities])

    def left(levels, answers):
        curve = plain.log_likelihood(h, levels, answers) if levels else np.zeros_like
        evidence = [np.exp(curve(side * grid[40:]) - curve(0.0)).mean() for side in (1, -1)]
        if len(levels) == 4 or max(evidence) >= 10:
            return 0.0
        posterior = np.exp(curve(abilities)) / np.exp(curve(abilities)).sum()
        rights = {x: posterior @ h(x, abilities) for x in (-1, 0, 1)}
        return 1 + min(
            right * left([*levels, x], [*answers, 1])
            + (1 - right) * left([*levels, x], [*answers, 0])
            for x, right in rights.items()
        )

    assert solve_exactly(problem).mean_questions == pytest.approx(left([], []), rel=1e-3)


@pytest.mark.parametrize(
    ("agent", "name"),
    [("optimal", "Quick"), ("plugin-grid", "Paper"), ("plugin-grid", "Bank"), ("sac", "Quick")],
)
def test_agents_that_do_not_apply_say_so(agent, name):
    with pytest.raises(DoesNotApply, match=agent):
        make_agent(agent, qenv.task(name))


@pytest.mark.slow
def test_plugin_meets_its_reference_figures():
    assert mean_questions(qenv.task("Paper", ability=5.5), "plugin", 3_000) <= 730
    two_level = mean_questions(qenv.task("TwoLevel"), "plugin", 10_000)
    assert mean_questions(qenv.task("TwoLevel"), "ppo", 10_000) < 0.75 * two_level
    assert two_level <= 15.8


@pytest.mark.slow
def test_plugin_nears_the_bound_as_delta_vanishes():
    problem = qenv.task("Paper", ability=5.5, delta=1e-12)
    assert (
        mean_questions(problem, "plugin", 1_000) < 1.15 * qenv.lower_bound(problem, 5.5).lower_bound
    )


@needs_data
def test_plugin_on_tcals():
    problem = qenv.task("Bank", bank=DATA / "tcals.txt", cuts=[0], zone=0.3)
    assert mean_questions(problem, "plugin", 40_000) == pytest.approx(13.6, abs=0.3)


@pytest.mark.parametrize(
    ("problem", "most"),
    [
        (qenv.task("TwoLevel"), 0.8),
        (qenv.task("Quick"), 0.95),
        (qenv.task("Mastery"), 0.95),
        (qenv.task("Quick", margin=0, zone=0.2, threshold="sprt"), 1.0),
        (qenv.task("Quick", threshold="heuristic"), 1.0),
        # Beside a cut, or with next to nothing to prove, no question looks worth its risk.
        (qenv.task("Quick", margin=0, max_questions=1_000), 1.1),
        (qenv.task("Quick", delta=0.499), 1.0),
    ],
)
@pytest.mark.slow
def test_lookahead_against_plugin(problem, most):
    assert mean_questions(problem, "lookahead", 1_000) < most * mean_questions(
        problem, "plugin", 1_000
    )


@pytest.mark.parametrize(
    ("name", "agent"),
    [
        *(("Quick", agent) for agent in ("lookahead", "kl", "plugin", "ppo")),
        ("TwoLevel", "lookahead"),
        ("Mastery", "lookahead"),
    ],
)
@pytest.mark.slow
def test_a_cap_that_is_never_reached_changes_little(name, agent):
    usual, huge = (qenv.task(name, max_questions=cap) for cap in (None, 10**12))
    assert mean_questions(huge, agent, 500) == pytest.approx(
        mean_questions(usual, agent, 500), rel=0.07
    )


@pytest.mark.parametrize("threshold", RULES)
@pytest.mark.parametrize("name", ["Quick", "Bank"])
def test_a_view_foretells_what_each_answer_leaves_lacking(name, threshold):
    problem, choices = qenv.task(name, zone=0.2, threshold=threshold), [2, 7, 6]
    view = view_after(problem, [6, 8], [1, 0])  # on the bank, 6 is now used up and gives nothing
    (foretold,) = view.lacking_after(choices)
    for k, action in enumerate(choices):
        for answer in (0, 1):
            (actual,) = view_after(problem, [6, 8, action], [1, 0, answer]).lacking
            np.testing.assert_allclose(foretold[k, answer], actual, atol=1e-5)
    assert (view.lacking == view_after(problem, [6, 8], [1, 0]).lacking).all()
    for bad in ([-1], [300], [0.5], [[1], [2]]):
        with pytest.raises(qenv.InputError, match="choices must be"):
            view.lacking_after(bad)


@pytest.mark.parametrize("agent", ["lookahead", "kl"])
def test_a_built_agent_plays_under_a_cap_that_brings_another_grid(agent):
    problem = qenv.task("Quick", max_questions=10**5)
    built = make_agent(agent, "Quick")
    play(qenv.task("Quick"), built, 3)
    assert mean_questions(problem, built, 300) == pytest.approx(
        mean_questions(problem, agent, 300), rel=0.07
    )


@pytest.mark.parametrize("name", ["Placement", "TwoLevel", "Bank"])
def test_the_mixtures_preview_holds_for_far_cuts_and_sure_answers(name):
    problem, rng = qenv.task(name), np.random.default_rng(0)
    menu = len(problem.questions.menu)
    actions = list(rng.permutation(max(menu, 200))[:200] % menu)
    answers = list(rng.random(200) < problem.model(problem.questions.menu[actions], 2.4))
    (foretold,) = view_after(problem, actions, answers).lacking_after(range(menu))
    for action, answer in np.ndindex(menu, 2):
        (actual,) = view_after(problem, [*actions, action], [*answers, answer]).lacking
        np.testing.assert_allclose(foretold[action, answer], actual, atol=3e-4)


@pytest.mark.parametrize("rule", ["mixture", "betting"])
@pytest.mark.parametrize("agent", ["lookahead", "kl", "general", "plugin"])
def test_rows_that_are_worked_out_on_demand_give_the_same_episodes(agent, rule, monkeypatch):
    def episodes():
        problem = bank_problem(random_bank(300), cuts=[-1, 1], threshold=rule)
        return play(problem, agent, 60, batch=16), tables_for(problem).places

    at_once, _ = episodes()
    monkeypatch.setattr(rows, "_AT_ONCE", 0)
    on_demand, places = episodes()
    assert (at_once == on_demand).all()
    assert (places < 0).any()


def test_cells_are_located_as_a_binary_search_would():
    cells = Cells(qenv.task("Placement", cuts=[-3.9, -3.89, 0.001, 3.3], margin=0))
    abilities = np.concatenate([np.linspace(-4, 4, 5_001), cells._edges[1:-1]])
    assert (cells.locate(abilities) == cells._edges[1:-1].searchsorted(abilities, "right")).all()
