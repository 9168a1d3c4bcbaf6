"""Costs and passages as part of a problem: reading them, paying them, and the lower bound."""

import numpy as np
import pytest
from helpers import bank_problem, play, quietly
from scipy.optimize import linprog
from scipy.special import rel_entr

import qenv
from qenv.bounds.theorem import mean_lower_bound
from qenv.problem import costs_of

ROWS = ["K1,0,1,p,5", "K2,0.5,3,P,", "K3,-1,0.5,q,2", "K4,1,2,,", "K5,0.2,1,NA,0"]


def read(tmp_path, rows=ROWS, **options):
    (path := tmp_path / "bank.csv").write_text("Items\nid,b,Minutes,text,read\n" + "\n".join(rows))
    with quietly():
        return qenv.task("Bank", bank=path, cuts=[0], **options)


@pytest.mark.parametrize(
    ("options", "at_first", "paid"),
    [
        ({"cost": "minutes"}, [1, 3, 0.5, 2, 1], [3, 1, 2, 0.5, 1]),
        ({"passages": "text:4"}, [5, 5, 5, 1, 1], [5, 1, 1, 5, 1]),
        ({"cost": "Minutes", "passages": "text:read"}, [6, 8, 2.5, 2, 1], [8, 1, 2, 2.5, 1]),
        ({"cost": 2, "passages": "text:0,5"}, [2.5, 2.5, 2.5, 2, 2], [2.5, 2, 2, 2.5, 2]),
    ],
)
def test_a_passage_is_paid_for_once_and_the_reward_is_minus_the_cost(
    tmp_path, options, at_first, paid
):
    problem = read(tmp_path, **options)
    env, envs = qenv.QuestioningEnv(problem), qenv.QuestioningVectorEnv(problem, 2)
    for _ in range(2):
        env.reset(seed=0), envs.reset(seed=0)
        assert env.view().costs.tolist() == [at_first]
        for action, cost in zip([1, 0, 3, 2, 0], paid, strict=True):  # the last is a repeat
            assert env.view().costs[0, action] == cost
            assert env.step(action)[1] == -cost
            assert envs.step(np.full(2, action))[1].tolist() == [-cost] * 2
        assert env.view().spent.tolist() == [sum(paid)]
    assert envs.step(np.zeros(2, int))[1].tolist() == [0, 0]  # which only starts new episodes


def test_the_observation_shows_the_passages(tmp_path):
    env = qenv.QuestioningEnv(read(tmp_path, passages="text:4"))
    plain = qenv.QuestioningEnv(read(tmp_path))
    assert env.reset(seed=0)[0].tolist() == [*plain.reset(seed=0)[0], 0, 0, 0, 0]
    for action, passages in [(1, [1, 0, 0.5, 0]), (3, [1, 0, 0.5, 0]), (2, [1, 1, 0.5, 1])]:
        assert env.step(action)[0].tolist() == [*plain.step(action)[0], *passages]
        assert env.view().observation[0, -4:].tolist() == passages


def test_with_no_costs_each_question_costs_1():
    env = qenv.QuestioningEnv("Quick")
    env.reset(seed=0), env.step(6)
    assert (env.view().costs.tolist(), env.view().spent.tolist()) == ([[1] * 13], [1])


def test_levels_have_costs():
    for cost in (abs, abs(np.linspace(-3, 3, 13))):
        env = qenv.QuestioningEnv("Quick", cost=cost)
        env.reset(seed=0)
        assert [env.step(action)[1] for action in (6, 7, 7, 0)] == [0, -0.5, -0.5, -3]


def test_costs_leave_the_answers_and_the_rule_alone():
    problem = qenv.task("Reading", threshold="betting")
    free = play(problem.replace(cost=None, passages=None), "lookahead", 300)
    blind = play(problem, "lookahead-blind", 300)
    assert blind[list(free.dtype.names)].tolist() == free.tolist()


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("", "the cost is missing"),
        ("NA", "the cost is missing"),
        ("-2", "the cost -2 is negative"),
        ("1:30", "the cost '1:30' is not a number"),
        ("inf", "the cost 'inf' is not a number"),
    ],
)
def test_a_bad_cost_is_refused_with_its_row(tmp_path, cell, cause):
    rows = ["K0,,1,p,5", *ROWS, f"K6,0,{cell},q,2"]  # the first item is left out
    with pytest.raises(qenv.InputError, match=rf"row 9 \(item K6\), column 'Minutes': {cause}"):
        read(tmp_path, rows, cost="minutes", scale=1.7)


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("", {"cost": "minute"}, "did you mean 'Minutes'"),
        ("", {"cost": [1, 2]}, "2 costs for 5 items"),
        ("", {"cost": [1, 1, -1, 1, 1]}, "the cost of item K3 must be between 0"),
        ("", {"cost": 0}, "every cost is 0"),
        ("", {"cost": 2, "observation": "hand"}, "does not describe costs"),
        ("", {"passages": "text"}, "takes COLUMN:COST"),
        ("", {"passages": "text:-1"}, "the cost of a passage must be between 0"),
        ("K6,0,1,q,3", {"passages": "text:read"}, "row 8.*costs 3 here, and 2 in an earlier row"),
        ("K6,0,1,r,", {"passages": "text:read"}, "row 8.*the cost of passage 'r' is missing"),
        ("K6,0,1,,4", {"passages": "text:read"}, "row 8.*a passage's cost, but no passage"),
    ],
)
def test_bad_options_are_refused(tmp_path, row, options, message):
    with pytest.raises(qenv.InputError, match=message):
        read(tmp_path, [*ROWS, row], **options)


@pytest.mark.parametrize(
    ("task", "options", "message"),
    [
        ("Quick", {"cost": "minutes"}, "only a bank has"),
        ("Quick", {"passages": "text:5"}, "need one"),
        ("PaperContinuous", {"cost": 2}, "not an interval"),
        ("Bank", {"cost": "minutes"}, "has only its parameters"),
    ],
)
def test_costs_need_something_to_go_with(task, options, message):
    with pytest.raises(qenv.InputError, match=message):
        qenv.task(task, **options)


def least_cost(problem, ability):
    """Minimise the cost of n_x questions that give one nat against each rival, with HiGHS."""
    model, menu, cuts = problem.questions.model, problem.questions.menu, np.array(problem.cuts)
    rivals = [
        *(cuts[cuts < ability] - problem.zone)[-1:],
        *(cuts[cuts > ability] + problem.zone)[:1],
    ]
    rates = [rel_entr(model.chances(menu, ability), model.chances(menu, u)).sum(1) for u in rivals]
    return linprog(costs_of(problem).own, -np.array(rates), -np.ones(len(rivals)))


@pytest.mark.parametrize("name", ["Quick", "TwoLevel", "Paper", "Bank", "Survey", "Reading"])
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_solves_the_linear_programme(name, seed):
    problem, rng = qenv.task(name), np.random.default_rng(seed)
    problem = problem.replace(cost=rng.uniform(0.2, 5, len(problem.questions.menu)))
    ability = np.mean(problem.cuts[:2]) + rng.uniform(-0.2, 0.2) if seed else problem.cuts[0] - 1
    ability += 0.6 * (name == "Reading")
    bound, best = qenv.lower_bound(problem, ability), least_cost(problem, ability)
    assert bound.m_star == pytest.approx(best.fun, rel=1e-6)
    nats = (1 - 2 * problem.delta) * np.log(1 / problem.delta - 1)
    assert bound.lower_bound == pytest.approx(best.fun * nats, rel=1e-6)
    shares = best.x[problem.questions.menu.searchsorted(bound.levels)] / best.x.sum()
    assert bound.weights == pytest.approx(tuple(shares), abs=1e-5)


@pytest.mark.parametrize("options", [{}, {"min_questions": 9}, {"max_questions": 6}])
@pytest.mark.slow
def test_the_mean_bound_scales_with_the_unit_and_ignores_passages(options):
    problem = qenv.task("Reading", **options)
    plain = mean_lower_bound(problem.replace(cost=None, passages=None))
    assert mean_lower_bound(problem.replace(cost=60)) == pytest.approx(60 * plain)


def test_free_questions_make_the_bound_0():
    problem = bank_problem(qenv.Bank(a=3, b=np.linspace(-1, 1, 30)), cost=[0, 1] * 15)
    assert mean_lower_bound(problem) == 0


def test_a_comma_that_may_part_thousands_is_not_taken_for_a_decimal_in_silence():
    def costs(*cells):
        bank = qenv.Bank(a=9, b=[0, 0.1], labels={"tokens": cells})
        return costs_of(qenv.Problem(bank, cuts=[0], zone=0.5, cost="tokens")).own.tolist()

    with pytest.warns(qenv.InputWarning, match="'1,200' was read as 1.2"):
        costs("950", "1,200")
    assert costs("0,5", "1,200") == [0.5, 1.2]


def test_a_column_of_fractional_minutes_draws_no_warning_and_heads_the_table(cli, tmp_path):
    (tmp_path / "bank.csv").write_text("id,a,b,time [min]\nK1,9,-0.1,1.5\nK2,8,0.1,2.5\n")
    options = "--cuts=0", "--zone", 0.5, "--agents", "cut", "--episodes", 5
    result = cli("compare", "--bank", tmp_path / "bank.csv", "--cost", "time [min]", *options)
    assert "cost, time [min]" in result.out
    assert "not used" not in result.err
