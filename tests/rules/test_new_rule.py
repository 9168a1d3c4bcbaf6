"""A stopping rule is one module and one line: this file is such a module."""

import re

import numpy as np
import pytest
from helpers import ROOT, play

import qenv
from qenv.engine.evidence import Evidence
from qenv.kernels.jit import kernel
from qenv.kernels.state import VALUE
from qenv.rules import RULES
from qenv.rules.base import Kernels, Rule


@kernel
def count_the_lead(tables, arrays, state, block):
    (step,) = arrays
    for slot in block:
        sign = 2 * state.status[slot]["answer"] - 1
        state.tests[slot, VALUE, 0] += sign * step
        state.tests[slot, VALUE, 1] -= sign * step


class LeadOfThree(Rule):
    """Ends once right answers lead wrong ones by three, or the other way round."""

    name, promise, kernels = "lead", "no guarantee", Kernels(count_the_lead)

    def bars(self, grading, asked):
        return np.full(2, 1.5)

    def tables(self, grading, tables):
        return (0.5,)


@pytest.fixture
def problem(monkeypatch):
    monkeypatch.setitem(RULES, "lead", LeadOfThree())
    return qenv.Problem(qenv.Logistic(1), levels=[0], cuts=[0], threshold="lead", ability=0)


def test_a_new_rule_ends_episodes_and_is_previewed_for_a_planner(problem):
    outcomes = play(problem, "lookahead", 4_000)
    assert outcomes["questions"].mean() == pytest.approx(3 * 3, rel=0.05)  # the gambler's ruin
    exam = qenv.Exam(problem, "plugin")
    for answer in (1, 0, 1, 1, 1):
        exam.ask()
        exam.record(answer)
    assert (exam.decided, exam.grade) == (True, 1)
    env = qenv.QuestioningEnv(problem)
    env.reset(seed=0)
    assert env.view().lacking_after([0]).ravel().tolist() == [2, 1, 1, 2]


@pytest.mark.parametrize(
    "path",
    [
        "qenv/engine/step.py",
        "qenv/engine/preview.py",
        "agents/lookahead.py",
        "qenv/engine/shortlist/evidence_cost.py",
    ],
)
def test_the_step_and_the_planners_name_no_rule(path):
    assert not re.findall("betting|mixture", (ROOT / path).read_text("utf-8"), re.IGNORECASE)


@pytest.mark.parametrize("rule", ["mixture", "betting"])
def test_a_copy_has_every_array_of_an_episode(rule):
    evidence, slots = Evidence(qenv.task("Tiny", threshold=rule), 20), np.arange(20)
    evidence.record(slots, slots % 3, slots % 2)
    chosen = np.array([19, 2, 2])
    copied = evidence.copy(chosen).state
    for name in set(copied._fields) - {"scratch"}:
        assert (getattr(copied, name)[:3] == getattr(evidence.state, name)[chosen]).all(), name
