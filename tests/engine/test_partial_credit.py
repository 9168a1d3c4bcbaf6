"""Partial credit through the engine: simulated scores, agents, limits, replays and the exam."""

import json

import numpy as np
import plain
import pytest
from helpers import FIXTURES, bank_problem, evidence_after, mixed_bank, play, quietly, scores_of
from scipy.special import rel_entr
from scipy.stats import chisquare

import qenv
from qenv.agents import Agent, make_agent
from qenv.agents.base import DoesNotApply
from qenv.agents.learned import SHIPPED
from qenv.bounds import check_assumptions
from qenv.evaluation import compare, load_results
from qenv.simulation import simulate
from qenv.theory.divergences import fisher_information

BANK = mixed_bank(60, labels={"area": "ab" * 30})
PROBLEM = bank_problem(BANK, cuts=[-0.7, 0.7], threshold="betting")
AGENTS = ("plugin", "lookahead", "fisher", "cut", "kl", "fixed", "staircase", "random")


def divergence(item, ability, other):
    return rel_entr(*(plain.score_chances(BANK, item, p) for p in (ability, other))).sum()


@pytest.mark.parametrize("size", [300, 3_000])  # chances are tabulated only for the smaller
@pytest.mark.parametrize("item", [1, 2, 5])
def test_simulated_scores_have_the_models_chances(item, size):
    envs = qenv.QuestioningVectorEnv(PROBLEM, size)
    envs.reset(seed=0, options={"ability": (ability := float(BANK.b[item]))})
    scores = envs.step(np.full(size, item))[4]["answer"]
    expected = size * plain.score_chances(BANK, item, ability)
    assert chisquare(np.bincount(scores, minlength=len(expected)), expected).pvalue > 0.001


def test_information_and_the_lower_bound_use_every_score():
    slopes = [divergence(k, 0.2, 0.2001) * 2 / 1e-8 for k in range(len(BANK))]
    np.testing.assert_allclose(fisher_information(PROBLEM, [0.2])[0], slopes, rtol=1e-3, atol=1e-6)
    f1, f2 = ([divergence(k, 0.1, rival) for k in range(len(BANK))] for rival in (-1, 1))
    assert qenv.lower_bound(PROBLEM, 0.1).m_star == pytest.approx(plain.m_star(f1, f2))
    assert [finding.holds for finding in check_assumptions(PROBLEM)] == [False]


@pytest.mark.parametrize("agent", AGENTS)
def test_every_agent_plays_alike_in_any_batch_and_beats_random(agent):
    outcomes = play(PROBLEM, agent, 600)
    assert (outcomes[:21] == play(PROBLEM, agent, 21, batch=4)).all()
    assert (outcomes["decided"] & ~outcomes["correct"]).mean() < 0.03
    share = outcomes["questions"].mean() / play(PROBLEM, "random", 600)["questions"].mean()
    assert share <= {"random": 1, "staircase": 0.95}.get(agent, 0.6)


def after(actions, scores, problem=PROBLEM):
    return qenv.View(evidence_after(problem, actions, scores), *[np.arange(1)] * 3)


def test_kl_asks_the_item_with_the_highest_posterior_divergence():
    small = bank_problem(mixed_bank(12))
    view = after([2, 4], [3, 1], small)
    weights = view.posterior[0] * small.ability_distribution.prior(view.grid)
    scores = [
        weights
        @ rel_entr(
            plain.score_chances(small.bank, k, view.estimate),
            plain.score_chances(small.bank, k, view.grid),
        ).sum(axis=0)
        for k in range(12)
    ]
    assert make_agent("kl", small).act(view)[0] == np.argmax(scores * view.available[0])


def test_the_staircase_and_the_last_observation_follow_the_score():
    agent = make_agent("staircase", PROBLEM)
    levels = [BANK.b[agent.act(after([2], [score]))[0]] for score in range(5)]
    assert levels == sorted(levels)
    assert levels[0] < levels[2] < levels[4]
    last = PROBLEM.replace(observation="last")
    assert [after([2], [k], last).observation[0, 1] for k in range(5)] == [-1, -0.5, 0, 0.5, 1]


def test_what_cannot_use_partial_credit_is_named_and_passed_over():
    plain = SHIPPED / "AnyBank-general"
    results = compare(PROBLEM, [plain, "cut"], episodes=3)
    assert [row.agent for row in results.rows] == ["cut"]
    assert "knows only right-or-wrong items" in results.skipped[0]
    assert "general" in [row.agent for row in compare(PROBLEM, episodes=3).rows]
    with pytest.raises(DoesNotApply, match="without partial credit"):
        compare(PROBLEM, [plain])
    with pytest.raises(qenv.InputError, match="not partial credit"):
        PROBLEM.replace(observation="hand")


@pytest.mark.slow
def test_all_the_limits_hold_together_and_the_results_are_stored(tmp_path):
    limits = {
        "min_questions": 4,
        "content": "area:a=0.75",
        "max_exposure": 0.6,
        "max_questions": 30,
    }
    (row,) = compare(PROBLEM.replace(**limits), ["cut"], episodes=5_000, out=tmp_path).rows
    assert max(row.exposure.values()) < 0.63
    assert row.content_reached["a"] == pytest.approx(0.75, abs=0.05)
    assert row.error_rate < 0.05
    assert load_results(tmp_path).episodes(0)["questions"].min() == 4
    assert load_results(tmp_path).rows == (row,)


def test_a_replay_gives_each_examinees_own_scores():
    class InOrder(Agent):
        def act(self, view):
            return view.available.argmax(axis=1)

    scores, agent = scores_of(BANK, 3).astype(np.int8), InOrder(PROBLEM)
    played = simulate(PROBLEM, lambda v, _: agent.act(v), 0, range(3), recorded=scores, traced=3)
    for own, trace, outcome in zip(scores, played.traces, played.outcomes, strict=True):
        assert [step.answer for step in trace] == own[: len(trace)].tolist()

        def curve(p, own=own):
            return sum(np.log(plain.score_chances(BANK, k, p)[y]) for k, y in enumerate(own))

        assert outcome["ability"] == pytest.approx(plain.maximum(curve, -4, 4), abs=1e-3)
    assert max(step.answer for trace in played.traces for step in trace) > 1


def test_a_score_is_drawn_as_one():
    env = qenv.QuestioningEnv(PROBLEM, render_mode="ansi")
    env.reset(seed=0)
    assert f"({env.step(2)[4]['answer']}/4)" in env.render()
    env.render_mode = "rgb_array"
    assert env.render().std() > 0


def test_a_live_exam_follows_the_environment_through_saving_and_undoing(tmp_path):
    env, exam = qenv.QuestioningEnv(PROBLEM), qenv.Exam(PROBLEM, "lookahead")
    env.reset(seed=1)
    scores = []
    while not exam.finished:
        *_, info = env.step(item := exam.ask().action)
        assert exam.max_score == BANK.max_scores[item]
        exam.record(0)
        exam.undo()
        exam.record(score=info["answer"])
        scores.append(info["answer"])
        exam.save(tmp_path / "exam.json")
        exam = qenv.Exam.load(tmp_path / "exam.json", PROBLEM, "lookahead")
    assert [score for _, score in exam.history] == scores
    assert max(scores) > 1
    assert (exam.decided, exam.grade, exam.estimate) == (
        info["decided"],
        info["grade"],
        info["estimate"],
    )
    assert json.loads((tmp_path / "exam.json").read_text())["version"] == 3


@pytest.mark.parametrize("score", [5, -1, 1.5, True, "2", None, np.nan])
def test_a_score_that_an_item_does_not_have_is_refused(score):
    exam = qenv.Exam("Survey", "cut")
    item = exam.ask().item
    with pytest.raises(qenv.InputError, match=f"item '{item}' is scored from 0 to 4"):
        exam.record(score)
    assert exam.history == ()


def test_a_saved_exam_with_scores_opens_and_an_impossible_score_in_it_is_refused(tmp_path):
    path = FIXTURES / "exam-v3-scores.json"
    assert [score for _, score in qenv.Exam.load(path, "Survey", "cut").history] == [3, 0, 4]
    (tmp_path / "bad.json").write_text(path.read_text().replace('"score": 3', '"score": 9'))
    with pytest.raises(qenv.InputError, match="scored from 0 to 4, so not 9"):
        qenv.Exam.load(tmp_path / "bad.json", "Survey", "cut")


def test_record_still_takes_correct():
    exam = qenv.Exam("Mastery", "cut")
    exam.ask()
    exam.record(correct=True)
    assert exam.history[0][1] is True


def test_survey_is_long_and_choice_matters_there():
    with quietly():
        plugin, random = compare("Survey", ["plugin", "random"], episodes=2_000).rows
    assert plugin.mean_questions_low > 10
    assert random.over_plugin_low > 2
