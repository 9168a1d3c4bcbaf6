"""A learning benchmark's report: one self-contained HTML page."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qenv.evaluation.findings.summary import grouped
from qenv.evaluation.learning.scores import YARDSTICK, LearnerScore
from qenv.evaluation.report import learning_tables as tables
from qenv.evaluation.report.pages import embedded, rendered
from qenv.evaluation.report.style import BOUND, add_legend, legend_text, look, styled
from qenv.evaluation.running.folder import REPORT
from qenv.support.storage import write_atomically
from qenv.support.text import printable

_COLUMNS = 3
_NUDGE = 1.03  # the ratio of steps between neighbouring learners, so that their bars stand apart


def write_page(
    results: Sequence[LearnerScore],
    folder: Path,
    command: str | None,
    said: Sequence[str],
    packages: Mapping[str, str],
) -> None:
    """Write report.html. ``said`` has the warnings that were given as the benchmark ran."""
    with styled():
        image = embedded(against_steps(results, Figure()))
    html = rendered(
        "benchmark.html",
        title="Learning benchmark",
        command=command and printable(command),
        warnings=list(map(printable, dict.fromkeys(said))),
        scores=tables.score_table(results),
        notes=tables.notes(results),
        image=image,
        chances={own[0].steps: tables.chance_table(own) for own in tables.rankings(results)},
        effort=tables.effort_table(results),
        packages=packages,
    )
    write_atomically(folder / REPORT, html)


def against_steps(results: Sequence[LearnerScore], figure: Figure) -> Figure:
    """Draw score against steps: over all tasks, if there are several, and then on each."""
    tasks = list(results[0].tasks)
    shown = [None, *tasks] if len(tasks) > 1 else [*tasks]
    columns = min(len(shown), _COLUMNS)
    rows = -(-len(shown) // columns)
    figure.set_size_inches(11 if columns > 1 else 7.2, 3.2 * rows)
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(shown))]
    for axes, task in zip(panels, shown, strict=True):
        _draw(axes, results, task)
    add_legend(figure, panels, loc="outside right upper")
    return figure


def _draw(axes: Axes, results: Sequence[LearnerScore], task: str | None) -> None:
    curves = grouped(results, lambda own: own.learner)
    budgets = [own.steps for own in curves[0]]
    for k, curve in enumerate(curves):
        parts = [own.tasks[task] if task else own for own in curve]
        scores, lows, highs = np.array(
            [(p.score, p.score_low, p.score_high) for p in parts], float
        ).T
        steps = np.multiply(budgets, _NUDGE ** (k - (len(curves) - 1) / 2))
        axes.plot(steps, scores, label=legend_text(printable(curve[0].learner)), **look(k))
        axes.vlines(steps, lows, highs, color=look(k)["color"], linewidth=1)
    axes.axhline(parts[0].lookahead, label=YARDSTICK, **BOUND)
    axes.axhline(0, label="random", color="grey", linestyle=":", linewidth=1)
    axes.set(title=task or "All tasks", xscale="log", xlabel="steps", ylabel="score")
    axes.set_xlim(budgets[0] / 1.6, budgets[-1] * 1.6)
    axes.set_xticks(budgets, [f"{steps:,}" for steps in budgets])
    axes.minorticks_off()
