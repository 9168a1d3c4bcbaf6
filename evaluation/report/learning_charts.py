"""A learning benchmark's figures. A learner has the same colour in each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from qenv.evaluation.findings.summary import from_fields, grouped
from qenv.evaluation.learning.scores import LearnerOnTask, LearnerScore, skill_of
from qenv.evaluation.report.style import BOUND, add_legend, legend_text, look
from qenv.support.text import printable

Results = Sequence[LearnerScore]
_COLUMNS = 3
_NUDGE = 1.03  # the ratio of steps between neighbouring learners, so that their bars stand apart
_BASELINES: dict[str, dict[str, Any]] = {
    "rule": {"color": "0.35", "linestyle": "-.", "linewidth": 1},
    "random": {"color": "0.55", "linestyle": ":", "linewidth": 1},
}


def profile(results: Results, baselines: Results, figure: Figure) -> Figure:
    """Draw each learner's efficiency on each skill, with its interval, at the largest budget."""
    learners, skills = _at_the_largest_budget(results), list(results[0].skills or ())
    shown = [(own, look(k)) for k, own in enumerate(learners)] + [
        (own, {"color": _BASELINES[own.learner]["color"], "marker": mark})
        for own, mark in zip(baselines[1:], "x+", strict=False)
    ]
    figure.set_size_inches(9, 3.8)
    axes = figure.add_subplot(ylabel="efficiency", title=f"With {learners[0].steps:,} steps")
    for k, (own, style) in enumerate(shown):
        cells = [*(skill_of(own, skill) for skill in skills), from_fields(own, "score")]
        value, low, high = np.array(cells, float).T
        places = np.arange(len(cells)) + 0.7 * ((k + 0.5) / len(shown) - 0.5)
        axes.plot(places, value, linestyle="", label=_label(own), markersize=6, **style)
        axes.vlines(places, low, high, color=style["color"], linewidth=1)
    axes.axhline(1, label="reference", **BOUND)
    for place in range(len(skills)):
        axes.axvline(place + 0.5, color="0.92", linewidth=1, zorder=0)
    axes.set_xticks(range(len(skills) + 1), [*skills, "mean"])
    axes.set(xlim=(-0.5, len(skills) + 0.5), ylim=(0, None))
    add_legend(figure, [axes], loc="outside right upper")
    return figure


def curves(results: Results, figure: Figure) -> Figure:
    """Draw each run's learning curve at the largest budget, and their mean, for each task."""
    learners = _at_the_largest_budget(results)
    panels = _panels(figure, len(results[0].tasks), height=2.4)
    for axes, name in zip(panels, results[0].tasks, strict=True):
        for k, own in enumerate(learners):
            _draw_curves(axes, own.tasks[name], _label(own), look(k)["color"])
        _draw_baselines(axes, results[0], name)
        axes.set(title=name, xlim=(0, learners[0].steps))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    figure.supxlabel("steps", fontsize=10)
    figure.supylabel(f"{_measure(results)} of the training episodes", fontsize=10)
    add_legend(figure, panels, loc="outside right upper")
    return figure


def against_steps(results: Results, figure: Figure) -> Figure:
    """Draw score against the budget: over all tasks, if there are several, and then on each."""
    tasks = list(results[0].tasks)
    shown = [None, *tasks] if len(tasks) > 1 else [*tasks]
    panels = _panels(figure, len(shown), height=3.2)
    for axes, task in zip(panels, shown, strict=True):
        _draw_budgets(axes, results, task)
    add_legend(figure, panels, loc="outside right upper")
    return figure


def _draw_curves(axes: Axes, task: LearnerOnTask, label: str, colour: str) -> None:
    runs = [np.transpose(curve) for curve in task.curves if curve]
    for steps, scores in runs:
        axes.plot(steps, scores, color=colour, alpha=0.25, linewidth=0.7)
    if runs:
        steps = max(runs, key=lambda run: run.shape[1])[0]
        typical = np.mean([np.interp(steps, *run) for run in runs], axis=0)
        axes.plot(steps, typical, color=colour, label=label)


def _draw_budgets(axes: Axes, results: Results, task: str | None) -> None:
    lines = grouped(results, lambda own: own.learner)
    budgets = [own.steps for own in lines[0]]
    for k, line in enumerate(lines):
        parts = [own.tasks[task] if task else own for own in line]
        scores, lows, highs = np.array([from_fields(part, "score") for part in parts], float).T
        steps = np.multiply(budgets, _NUDGE ** (k - (len(lines) - 1) / 2))
        axes.plot(steps, scores, label=_label(line[0]), **look(k))
        axes.vlines(steps, lows, highs, color=look(k)["color"], linewidth=1)
    _draw_baselines(axes, results[0], task)
    axes.set(title=task or "All tasks", xscale="log", xlabel="steps", ylabel=_measure(results))
    axes.set_xlim(budgets[0] / 1.6, budgets[-1] * 1.6)
    axes.set_xticks(budgets, [f"{steps:,}" for steps in budgets])
    axes.minorticks_off()


def _draw_baselines(axes: Axes, own: LearnerScore, task: str | None) -> None:
    part = own.tasks[task] if task else own
    top, name = (1, "reference") if own.skills else (part.lookahead, "lookahead")
    axes.axhline(top, label=name, **BOUND)
    for name, style in _BASELINES.items():
        if (score := getattr(part, name)) is not None:
            axes.axhline(score, label=name, **style)


def _panels(figure: Figure, count: int, height: float) -> list[Axes]:
    columns = min(count, _COLUMNS)
    rows = -(-count // columns)
    figure.set_size_inches(11 if columns > 1 else 7.2, max(3.2, height * rows))
    return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _at_the_largest_budget(results: Results) -> list[LearnerScore]:
    return [own for own in results if own.steps == max(other.steps for other in results)]


def _measure(results: Results) -> str:
    return "efficiency" if results[0].skills else "score"


def _label(own: LearnerScore) -> str:
    return legend_text(printable(own.learner))
