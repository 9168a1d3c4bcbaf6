"""The README's headline figures are those that the product gives, beside their simplest rivals."""

import re

import adapting
import costs
import numpy as np
import partial_credit
import pytest
from helpers import DATA, ROOT, needs_data, play
from markdown_table import as_markdown

import qenv

pytestmark = pytest.mark.filterwarnings("ignore::qenv.InputWarning")


def prose_of(page):
    return " ".join((ROOT / page).read_text("utf-8").split())


def cell(page, row, column):
    """The first number of a cell, in the page's first table that has such a row and column."""
    for table in re.findall(r"(?:^\|.*\n)+", (ROOT / page).read_text("utf-8"), re.MULTILINE):
        heading, *rows = ([c.strip() for c in line.split("|")[1:-1]] for line in table.splitlines())
        for cells in rows:
            if column in heading and row in [c.partition(" (seed")[0] for c in cells[:2]]:
                return float(cells[heading.index(column)].split()[0])
    raise AssertionError(f"{page} has no {column} for {row}")


def banks(row, column):
    return cell("docs/results/banks.md", row, column)


def test_the_readme_quotes_the_replays_of_the_results_page():
    readme, page = prose_of("README.md"), "docs/results/banks.md"
    assert cell(page, "`plugin`", "÷ `fixed`") == pytest.approx(1, abs=0.02)
    assert f"both needed about {banks('`plugin`', 'questions'):.0f}." in readme
    assert f"`plugin` asks {banks('`plugin`', 'undecided'):.0f} every question" in readme
    assert f"gives {banks('`plugin`', 'grade of own mark'):.0f} the grade of their own" in readme
    adaptive, one_order = (banks(row, "tasks") for row in ("`lookahead`", adapting.TURNS))
    assert one_order < banks("`fixed`", "tasks")
    assert f"{adaptive:.1f} tasks each, where the best fixed order that we tried" in readme
    assert f"that we tried needed {one_order:.1f}." in readme


def test_the_readme_quotes_the_leaderboard():
    readme, two_level = prose_of("README.md"), "docs/leaderboard/TwoLevel.md"
    ppo, lookahead = (cell(two_level, agent, "÷ plugin") for agent in ("ppo", "lookahead"))
    assert (
        f"{ppo:.2f} of `plugin`'s questions on TwoLevel, and `lookahead` {lookahead:.2f}" in readme
    )
    names = "recurrent-ppo", "ppo", "dqn", "rule (no learning)"
    quoted = ") {:.2f}, PPO {:.2f} and DQN {:.2f}, and a rule that does not learn has {:.2f}."
    assert quoted.format(*(cell("docs/leaderboard.md", name, "score") for name in names)) in readme
    shared = cell("docs/leaderboard/skills.md", "`learner_shared`", "with")
    assert f"reaches {shared:.2f} on the easiest" in readme


def test_the_readme_quotes_the_range_of_general_on_real_banks():
    rows = re.findall(
        r"\| \S+\.(?:csv|txt)[^|]*\|[^|]*\|[^|]*", prose_of("docs/results/learned.md")
    )
    ratios = [float(ratio) for ratio in re.findall(r"([\d.]+) \[", " ".join(rows))]
    assert f"[{min(ratios):.2f} to {max(ratios):.2f}]" in prose_of("README.md")


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("replay", [adapting.credential_exam, adapting.swe_bench])
def test_the_results_page_has_what_a_replay_gives(replay):
    """Processors round differently, which can break a tie between two items the other way."""
    header, _, *rows = as_markdown(replay(DATA)).splitlines()
    page = (ROOT / "docs/results/banks.md").read_text("utf-8").partition(header)[2]
    for row, published in zip(rows, page.splitlines()[2:], strict=False):
        assert row.split("|")[1] == published.split("|")[1]
        for own, theirs in zip(
            *(re.findall(r"\d[\d.]*", x) for x in (row, published)), strict=True
        ):
            is_count = own.isdigit()
            assert float(own) == pytest.approx(float(theirs), rel=0.01, abs=2 * is_count)
    assert page


@needs_data
@pytest.mark.slow
def test_with_cheap_passages_planning_can_cost_nearly_a_fifth_more():
    measured = costs.planning_over_myopic(costs.reading_problem(DATA), cut=1.5, passage_cost=2)
    assert measured in prose_of("docs/results/banks.md")
    assert float(measured.split()[0]) == pytest.approx(1.17, abs=0.005)


def test_the_rival_takes_the_cuts_in_turn_whatever_the_answers():
    bank = qenv.Bank(a=[2, 4, 3, 3.5, 2.5], b=[-2, 2, -2, 2, 2])
    problem = qenv.task("Bank", bank=bank, cuts=[-2, 2], zone=0.3, delta=1e-9)
    env, agent = qenv.QuestioningEnv(problem), adapting.CutsInTurn(problem)
    for ability in (-3, 3):
        env.reset(seed=0, options={"ability": ability})
        asked = []
        for _ in range(len(bank)):
            asked.append(agent.act(env.view())[0])
            env.step(asked[-1])
        assert asked == [2, 1, 0, 3, 4]


def test_a_split_item_is_right_when_the_score_reaches_the_step_nearest_the_cut():
    bank, cut = qenv.task("Survey").bank, 0.5
    items = np.arange(len(bank))
    at_least = bank.chances(items, cut)[:, :0:-1].cumsum(axis=1)
    evenest = at_least[items, np.abs(at_least - 0.5).argmin(axis=1)]
    np.testing.assert_allclose(partial_credit.split_at(bank, cut)(items, cut), evenest)


@pytest.mark.slow
def test_adapting_saves_little_with_one_cut_and_much_with_two():
    """Mastery and Bank have the same items, so this needs no real data."""
    one_cut, two_cuts = (
        np.divide(*(play(problem, a, 2_000)["questions"].mean() for a in ("lookahead", "fixed")))
        for problem in (qenv.task(name, threshold="betting") for name in ("Mastery", "Bank"))
    )
    assert two_cuts < 0.8 < 0.9 < one_cut < 1
