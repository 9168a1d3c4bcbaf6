"""The most errors that any agent can cause, found by walking a small problem's whole tree."""

from typing import NamedTuple

import numpy as np
import plain

from qenv.engine.evidence import Evidence
from qenv.kernels.state import DECIDED, RUNNING


class Layer(NamedTuple):
    """Every move from every running history of one length. A move is a question and a score."""

    parents: np.ndarray  # [move]: the history that it continues
    questions: np.ndarray  # [move]
    scores: np.ndarray  # [move]
    status: np.ndarray  # [move]: after it
    before: np.ndarray  # [move, entry, test]: the tests before it
    after: np.ndarray  # [move, entry, test]
    previewed: np.ndarray  # [move, test]: the nats that a planner was told would be lacking

    @property
    def firsts(self):
        """The move at which each question's scores begin."""
        return np.flatnonzero(self.scores == 0)


def whole_tree(problem, may_repeat=True):
    """With ``may_repeat``, an agent may also waste a question on an item that is used up."""
    menu = np.arange(problem.questions.count)
    tops = np.array([problem.questions.max_score(k) for k in menu])
    questions, scores = np.nonzero(np.arange(tops.max() + 1) <= tops[:, None])
    evidence, running, layers = Evidence(problem, 1), np.arange(1), []
    while len(running):
        parents, moves = np.nonzero(evidence.state.available[running][:, questions] | may_repeat)
        move = parents, questions[moves], scores[moves]
        previewed = evidence.preview(running, np.tile(menu, (len(running), 1)))[move]
        evidence, slots = evidence.copy(running[parents]), np.arange(len(moves))
        before = evidence.state.tests.copy()
        evidence.record(slots, *move[1:])
        layers.append(Layer(*move, evidence.status, before, evidence.state.tests, previewed))
        running = slots[evidence.status["ending"] == RUNNING]
    return layers


def bank_chances(bank, ability):
    """Each score's chance as [item, score], by the definitions."""
    rows = [plain.score_chances(bank, k, ability) for k in range(len(bank))]
    return np.array([np.pad(row, (0, bank.max_scores.max() + 1 - len(row))) for row in rows])


def worst_error(problem, layers, ability, chances):
    """Walk the tree back, asking whatever errs most. ``chances`` are [question, score]."""
    is_wrong, worst = ~problem.accepts(np.arange(len(problem.cuts) + 1), ability), np.zeros(0)
    for layer in reversed(layers):
        endings = layer.status["ending"]
        risk = ((endings == DECIDED) & is_wrong[layer.status["grade"]]).astype(float)
        risk[endings == RUNNING] = worst
        by_question = np.add.reduceat(risk * chances[layer.questions, layer.scores], layer.firsts)
        worst = np.zeros(layer.parents[-1] + 1)
        np.maximum.at(worst, layer.parents[layer.firsts], by_question)
    return worst.item()
