"""Sample episodes, question by question."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qenv.evaluation.report.charts import WIDE, Entry, label
from qenv.evaluation.report.style import BOUND, COLOURS, add_legend
from qenv.kernels.state import WRONG

_EPISODES_SHOWN = 2


def sample_episodes(entries: Sequence[Entry]) -> Figure:
    """Draw the longest of the traced episodes, with a row of panels for each agent."""
    lengths = [-len(trace) for trace in entries[0].played.traces]
    shown = sorted(np.argsort(lengths, kind="stable")[:_EPISODES_SHOWN])
    figure = Figure(figsize=(WIDE, 0.6 + 3 * len(entries)))
    grid = figure.subplots(len(entries), len(shown), squeeze=False, sharex="col", sharey=True)
    for panels, entry in zip(grid, entries, strict=True):
        panels[0].set_ylabel("ability, and the question's level")
        for axes, episode in zip(panels, shown, strict=True):
            _draw(axes, entry, episode)
    for axes in grid[-1]:
        axes.set_xlabel("question")
    add_legend(figure, [grid[0, 0]], loc="outside upper center", ncols=6)
    return figure


def _draw(axes: Axes, entry: Entry, episode: int) -> None:
    row, outcome = entry.row, entry.played.outcomes[episode]
    levels, answers, estimates, tops = np.array(entry.played.traces[episode]).reshape(-1, 4).T
    turns = np.arange(1, len(levels) + 1)
    for cut in row.cuts:
        axes.axhline(cut, color=COLOURS[2], linewidth=1, label="cut")
        if row.zone:
            band = cut - row.zone, cut + row.zone
            axes.axhspan(*band, color=COLOURS[2], alpha=0.12, linewidth=0, label="zone")
    truth = "ability" if row.agreement is None else "the whole test's estimate"
    axes.axhline(outcome["ability"], label=truth, **BOUND)
    axes.plot(turns, estimates, color="0.5", linewidth=1.2, label="estimate")
    is_long = len(turns) > 200
    marks: dict[str, Any] = {"markersize": 2 if is_long else 6, "rasterized": is_long}
    kinds = [
        (answers == tops, "o", COLOURS[0], "answered rightly"),
        (answers == WRONG, "x", COLOURS[1], "answered wrongly"),
    ]
    if (tops > 1).any():
        kinds.append(((answers > WRONG) & (answers < tops), "^", COLOURS[3], "partial credit"))
    for own, mark, colour, name in kinds:
        axes.plot(turns[own], levels[own], mark, label=name, color=colour, **marks)
    ending = f"grade {outcome['grade']}" if outcome["decided"] else "undecided"
    axes.set_title(f"{label(row)}, candidate {episode + 1}: {ending} after {len(turns):,}")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
