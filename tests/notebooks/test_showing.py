"""Tables, frames and plots of what users are handed."""

import io
import pickle
import re
import sys
import time
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, ROOT, bank_problem, quietly

import qenv
from qenv.evaluation import benchmark, compare, load_results, score
from qenv.support import progress

pytestmark = pytest.mark.usefixtures("few_episodes")
TEXT = "<i>$x$\x1b"  # markup, mathematics and a terminal's escape
SHOWN = r"<i>$x$\x1b"


class Page(HTMLParser):
    """The tags, the text and the tables' rows of some HTML."""

    def __init__(self, shown):
        super().__init__()
        self.tags, self.text, self.rows = set(), "", []
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.rows += [[]] if tag == "tr" else []

    def handle_data(self, data):
        self.text += data
        if self.lasttag in ("td", "th"):
            self.rows[-1].append(data)


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    plt.close("all")


def learn(make_env, steps, seed):
    return lambda observation: 4 + seed + steps


def named_by_the_user():
    bank = qenv.Bank(a=9, b=np.arange(4) / 40, ids=[TEXT, *"abc"], labels={TEXT: [TEXT] * 4})
    problem = bank_problem(bank, name=TEXT, cost=2)
    answers = pd.DataFrame({"student": [TEXT, "Ben"], TEXT: [1, 0], "b": [0, 1]})
    return {
        "bank": lambda: bank,
        "problem": lambda: problem,
        "responses": lambda: qenv.read_responses(answers),
        "results": lambda: compare(problem, {TEXT: "cut"}, episodes=5),
        "scores": lambda: score({TEXT: {"Quick": "cut"}}),
        "score": lambda: score({TEXT: {"Quick": "cut"}})[0],
        "benchmark": lambda: benchmark({TEXT: learn}, tasks="Quick", steps=1, seeds=2),
    }


@pytest.mark.parametrize("kind", named_by_the_user())
def test_users_text_stays_text(kind):
    with quietly():
        shown = named_by_the_user()[kind]()
    page, bundle = Page(shown), shown._repr_mimebundle_()
    assert "table" in page.tags
    assert "i" not in page.tags
    assert "mathjax_ignore" in bundle["text/html"].partition(">")[0]
    for text in (page.text, bundle["text/plain"]):
        assert SHOWN in text
        assert "\x1b" not in text
    if hasattr(shown, "plot"):
        with plt.rc_context({"svg.fonttype": "none"}):
            shown.plot().savefig(picture := io.StringIO(), format="svg")
        texts = [text for text in re.findall(r">([^<>]*)</t", picture.getvalue()) if "&lt;" in text]
        assert texts
        assert all("&lt;i&gt;$x$" in text for text in texts)


def test_results_show_the_terminals_table_and_verdict(cli):
    printed = cli("compare", "--task", "Quick", "--agents", "cut,plugin", "--episodes", 50).out
    page = Page(compare("Quick", ["cut", "plugin"], episodes=50))
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert [" ".join(row) for row in page.rows] == [lines[2], *lines[4:6]]
    assert lines[-1] in page.text


def test_a_large_study_shows_a_part_and_says_so():
    problems = [qenv.task("Tiny", ability=ability) for ability in np.linspace(1, 2, 13)]
    results = compare(problems, ["cut"], episodes=2)
    assert "the first 6 of 13 tables" in Page(results).text
    figure = results.plot()
    assert (len(figure.axes), figure.get_suptitle()) == (12, "The first 12 of 13 settings")


@pytest.mark.slow
def test_the_results_frame_is_the_summary_file(tmp_path):
    results = compare(["Tiny", "Reading"], ["cut", "plugin"], episodes=20, out=tmp_path)
    frame, written = results.to_frame(), pd.read_csv(tmp_path / "summary.csv", index_col="run")
    assert set(frame) == set(written)
    assert list(frame)[:3] == ["problem", "agent", "mean_questions"]
    for name in written.select_dtypes("number"):
        np.testing.assert_allclose(frame[name], written[name], err_msg=name)


def test_the_results_plot_has_each_mean_where_its_name_is():
    results = compare("Reading", ["cut", "random", "plugin"], episodes=20)
    figure = results.plot()
    (axes,) = figure.axes
    names = [label.get_text() for label in axes.get_yticklabels()]
    points = [own.lines[0].get_xydata()[0] for own in axes.containers]
    drawn = {names[int(y)]: x for x, y in points}
    assert drawn == {row.agent: row.mean_cost for row in results.rows}
    assert plt.gcf() is figure  # so plt.show() would show it


def test_scores_are_still_a_list_and_have_a_frame_and_a_plot():
    scores = score({"a": {"Quick": "cut", "Placement": "cut"}, "b": {"Quick": "staircase"}})
    assert scores == [*scores] == pickle.loads(pickle.dumps(scores))
    assert repr(scores) == repr([*scores])
    frame = scores.to_frame().set_index("agent")
    assert frame["tasks_played"].tolist() == [2, 1]
    assert frame.loc["b", "Quick_low"] == scores[1].tasks["Quick"].score_low
    assert frame["Placement"].isna().tolist() == [False, True]
    for shown, has_mean in ((scores, False), (scores[0], True)):
        (axes,) = shown.plot().axes
        names = [label.get_text() for label in axes.get_yticklabels()]
        drawn = dict(zip(names, axes.lines[0].get_xdata(), strict=True))
        assert drawn["Placement"] == scores[0].tasks["Placement"].score
        assert drawn.get("mean") == (scores[0].score if has_mean else None)


def test_scores_with_long_names_from_two_suites_stay_apart():
    first, second = (f"experiments/{rate}/checkpoints/final_policy" for rate in ("lr1", "lr2"))
    scores = score({first: {"Quick": "cut"}})
    scores.extend(score({second: {"Quick": "cut"}}, suite=2))
    assert len(scores.plot().legends[0].get_texts()) == 2
    assert all(f"Suite {version}" in Page(scores).text for version in (1, 2))


def test_results_pickled_by_0_2_0_have_every_column():
    results = pickle.loads((FIXTURES / "objects-0.2.0.pickle").read_bytes())[3]
    vars(results.rows[0]).pop("mean_cost", None)  # as in a row that 0.2.0 had already made
    assert list(results.to_frame()) == list(compare("Tiny", ["cut"], episodes=2).to_frame())


def test_a_benchmark_has_a_frame_and_a_plot():
    results = benchmark(learn, tasks=["Quick"], steps=[1, 2], seeds=1)
    frame = results.to_frame()
    assert frame["steps"].tolist() == [1, 2]
    assert frame["Quick"].tolist() == [own.tasks["Quick"].score for own in results]
    assert np.isnan(frame["score_low"]).all()
    assert results.plot().axes[0].lines[0].get_ydata().tolist() == frame["score"].tolist()


@pytest.mark.parametrize("version", [1, 2, 3])
def test_stored_results_show_themselves(version):
    results = load_results(FIXTURES / f"results-v{version}")
    assert {row.agent for row in results.rows} <= {row[0].split()[0] for row in Page(results).rows}
    assert len(results.to_frame()) == len(results.rows)
    assert results.plot().axes


@pytest.mark.parametrize("name", qenv.TASKS)
def test_a_task_shows_its_settings(name):
    problem = qenv.task(name, delta=0.02)
    settings = dict(Page(problem).rows)
    assert (settings["delta"], settings["cap"]) == ("0.02", f"{problem.cap:,}")
    assert ("A question costs" in Page(problem).text) == name.startswith(
        ("Reading", "Transfer", "Plan")
    )


def test_how_a_file_was_read_follows_it_into_the_bank_the_problem_and_the_results():
    responses = qenv.read_responses(ROOT / "examples" / "gradebook.csv")
    (note,) = responses.notes
    assert "examinee: " in note
    problem = qenv.task("Bank", bank=qenv.calibrate(responses), cuts=["70%"])
    assert "(given as 70%)" in dict(Page(problem).rows)["cuts"]
    assert note in problem.bank.notes
    assert "Assumed, since it was not given: zone" in Page(problem).text
    for shown in (responses, problem.bank, problem, compare(problem, ["cut"], episodes=5)):
        assert note in Page(shown).text


def test_only_a_frame_needs_pandas(monkeypatch):
    results = compare("Tiny", ["cut"], episodes=5)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "cut" in Page(results).text
    with pytest.raises(ImportError, match="pip install pandas"):
        results.to_frame()


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_in_a_terminal_and_not_in_a_log(is_terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "PATIENCE", 0)
    with progress.watching("Outer") as tell, progress.watching("Inner"):
        tell(1, 4)
        for _ in range(1_000 if is_terminal else 5):
            if "25%" in stream.getvalue():
                break
            time.sleep(0.01)
    assert ("Outer: 25%" in stream.getvalue()) == is_terminal
    assert "Inner" not in stream.getvalue()
    assert not stream.getvalue().removesuffix("\r").rpartition("\r")[2].strip()  # it is wiped
