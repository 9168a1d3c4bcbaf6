"""The figures of the ``plot`` methods. They belong to pyplot, so ``plt.show()`` shows them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qenv.errors import InputError
from qenv.evaluation.findings import Findings
from qenv.evaluation.findings.summary import grouped, setting_of
from qenv.evaluation.learning.scale import Standing
from qenv.evaluation.learning.scores import LearnerScore
from qenv.evaluation.report import charts, formatting, learning_charts
from qenv.evaluation.report.pages import sections
from qenv.evaluation.report.style import add_legend, encode, legend_text, look, styled
from qenv.support import notebook
from qenv.support.text import printable

_MOST_PANELS, _COLUMNS = 12, 2
_SCREEN_DPI = 100


class _Plot(Figure):
    def _ipython_display_(self) -> None:
        """Show the figure as a cell's result, and keep pyplot from showing it again afterwards."""
        plt.close(self)
        with styled():
            picture = encode(self, "png")
        width = round(self.get_figwidth() * _SCREEN_DPI)
        output = {"image/png": picture, "text/plain": repr(self)}
        notebook.show(output, metadata={"image/png": {"width": width}})


@contextmanager
def _new_figure() -> Iterator[Figure]:
    # A notebook sets up its plotting at the first figure, which the end of ``styled`` would undo.
    figure = plt.figure(FigureClass=_Plot, layout="constrained")
    with styled():
        yield figure


def rankings(findings: Findings) -> Figure:
    """Draw a ranking of the agents for each setting."""
    entries = [entry for section in sections(findings) for entry in section]
    settings = grouped(entries, lambda entry: setting_of(entry.row))
    shown = settings[:_MOST_PANELS]
    columns = min(len(shown), _COLUMNS)
    rows = -(-len(shown) // columns)
    with _new_figure() as figure:
        figure.set_size_inches(2 + 5 * columns, rows * (1.4 + 0.3 * max(map(len, shown))))
        for k, own in enumerate(shown):
            axes, row = figure.add_subplot(rows, columns, k + 1), own[0].row
            charts.draw_ranking(axes, own)
            title = f"{formatting.problem_name(row)[:60]}\n{formatting.setting(row, findings.rows)}"
            axes.set_title(title, parse_math=False, fontsize=10)
        add_legend(figure, figure.axes, loc="outside lower right")
        if len(settings) > len(shown):
            figure.suptitle(f"The first {len(shown)} of {len(settings):,} settings")
    return figure


def standings(scores: Sequence[Standing]) -> Figure:
    """Draw each agent's score on each task. Means over different tasks are never drawn together."""
    if not scores:
        raise InputError("there are no scores to plot")
    tasks = list(dict.fromkeys(name for own in scores for name in own.tasks))
    played = {tuple(name for name, task in own.tasks.items() if not task.skipped) for own in scores}
    rows = [*tasks, "mean"] if len(played) == 1 else tasks
    with _new_figure() as figure:
        figure.set_size_inches(7.2, 1 + len(rows) * max(0.35, 0.09 * len(scores)))
        axes = figure.add_subplot(xlabel="score (random is 0, and plugin is 1)")
        for k, own in enumerate(scores):
            _draw_standing(axes, own, rows, k, 0.6 * ((k + 0.5) / len(scores) - 0.5))
        for yardstick in (0, 1):
            axes.axvline(yardstick, color="0.7", linestyle=":", zorder=0)
        for place in range(1, len(rows)):
            axes.axhline(place - 0.5, color="0.92", linewidth=1, zorder=0)
        axes.set_yticks(range(len(rows)), rows)
        axes.set_ylim(len(rows) - 0.5, -0.5)
        add_legend(figure, [axes], loc="outside right upper")
    return figure


def _draw_standing(axes: Axes, own: Standing, rows: list[str], index: int, offset: float) -> None:
    parts = [own if name == "mean" else own.tasks.get(name) for name in rows]
    cells = [(p.score, p.score_low, p.score_high) if p else (None,) * 3 for p in parts]
    value, low, high = np.array(cells, float).T
    places, label = np.arange(len(rows)) + offset, legend_text(printable(own.agent))
    axes.plot(value, places, linestyle="", label=label, **look(index))
    axes.hlines(places, low, high, color=look(index)["color"], linewidth=1)


def learning(scores: Sequence[LearnerScore], baselines: Sequence[LearnerScore]) -> Figure:
    """Draw the first figure of the benchmark's report."""
    with _new_figure() as figure:
        if scores[0].skills:
            return learning_charts.profile(scores, baselines, figure)
        return learning_charts.against_steps(scores, figure)
