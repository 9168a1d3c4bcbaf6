"""Draw the pictures of the tutorial and the README: python benchmarks/pictures.py

The picture of the report needs Chromium.
"""

import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import qenv
from qenv.agents import make_agent
from qenv.evaluation import compare
from qenv.evaluation.report.style import BOUND, COLOURS, encode, styled

IMAGES = Path(__file__).parent.parent / "docs" / "images"
# The tutorial shows this problem, and a test checks that it tells this candidate's story.
PROBLEM = qenv.Problem(
    qenv.Logistic(slope=3),
    levels=np.linspace(-3, 3, 13),
    ability_range=(-3, 3),
    cuts=[-1, 1],
    zone=0.25,
    delta=0.05,
)
ABILITY, SEED = 0.2, 3
BAR = np.log(1 / PROBLEM.delta)
SIZE = (7, 2.8)


class Turn(NamedTuple):
    level: float
    answer: int
    estimate: float
    likelihood: np.ndarray
    evidence: tuple[float, float]  # that the ability is above the lower cut, and below the upper


def story() -> tuple[list[Turn], np.ndarray]:
    """Play the tutorial's test. Return its turns, and the abilities of the likelihoods."""
    env, agent, turns = qenv.QuestioningEnv(PROBLEM), make_agent("plugin", PROBLEM), []
    _, info = env.reset(seed=SEED, options={"ability": ABILITY})
    while "grade" not in info:
        action = agent.act(env.view())[0]
        *_, info = env.step(action)
        view = env.view()
        evidence = BAR - view.lacking[0, 0, 0], BAR - view.lacking[0, 1, 1]
        level = PROBLEM.levels[action]
        turns.append(Turn(level, info["answer"], info["estimate"], view.posterior[0], evidence))
    return turns, view.grid


def with_cuts(axes: Axes) -> Axes:
    for cut in PROBLEM.cuts:
        axes.axvline(cut, color="black", linewidth=1)
        axes.axvspan(cut - PROBLEM.zone, cut + PROBLEM.zone, color="0.88", zorder=0)
    axes.set(xlabel="ability", xlim=PROBLEM.ability_range)
    return axes


def chances() -> Figure:
    axes, abilities = Figure(figsize=SIZE).subplots(), np.linspace(-3, 3, 200)
    for level in (-1.5, 0, 1.5):
        axes.plot(abilities, PROBLEM.model(level, abilities), label=f"level {level:g}")
    axes.axvline(ABILITY, label="our candidate", **BOUND)
    axes.set(xlabel="ability", ylabel="chance of a right answer", xlim=(-3, 3))
    axes.figure.legend(loc="outside right upper")
    return axes.figure


def grades() -> Figure:
    axes = with_cuts(Figure(figsize=(SIZE[0], 1.5)).subplots())
    for grade, middle in enumerate((-2.1, 0, 2.1)):
        axes.text(middle, 0.65, f"grade {grade}", ha="center", size=12)
    for cut in PROBLEM.cuts:
        axes.text(cut, 1.06, "cut, with its zone", ha="center")
    axes.plot(ABILITY, 0.08, "v", markersize=8)
    axes.text(ABILITY, 0.22, "our candidate", ha="center", color=COLOURS[0])
    axes.set(ylim=(0, 1), yticks=[])
    axes.spines["left"].set_visible(False)
    return axes.figure


def likelihoods() -> Figure:
    axes, (turns, grid) = with_cuts(Figure(figsize=SIZE).subplots()), story()
    for count in (1, 2, len(turns)):
        values = turns[count - 1].likelihood
        axes.plot(grid, values / values.max(), label=f"after question {count}")
    axes.set(ylabel="likelihood, over its peak", ylim=(0, 1.05))
    axes.figure.legend(loc="outside right upper")
    return axes.figure


def evidence() -> Figure:
    figure, (turns, _) = Figure(figsize=(SIZE[0], 4.4)), story()
    upper, lower = figure.subplots(2, sharex=True)
    numbers = np.arange(1, len(turns) + 1)
    levels, answers = np.transpose([turn[:2] for turn in turns])
    for answer, marker, name in ((1, "o", "right"), (0, "x", "wrong")):
        own = answers == answer
        upper.plot(numbers[own], levels[own], marker, color="black", markersize=6, label=name)
    upper.axhline(ABILITY, color="0.6", linestyle=":", label="true ability")
    upper.set(ylabel="level asked")
    for k, name in enumerate(("above −1", "below 1")):
        lower.plot([0, *numbers], [0, *(turn.evidence[k] for turn in turns)], "o-", label=name)
    lower.axhline(BAR, label="the bar", **BOUND)
    lower.set(xlabel="question", ylabel="evidence, in nats", xticks=numbers)
    for axes in (upper, lower):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def choice() -> Figure:
    axes, levels = Figure(figsize=SIZE).subplots(), np.array(PROBLEM.levels)
    for rival, name in ((-1 - PROBLEM.zone, "above −1"), (1 + PROBLEM.zone, "below 1")):
        axes.plot(levels, PROBLEM.model.divergence(levels, ABILITY, rival), "o-", label=name)
    for level in qenv.lower_bound(PROBLEM, ABILITY).levels:
        axes.axvline(level, color="0.85", linewidth=8, zorder=0)
    axes.plot([], color="0.85", linewidth=8, label="asked")
    axes.set(xlabel="level", ylabel="mean evidence, in nats")
    axes.figure.legend(loc="outside right upper")
    return axes.figure


def photograph_the_report() -> None:
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        compare(out=folder)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1_200, "height": 960})
        page.goto((Path(folder) / "report.html").as_uri())
        page.screenshot(path=IMAGES / "report.png")


if __name__ == "__main__":
    with styled():
        for draw in (chances, grades, likelihoods, evidence, choice):
            (IMAGES / f"tutorial-{draw.__name__}.png").write_bytes(encode(draw(), "png"))
    photograph_the_report()
