"""Groups of items that no examinee links are found and named."""

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import quietly

import qenv
from qenv.calibration import fit
from qenv.calibration.folds import replay_for
from qenv.calibration.links import describe_groups, linked_groups
from qenv.responses import subsets


def two_classes(common=0):
    """A weak class on items x0 to x9, an able one on y0 to y7, and both on the common items."""
    rng, classes = np.random.default_rng(0), []
    for prefix, items, mean in [("x", 10, -1), ("y", 8, 1)]:
        names = [*(f"{prefix}{k}" for k in range(items)), *(f"both{k}" for k in range(common))]
        chances = plain.logistic(1.5)(np.zeros(len(names)), rng.normal(mean, 1, (300, 1)))
        classes.append(pd.DataFrame((rng.random(chances.shape) < chances) * 1, columns=names))
    return pd.concat(classes, ignore_index=True)


def told_of_links(table):
    told = []
    fit(qenv.read_responses(table, items="*"), "2PL", tell=told.append)
    return [doubt for doubt in told if "links" in doubt]


def test_classes_with_no_item_in_common_are_warned_of():
    with pytest.warns(qenv.InputWarning) as caught:
        qenv.calibrate(two_classes())
    (said,) = (str(warning.message) for warning in caught)
    assert said.startswith(
        "the items fall into 2 groups that no examinee links: "
        "10 items (x0, x1, x2, x3 and 6 more); 8 items (y0, y1, y2, y3 and 4 more)."
    )
    assert "Calibrate each group by itself" in said
    assert not told_of_links(two_classes(common=3))


def test_an_item_that_is_left_out_links_nothing():
    table = two_classes(common=1)
    assert not told_of_links(table)
    assert told_of_links(table.assign(both0=1))
    assert told_of_links(table.assign(both0=1 - table.both0))


def test_a_stray_examinee_is_left_out_and_is_not_a_group():
    table = pd.concat([two_classes(3), pd.DataFrame({"own": [1], "other": [0]})], ignore_index=True)
    told = []
    bank = fit(table, "1PL", tell=told.append).bank
    assert bank.left_out == ("own", "other")
    assert [doubt.split(" who")[0] for doubt in told[1:]] == ["calibration left out 1 examinee"]


@pytest.mark.parametrize("seed", range(5))
def test_the_groups_are_those_of_a_plain_closure(seed, monkeypatch):
    monkeypatch.setattr(subsets, "_BLOCK_CELLS", 200)  # so that links span blocks
    rng = np.random.default_rng(seed)
    is_met, chosen = rng.random((40, 50)) < 0.04, rng.random(50) < 0.8
    with quietly():
        responses = qenv.read_responses(pd.DataFrame(np.where(is_met, 1, np.nan)).add_prefix("q"))
    steps = is_met[:, chosen].T @ is_met[:, chosen] | np.eye(chosen.sum(), dtype=bool)
    groups = linked_groups(responses, chosen)
    assert 1 < len(set(groups)) < chosen.sum()
    assert ((groups[:, None] == groups) == np.linalg.matrix_power(steps, 64)).all()


def test_only_the_largest_groups_are_named():
    said = describe_groups(np.array([0, 1, 2, 3, 4, 5, 5]), "abcdefg")
    assert said.endswith("2 items (f, g); 1 item (a); 1 item (b); 1 item (c); and 2 more")


def replayed(table):
    with quietly():
        responses = qenv.read_responses(table)
        bank = qenv.calibrate(responses, "1PL")
    return replay_for(bank, responses, 0)


def test_a_fold_that_loses_the_only_link_is_warned_of():
    table = two_classes()
    table.loc[0, "y0"] = 1
    assert not told_of_links(table)
    with pytest.warns(qenv.InputWarning, match="without one fold's .* 2 groups") as caught:
        replay = replayed(table)
    assert len(caught) == 1
    assert all(fold.usable.all() for fold in replay.folds)


def test_folds_do_not_repeat_the_warning_of_the_whole_bank(recwarn):
    assert len(replayed(two_classes()).folds) == 5
    assert not recwarn.list
