"""The leaderboard's script, which writes one part at a time."""

from importlib import import_module

import pytest
from helpers import FIXED_TASKS, ROOT

from qenv.evaluation.study_file import read_study


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module("leaderboard")


def test_the_tasks_studies_make_up_the_whole_study(script, tmp_path):
    whole = read_study(ROOT / "benchmarks/leaderboard.toml")[1]
    for name in FIXED_TASKS:
        (tmp_path / "study.toml").write_text(script.study_of(name), "utf-8")
        own = read_study(tmp_path / "study.toml")[1]
        assert own == [grid | {"tasks": [name]} for grid in whole if name in grid["tasks"]]


def test_writing_a_section_leaves_the_others(script):
    page = "# Title\n\n## Finished policies\n\nold\n\n## Each task\n\nlinks\n"
    page = script.with_section(script.with_section(page, "learning", "first"), "score", "new")
    assert page == (
        "# Title\n\n## The first suite\n\nfirst\n\n## Finished policies\n\nnew\n\n"
        "## Each task\n\nlinks\n"
    )
