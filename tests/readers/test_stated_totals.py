"""Checking a reading against the file's own totals."""

import numpy as np
import pandas as pd
import pytest
from answer_files import read, said, table_of, warnings_of

import qenv

ANSWERS = np.random.default_rng(0).integers(0, 2, (80, 7))
SUMS = ANSWERS.sum(axis=1)
TOTALS = {
    "Total": SUMS,
    "n correct": SUMS,
    "Percent": np.round(100 * SUMS / 7),
    "Score": [f"{own / 7:.1%}" for own in SUMS],
    "Grade/10.00": np.round(10 * SUMS / 7, 2),
    "Total score": [f"{own}.00 / 7" for own in SUMS],
}


@pytest.mark.parametrize("name", TOTALS)
@pytest.mark.parametrize("has_bank", [False, True])
def test_a_total_agrees_or_is_warned_of(name, has_bank):
    table = table_of(ANSWERS).assign(**{name: TOTALS[name]})
    bank = qenv.Bank(b=np.zeros(7), ids=list(table)[:7]) if has_bank else None
    agreed = read(table, bank)
    assert (f"add up to column '{name}'" in said(agreed), warnings_of(agreed)) == (True, [])
    table.iloc[70, 0] = 1 - table.iloc[70, 0]
    (warning,) = warnings_of(read(table, bank))
    assert f"do not add up to column '{name}' for 1 of 80 examinees: p70 has" in warning
    assert not warnings_of(read(table, bank, drop=name))


def test_a_total_shows_a_wrong_key():
    table = table_of(np.where(ANSWERS, "A", "B")).assign(Score=SUMS)
    assert "the marks add up" in said(read(table, key=list("AAAAAAA")))
    assert "for 80 of 80 examinees" in said(read(table, key=list("AAAAAAB")))


def test_marks_with_partial_credit_and_rounding_add_up():
    thirds = np.random.default_rng(1).integers(0, 4, (80, 7)) / 3
    table = table_of(thirds.round(2)).assign(Total=thirds.sum(axis=1).round(2))
    for choice in ("keep", "full"):
        assert "the marks add up" in said(read(table, partial_credit=choice))


def test_a_part_of_the_items_may_add_up_to_less_but_not_to_more():
    table, bank = table_of(ANSWERS), qenv.Bank(b=[0, 0], ids=["Q1", "Q2"])
    for options in ({"items": "Q1,Q2"}, {"bank": bank}):
        assert "'Total' was not checked" in said(read(table.assign(Total=SUMS), **options))
        assert "do not add up" in said(read(table.assign(Total=ANSWERS[:, 0] // 2), **options))


def test_totals_follow_their_examinees_past_absentees_and_later_attempts():
    table = table_of(ANSWERS).assign(Total=SUMS).reset_index()
    table.iloc[3, 1:8], table.loc[9, "name"] = None, "p2"
    assert "the marks add up" in said(read(table, attempts="first"))


@pytest.mark.parametrize("extra", [0, 1])
def test_totals_where_items_are_rows(extra):
    table = table_of(ANSWERS).assign(Total=SUMS + extra)
    long = pd.melt(table.reset_index(), ["name", "Total"], var_name="item", value_name="correct")
    for source in (table.T.rename_axis("item"), long):
        assert ("do not add up" if extra else "the marks add up") in said(read(source))
