"""A changed copy of a bank, or of answers, keeps all that still holds."""

import copy
import pickle
from dataclasses import asdict, fields, replace

import numpy as np
import pytest
from helpers import FIXTURES, mixed_bank, quietly, random_bank, scores_of

import qenv
from qenv.bank.columns import rows_of
from qenv.bank.marking import marking_of
from qenv.calibration.folds import replay_for

COLUMNS = {"id": ["x", "y", "z"], "a": [1, 2, 1.5], "b": [-1, 0, 2], "points": [1, 2, 4]}


@pytest.fixture(scope="module", params=["2PL", "GPCM"])
def fitted(request):
    truth = random_bank(6) if request.param == "2PL" else mixed_bank(6)
    with quietly():
        responses = qenv.read_responses(scores_of(truth, 120), partial_credit="keep")
        return qenv.calibrate(responses, request.param), responses


def some_items(bank, items):
    names = [name for name in ("a", "b", "c", "d", "steps", "is_graded") if hasattr(bank, name)]
    columns = {name: getattr(bank, name)[items] for name in names}
    return replace(bank, **columns, ids=[bank.ids[k] for k in items], labels=None)


def test_every_kind_of_copy_keeps_the_notes_and_the_fit(fitted):
    bank, responses = fitted
    rebuilt, pickled = type(bank)(**asdict(bank)), pickle.loads(pickle.dumps(bank))
    for own in (replace(bank, name="new"), copy.deepcopy(bank), rebuilt, pickled):
        assert (own.notes, own.too_few, own.fitted_to) == (bank.notes, (120, 250), bank.fitted_to)
        assert own.to_frame().equals(bank.to_frame())
    with quietly():
        replay = replay_for(replace(bank), responses, 0)
    assert len(replay.folds) == 5
    assert replace(responses).notes == responses.notes != ()


def test_no_state_lies_outside_the_fields(fitted):
    old = pickle.loads((FIXTURES / "objects-0.3.0.pickle").read_bytes())[2]
    for own in (*fitted, qenv.read_bank(COLUMNS), old):
        assert vars(own).keys() - {"max_scores", "_padded_steps"} <= {f.name for f in fields(own)}
    assert replace(old).too_few == (120, 250)
    assert marking_of(replace(old)).points.tolist() == [1, 1, 2, 1, 1, 2]


def test_changed_parameters_are_not_fitted_again_for_a_replay(fitted, tmp_path):
    bank, responses = fitted
    changes = replace(bank, a=2 * bank.a), replace(bank, scale=1.7), qenv.read_bank(bank, scale=2)
    for own in changes:
        own.save(tmp_path / "bank.csv")
        with quietly():
            assert replay_for(own, responses, 0).folds == ()
            assert qenv.read_bank(tmp_path / "bank.csv").scale == own.scale
        assert own.too_few == (120, 250)
    assert "a copy with changed items" in changes[0].notes[-1]


def test_points_and_errors_follow_their_items(fitted):
    bank, read = fitted[0], qenv.read_bank(COLUMNS)
    part = some_items(bank, [3, 1, 2])
    assert part.standard_errors["a"].tolist() == bank.standard_errors["a"][[3, 1, 2]].tolist()
    assert marking_of(replace(read, ids=["u", "v", "w"])).points.tolist() == [1, 2, 4]
    assert marking_of(replace(read, b=read.b + 1)).points.tolist() == [1, 2, 4]
    assert marking_of(part := some_items(read, [2, 0])).points.tolist() == [4, 1]
    assert rows_of(part) == (4, 2)


def test_a_copy_with_other_items_says_what_it_lacks():
    read = qenv.read_bank({name: cells for name, cells in COLUMNS.items() if name != "id"})
    with pytest.warns(qenv.InputWarning, match="has other items, so it lacks the points"):
        other = replace(read, a=1, b=read.b[1:], c=0, d=1, ids=None, labels=None)
    assert marking_of(other).points.tolist() == [1, 1]


@pytest.mark.parametrize("is_read", [False, True])
def test_steps_can_be_replaced_but_not_their_mean(is_read):
    bank = qenv.read_bank(mixed_bank(6).to_frame()) if is_read else mixed_bank(6)
    has_steps = bank.max_scores > 1
    moved = replace(bank, steps=bank.steps + 1)
    np.testing.assert_allclose(moved.b, bank.b + has_steps)
    with pytest.raises(qenv.InputError, match="replace steps"):
        replace(bank, b=bank.b + 1)
