"""Response models, banks and problems, and what they refuse."""

import dataclasses
import math
from functools import cached_property

import numpy as np
import plain
import pytest
from helpers import play, random_bank

import qenv
from qenv.tasks import notes_on
from qenv.theory.divergences import fisher_information

X, P = np.linspace(1, 3, 5)[:, None], np.linspace(0.5, 4, 7)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (qenv.Ratio(), P / (P + X)),
        (qenv.Ratio(g=math.sqrt, k=np.square), np.sqrt(P) / (np.sqrt(P) + X**2)),
        (qenv.Logit(a=2, b=3, c=-1), np.exp(3 * P) / (np.exp(3 * P) + np.exp(2 * X - 1))),
        (qenv.Logistic(1.7), plain.logistic(1.7)(X, P)),
        (qenv.Logistic(2, 0.2, 0.9), plain.logistic(2, 0.2, 0.9)(X, P)),
    ],
)
def test_models(model, expected):
    np.testing.assert_allclose(model(X, P), expected)
    np.testing.assert_allclose(model.log_chances(X, P), np.log([1 - expected, expected]))
    np.testing.assert_allclose(
        model.divergence(X, P, 2.0), plain.kl(expected, model(X, 2.0)), atol=1e-12
    )


def test_a_bank_is_4pl_with_a_scale():
    bank = qenv.Bank(a=[1, 2], b=[0, 1], c=[0, 0.2], d=[1, 0.9], scale=1.7)
    expected = [1 / (1 + math.exp(-1.7 * 0.5)), 0.2 + 0.7 / (1 + math.exp(1.7))]
    np.testing.assert_allclose(bank([0, 1], 0.5), expected)
    np.testing.assert_allclose(np.exp(bank.log_chances([0, 1], 0.5)[1]), expected)


def test_fisher_information_matches_the_3pl_formula():
    bank = random_bank(20)
    h = plain.items(bank)(np.arange(20), 0.4)
    expected = bank.a**2 * (1 - h) / h * ((h - bank.c) / (1 - bank.c)) ** 2
    actual = fisher_information(qenv.Problem(bank, cuts=[0]), [0.4])[0]
    np.testing.assert_allclose(actual, expected, rtol=1e-6)


def test_a_function_of_single_numbers_works_like_the_built_in_model():
    own = qenv.task("Quick", model=lambda x, p: 1 / (1 + math.exp(3 * (x - p))))
    assert (play(own, "fisher", 200) == play(qenv.task("Quick"), "fisher", 200)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": lambda x, p: 0.5 + p}, r"between 0 and 1, but h\(-3, -3\) = -2.5"),
        (
            {"model": lambda x, p: 1 / (1 + np.exp(p - x))},
            "must rise with ability, but at level -3",
        ),
        ({"model": lambda x, p: 0.5}, "flat at every level"),
        ({"model": lambda x: 0.5}, "failed when called"),
        ({"model": qenv.Ratio()}, "between 0 and 1"),
        ({"model": 3}, "must be a function"),
        ({"cuts": [1, -1]}, "increasing"),
        ({"cuts": []}, "one or more"),
        ({"cuts": 1}, "list of numbers"),
        ({"cuts": [math.nan]}, "finite"),
        ({"cuts": [3]}, "inside the ability range"),
        ({"zone": 1.1}, "overlap"),
        ({"zone": -1}, "at least 0"),
        ({"delta": 0}, "delta must be above 0"),
        ({"delta": 0.5}, "below 0.5"),
        ({"threshold": "mixtur"}, "did you mean 'mixture'"),
        ({"threshold": "sprt"}, "give a zone"),
        ({"max_questions": 0}, "max_questions must be a whole number"),
        ({"max_questions": 2.5}, "max_questions must be a whole number"),
        ({"ability": 9}, "between -3 and 3"),
        ({"margin": 5}, "no abilities"),
        ({"levels": [2, 1]}, "increasing"),
        ({"levels": range(10**12)}, "levels may hold at most 100,000"),
        ({"cuts": range(10**12)}, "cuts may hold at most 100 "),
        ({"detla": 0.1}, "did you mean 'delta'"),
        ({"scale": 1.7}, "has no item bank"),
    ],
)
def test_bad_problems_are_refused(options, message):
    with pytest.raises(qenv.InputError, match=message):
        qenv.task("Quick", **options)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"b": [0, 1], "a": [1, 0]}, "slope of zero or less in items 2"),
        ({"b": [0, math.nan]}, "missing parameter"),
        ({"b": [0], "c": [1]}, "asymptotes"),
        ({"b": [0, 1], "a": [1, 1, 1]}, "one length"),
        ({"b": [0, 1], "ids": ["x", "x"]}, "repeat: x"),
        ({"b": []}, "1 to 100,000"),
    ],
)
def test_bad_banks_are_refused(parameters, message):
    with pytest.raises(qenv.InputError, match=message):
        qenv.Bank(**parameters)


def test_inside_a_zone_either_neighbour_is_right():
    problem = qenv.task("Quick", zone=0.25)
    abilities = np.array([-1.25, -1.2, -0.8, -0.75, 1.0])
    assert problem.accepts(0, abilities).tolist() == [True, True, True, False, False]
    assert problem.accepts(1, abilities).tolist() == [False, True, True, True, True]
    assert qenv.task("Quick").grade([-1.01, -1, 1]).tolist() == [0, 1, 2]


def test_problems_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        qenv.task("Quick").delta = 0.2
    with pytest.raises(ValueError, match="read-only"):
        qenv.task("Bank").bank.a[0] = 2


def test_a_problem_holds_only_its_fields_and_what_they_give(tmp_path):
    (enemies := tmp_path / "enemies.csv").write_text("1,2\n")
    problem = qenv.task("Bank", bank=random_bank(200), cuts=["70%"], enemies=enemies)
    fields = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem)}
    for name in vars(problem).keys() - fields.keys():
        assert isinstance(getattr(qenv.Problem, name, None), cached_property), name
    assert notes_on(qenv.Problem(**fields)) == notes_on(problem)
    assert "Read 1 group of enemies" in " ".join(notes_on(dataclasses.replace(problem, zone=0.4)))
    assert "enemies" not in " ".join(notes_on(dataclasses.replace(problem, enemies=[["3", "4"]])))
    assert notes_on(qenv.task("Mastery").replace(**fields)) == notes_on(problem)
