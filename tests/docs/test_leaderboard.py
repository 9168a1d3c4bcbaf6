"""The leaderboard's script, which writes one part at a time."""

from importlib import import_module

import pytest
from helpers import ROOT

import qenv
from qenv.evaluation.study_file import read_study


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module("leaderboard")


def test_the_tasks_studies_make_up_the_whole_study(script, tmp_path):
    whole = read_study(ROOT / "benchmarks/leaderboard.toml")[1]
    for name in qenv.TASKS:
        (tmp_path / "study.toml").write_text(script.study_of(name), "utf-8")
        own = read_study(tmp_path / "study.toml")[1]
        assert own == [grid | {"tasks": [name]} for grid in whole if name in grid["tasks"]]


def test_writing_a_section_leaves_the_others(script):
    page = "# Title\n\n## Finished policies\n\nold\n\n## Each task\n\nlinks\n"
    page = script.with_section(script.with_section(page, "learning", "first"), "score", "new")
    assert page == (
        "# Title\n\n## Learning algorithms\n\nfirst\n\n## Finished policies\n\nnew\n\n"
        "## Each task\n\nlinks\n"
    )


def test_the_summary_puts_each_algorithms_defaults_beside_it(script):
    cells = [("a2c", "1,000", "x"), ("ppo", "1,000", "y"), ("ppo-default", "200", "z")]
    cells += [("ppo", "200", "u"), ("a2c", "200", "v"), ("a2c-default", "200", "w")]
    rows = [dict(zip(("learner", "steps", "score"), own, strict=True)) for own in cells]
    table = script.by_algorithm(rows)
    assert list(table[0]) == ["algorithm", "1,000 steps", "200 steps", "200 steps, defaults"]
    assert [" ".join(row.values()) for row in table] == ["a2c x v w", "ppo y u z"]
