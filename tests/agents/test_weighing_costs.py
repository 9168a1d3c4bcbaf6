"""Agents where questions have costs."""

from itertools import combinations

import numpy as np
import pytest
from helpers import DATA, bank_problem, needs_data, play, random_bank

import qenv
from qenv.agents import make_agent, solve_exactly
from qenv.agents.base import DoesNotApply, chooser
from qenv.evaluation.findings.statistics import paired_ratio
from qenv.problem import costs_of
from qenv.simulation import simulate
from qenv.theory.divergences import fisher_information

SELECTORS = ["plugin", "plugin-single", "oracle", "fisher", "cut", "kl", "fixed", "lookahead"]
READING = qenv.task("Reading")


def twins(passages):
    """Each item twice. The first of a pair is dear, in itself or by a passage of its own."""
    plain = random_bank(40)
    labels = {"time": [4, 1] * 40, "text": ["" if k % 2 else f"t{k}" for k in range(80)]}
    bank = qenv.Bank(a=plain.a.repeat(2), b=plain.b.repeat(2), labels=labels)
    options = {"passages": "text:30"} if passages else {"cost": "time"}
    return bank_problem(bank, cuts=[-0.7, 0.7], max_questions=3, **options)


@pytest.mark.parametrize("agent", [*SELECTORS, "lookahead-myopic"])
@pytest.mark.parametrize("passages", [False, True])
def test_of_two_items_alike_the_cheaper_is_asked(agent, passages):
    problem = twins(passages)
    played = simulate(problem, chooser(make_agent(agent, problem)), 0, range(200))
    assert (played.exposure[::2] <= played.exposure[1::2]).all()
    assert played.exposure[::2].sum() < 0.2 * played.exposure.sum()


@pytest.mark.parametrize("agent", SELECTORS)
@pytest.mark.slow
def test_on_levels_costs_are_saved(agent):
    unaware, ratios = chooser(make_agent(agent, "Quick")), []
    for pattern in ([1, 5], [5, 1]):  # the levels that it likes are dear in one of these
        problem = qenv.task("Quick", cost=np.resize(pattern, 13))
        before = simulate(problem, unaware, 0, range(500)).outcomes["cost"].mean()
        ratios.append(play(problem, agent, 500)["cost"].mean() / before)
    assert min(ratios) < 0.8
    assert max(ratios) < 1.05


@pytest.mark.parametrize("agent", [*SELECTORS, "lookahead-myopic"])
def test_the_unit_does_not_matter(agent):
    costs = costs_of(READING)
    minutes = READING.replace(passages="passage:8", cuts=[-0.7, 0.7])
    other = minutes.replace(cost=64 * costs.own, passages="passage:512")
    assert (64 * play(minutes, agent, 100)["cost"] == play(other, agent, 100)["cost"]).all()


@pytest.mark.parametrize("agent", SELECTORS)
def test_equal_costs_change_no_choice(agent):
    counted, timed = (play(qenv.task("Bank", cost=cost), agent, 100) for cost in (None, 3))
    assert timed["cost"].tolist() == (3 * counted["questions"]).tolist()


def test_cut_asks_the_most_information_for_what_an_item_costs_now():
    envs, agent = qenv.QuestioningVectorEnv(READING, 20), make_agent("cut", READING)
    envs.reset(seed=0), envs.action_space.seed(0)
    for _ in range(15):
        view = envs.view()
        rates = fisher_information(READING, [0.0]) / view.costs * view.available
        assert agent.act(view).tolist() == rates.argmax(axis=1).tolist()
        envs.step(envs.action_space.sample())


@pytest.mark.parametrize("name", ["TwoLevel", "Bank"])
def test_the_plug_in_draws_the_bounds_shares_of_the_questions(name):
    problem = qenv.task(name)
    if problem.bank:
        problem = bank_problem(qenv.Bank(a=8, b=[-0.8, 0.8]), cuts=[-0.7, 0.7], cost=[1, 4])
    else:
        problem = problem.replace(cost=np.linspace(1, 3, 33) ** 4)
    envs = qenv.QuestioningVectorEnv(problem, 20_000)
    envs.reset(seed=0)
    actions = make_agent("oracle", problem).act_knowing(envs.view(), np.full(20_000, 0.006))
    bound = qenv.lower_bound(problem, 0.006)
    shares = [(problem.questions.menu[actions] == level).mean() for level in bound.levels]
    assert len(shares) == 2
    assert shares == pytest.approx(bound.weights, abs=0.02)


def test_the_exact_optimum_is_in_cost():
    problem = qenv.task("Tiny", cost=[1, 3, 1])
    exact, costs = solve_exactly(problem).mean_questions, play(problem, "optimal", 20_000)["cost"]
    assert costs.mean() == pytest.approx(exact, abs=4 * costs.std() / np.sqrt(len(costs)))
    assert exact < play(problem, "lookahead-blind", 5_000)["cost"].mean()


@pytest.mark.parametrize("seed", range(5))
def test_lookahead_opens_the_passage_with_the_best_run(seed):
    """The items differ only in their costs, so the best run can be found by trying every set."""
    rng, passage = np.random.default_rng(seed), np.repeat(np.arange(5), [1, 2, 4, 6, 8])
    own, reading = rng.uniform(0.5, 3, len(passage)), rng.uniform(1, 12, 5)
    bank = qenv.Bank(a=0.3, b=0 * own, labels={"text": passage, "read": reading[passage]})
    problem = bank_problem(bank, cost=own, passages="text:read")
    env = qenv.QuestioningEnv(problem)
    env.reset(seed=0)
    runs = [
        (size / (reading[k] + own[list(run)].sum()), k)
        for k in range(5)
        for size in range(1, 9)
        for run in combinations(np.flatnonzero(passage == k), size)
    ]
    (planned,), (myopic,) = (
        make_agent(name, problem).act(env.view()) for name in ("lookahead", "lookahead-myopic")
    )
    assert planned == np.where(passage == max(runs)[1], own, np.inf).argmin()
    assert myopic == (own + reading[passage]).argmin()


def test_a_run_counts_no_more_evidence_than_is_needed():
    labels = {"text": ["short"] * 2 + ["long"] * 30, "read": [3] * 2 + [20] * 30}
    for slope, opened in ((0.3, "long"), (4, "short")):
        problem = bank_problem(
            qenv.Bank(a=slope, b=np.zeros(32), labels=labels), passages="text:read"
        )
        env = qenv.QuestioningEnv(problem)
        env.reset(seed=0)
        assert labels["text"][make_agent("lookahead", problem).act(env.view())[0]] == opened


@pytest.mark.parametrize("agent", ["lookahead", "lookahead-myopic", "plugin", "kl"])
def test_choices_do_not_depend_on_the_batch_and_keep_every_limit(agent):
    enemies = [[str(k), str(k + 1)] for k in range(1, 170, 3)]
    limits = {"content": "minutes", "min_questions": 6, "enemies": enemies, "cuts": [-0.7, 0.7]}
    problem = READING.replace(threshold="betting", **limits)
    choose = chooser(make_agent(agent, problem, top_k=2))
    whole, parts = (simulate(problem, choose, 0, range(60), batch=size) for size in (60, 7))
    assert whole.outcomes.tolist() == parts.outcomes.tolist()
    assert whole.exposure.sum() == whole.outcomes["questions"].sum()


@pytest.mark.parametrize("agent", SELECTORS)
def test_free_items_and_an_emptied_bank(agent):
    bank = qenv.Bank(a=0.2, b=np.zeros(6), labels={"text": "aabbcc"})
    problem = bank_problem(bank, cost=[0, 1, 0, 0, 2, 1], passages="text:2")
    assert set(play(problem, agent, 20)["cost"]) == {10}


def test_on_reading_planning_pays():
    planned, myopic, blind = (
        play(READING, f"lookahead{kind}", 4_000)["cost"] for kind in ("", "-myopic", "-blind")
    )
    assert paired_ratio(myopic, planned).low > 1.1
    assert paired_ratio(blind, myopic).low > 1.3


def test_a_policy_for_other_costs_does_not_apply():
    with pytest.raises(DoesNotApply, match="no shipped ppo"):
        make_agent("ppo", qenv.task("Quick", cost=range(13)))


@needs_data
@pytest.mark.slow
def test_the_reading_bank():
    options = {"cost": "minutes", "passages": "passage:5", "threshold": "betting"}
    bank = qenv.read_bank(DATA / "testdesign_reading.csv", partial_credit="keep")
    planned, myopic = (
        play(bank_problem(bank, **options), name, 4_000)["cost"]
        for name in ("lookahead", "lookahead-myopic")
    )
    assert planned.mean() < 51
    assert paired_ratio(planned, myopic).high < 0.97
