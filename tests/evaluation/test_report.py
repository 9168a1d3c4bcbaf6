"""The report, and users' text in it."""

import csv
import re
import shutil

import pandas as pd
import pytest
from helpers import play, random_bank

import qenv
from qenv.evaluation import compare

NAME = '=<script>document.title="run"</script>$\\bad{$\x1b[31m[bold]'
SHOWN = NAME.replace("\x1b", "\\x1b")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    bank, out = random_bank(80), tmp_path_factory.mktemp("report")
    bank = qenv.Bank(a=bank.a, b=bank.b, ids=[NAME, *bank.ids[1:]], name=NAME)
    problems = [qenv.task("Mastery", bank=bank, delta=delta) for delta in (0.1, 0.05)]
    compare(problems, {"plugin": "plugin", NAME: "random", "o": "oracle"}, episodes=200, out=out)
    return out


@pytest.mark.slow
def test_names_stay_text_in_csv(folder):
    for name, column in (("summary", "agent"), ("summary", "bank"), ("exposure", "item")):
        with (folder / f"{name}.csv").open(encoding="utf-8") as file:
            assert f"'{SHOWN}" in {row[column] for row in csv.DictReader(file)}


def test_names_stay_text_in_the_terminal(cli, tmp_path):
    (tmp_path / "[red]x.csv").write_text(f"id,a,b\n{NAME},3,0\n@\x1b]0;title\x07,-1,0\n")
    options = "--bank", tmp_path / "[red]x.csv"
    bound, table = cli("bound", *options, "--ability", 2), cli("compare", *options, "--episodes", 5)
    assert SHOWN in bound.out
    assert "@\\x1b]0;title\\x07" in bound.err
    assert "[red]x.csv" in table.out
    assert "\x1b" not in bound.out + bound.err + table.out + table.err


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
@pytest.mark.slow
def test_the_page_in_a_browser(folder):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, fetched, errors = browser.new_page(viewport={"width": 400, "height": 800}), [], []
        page.on("request", lambda request: fetched.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto((folder / "report.html").as_uri())
        agents = page.locator("section table").first.locator("td:first-child").all_inner_texts()
        assert agents == ["o (told the ability)", "plugin", SHOWN]
        assert (page.title(), page.locator("script").count()) == ("Comparison of agents", 0)
        assert (
            page.evaluate("[...document.images].map(image => image.naturalWidth > 100)")
            == [True] * 7
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
        assert not page.get_by_text("δ = 0.05").is_visible()
        page.get_by_text("Other settings").click()
        assert page.get_by_text("δ = 0.05").is_visible()
        assert [url for url in fetched if not url.startswith("data:")] == [page.url]
        assert not errors

        page.set_viewport_size({"width": 1_300, "height": 900})
        spare = "[...document.querySelectorAll('.scroll')].map(e => e.scrollWidth - e.clientWidth)"
        assert set(page.evaluate(spare)) == {0}
        halves = page.locator("section figure:not(.wide)")
        tops = [figure.bounding_box()["y"] for figure in halves.all()]
        assert tops[::2] == tops[1::2] != []


@pytest.mark.slow
def test_the_page_opens_with_its_verdict_and_explains_itself(cli, tmp_path):
    options = "--agents", "plugin,lookahead,oracle", "--episodes", 500, "--seed", 3
    plugin, best, _ = cli("compare", *options, "--out", tmp_path, "--json").json()
    page = (tmp_path / "report.html").read_text("utf-8")
    (verdict,) = re.findall('<p class="verdict">(.*)</p>', page)
    assert verdict.startswith(
        f"lookahead is shortest, at {best['mean_questions']:.2f} questions on average, "
        f"{100 - 100 * best['mean_questions'] / plugin['mean_questions']:.1f}% fewer than plugin"
    )
    assert "<code>qenv compare --agents plugin,lookahead,oracle --episodes 500 --seed 3<" in page
    explained = set(re.findall("<dt>(.*?)</dt>", page))
    assert explained == {*re.findall('<th scope="col">(.*?)<', page), *options[1].split(",")} - {
        "agent"
    }
    assert "against δ" not in page  # with one δ, there is nothing to draw


def test_a_verdict_claims_no_lead_that_is_not_clear(tmp_path):
    compare("Quick", ["plugin", "plugin-single"], episodes=30, out=tmp_path)
    assert "though not clearly fewer than" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_different_problems_get_a_ranking_and_a_label_each(cli, tmp_path):
    for year, slope in (("2023", 2), ("2024", 3)):
        (tmp_path / year).mkdir()
        (tmp_path / year / "items.csv").write_text("a,b\n" + f"{slope},0\n" * 99)
    (tmp_path / "study.toml").write_text(
        'agents = ["plugin", "cut"]\nepisodes = 20\ncuts = [0]\nzone = 0.3\n'
        '[[grid]]\nbanks = ["2023/items.csv", "2024/items.csv"]\n'
        '[[grid]]\nbanks = ["2024/items.csv"]\nscale = 1.7\n'
    )
    out = cli("study", tmp_path / "study.toml", "--out", tmp_path / "out").out
    names = "2023/items.csv", "2024/items.csv (scale 1)", "2024/items.csv (scale 1.7)"
    labels = [f"{name}: cut 0, zone 0.3" for name in names]
    assert [line for line in out.splitlines() if ": cut" in line] == labels
    assert len(set(re.findall("Lower bound: .*", out))) == 3
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert re.findall(r"<h2>(.*) \(mixture", page) == labels
    for name in ("summary", "exposure"):
        assert list(pd.read_csv(tmp_path / f"out/{name}.csv").problem.unique()) == labels


@pytest.mark.parametrize(
    ("change", "details"),
    [
        ({"model": qenv.Logistic(2)}, [" (problem 1)", " (problem 2)"]),
        ({"levels": [-1, 1]}, [" (13 levels)", " (2 levels)"]),
        ({"margin": 0.2}, [" (margin 0.4)", " (margin 0.2)"]),
        ({"delta": 0.01}, ["", ""]),
    ],
)
def test_problems_of_one_name_are_told_apart_by_how_they_differ(change, details):
    problems = [qenv.task("Quick", name="custom", **options) for options in ({}, change)]
    rows = compare(problems, ["cut"], episodes=2).rows
    assert [row.problem for row in rows] == [f"custom{detail}: cuts -1, 1" for detail in details]


def test_tables_that_differ_only_in_their_cap_say_so(cli, tmp_path):
    grids = "[[grid]]\nmax_questions = 5\n[[grid]]\nmax_questions = 9\n"
    (tmp_path / "s.toml").write_text('tasks = ["Tiny"]\nagents = ["cut"]\nepisodes = 2\n' + grids)
    out = cli("study", tmp_path / "s.toml", "--out", tmp_path / "out").out
    assert re.findall(r"at most (\d) questions", out) == ["5", "9"]


@pytest.mark.slow
def test_one_table_and_one_chart_say_how_long_a_test_may_be(cli, tmp_path):
    options = "--task=Mastery", "--agents=cut", "--episodes=400", "--out", tmp_path
    out = cli("compare", "--threshold=mixture,betting", "--max-questions=300,2e1", *options).out
    assert out.count("\nagent ") == 1
    assert "For a real test" not in out
    shown = re.findall(r"^cut +(\w+) +(\d+) +([\d.]+) ± [\d.]+ +(\d+) +([\d.]+) ", out, re.M)
    expected = []
    for rule in ("mixture", "betting"):
        for cap in (20, 300):
            played = play(qenv.task("Mastery", threshold=rule, max_questions=cap), "cut", 400)
            lengths, undecided = played["questions"], 100 * (~played["decided"]).mean()
            expected.append(
                (rule, f"{cap}", f"{lengths.mean():.2f}", f"{lengths.max()}", f"{undecided:.2f}")
            )
    assert shown == expected
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("How long may the test be?") == page.count("against the cap") == 1


def test_only_a_bank_under_the_mixture_is_told_of_betting(cli):
    for options, count in (
        ("--task=Bank", 1),
        ("--task=Quick", 0),
        ("--task=Bank --threshold=betting", 0),
    ):
        out = cli("compare", "--agents=cut", "--episodes=2", *options.split()).out
        assert out.count("--threshold betting") == count
