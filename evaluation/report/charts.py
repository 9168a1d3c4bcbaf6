"""The report's figures. A section is the runs on one problem under one stopping rule."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    PercentFormatter,
)

from qenv.agents.learned import Network
from qenv.evaluation.findings.statistics import mean
from qenv.evaluation.findings.summary import (
    Summary,
    agent_of,
    from_fields,
    grouped,
    mean_spent,
    measure_of,
    unit_in,
)
from qenv.evaluation.report import tables
from qenv.evaluation.report.formatting import agent_name
from qenv.evaluation.report.style import (
    BOUND,
    COLOURS,
    add_legend,
    encode,
    legend_text,
    look,
    styled,
)
from qenv.kernels.state import WRONG
from qenv.simulation import Played, spent_in
from qenv.support.storage import write_atomically
from qenv.support.text import as_csv, printable

Bar = tuple[float, float, float]  # a value, and how far its interval reaches down and up
_SIZE = (7.2, 3.8)
WIDE = 2 * _SIZE[0]
_ABILITY_BINS, _FEWEST_IN_A_BIN = 24, 5
_LINES = ("-", "--", ":", "-.")
_EPISODES_SHOWN = 2


@dataclass(frozen=True, eq=False)
class Entry:
    """One run, with what the figures need of it."""

    run: int  # its place in the study
    row: Summary
    played: Played
    bound_curve: Sequence[Sequence[float]]
    look: Mapping[str, Any]  # the same for an agent in every figure


def ranking(entries: Sequence[Entry]) -> Figure:
    figure = Figure(figsize=(_SIZE[0], max(_SIZE[1], 0.8 + 0.2 * len(entries))))
    draw_ranking(axes := figure.subplots(), entries)
    return _with_legend(figure, axes)


def draw_ranking(axes: Axes, entries: Sequence[Entry]) -> None:
    entries = sorted(entries, key=lambda entry: -mean_spent(entry.row))
    for place, entry in enumerate(entries):
        row = entry.row
        axes.errorbar(mean_spent(row), place, xerr=_reach(row), capsize=3, **entry.look)
    axes.axvline(entries[0].row.lower_bound, label="lower bound", **BOUND)
    axes.set_yticks(range(len(entries)), [label(entry.row) for entry in entries])
    axes.set(xlabel=_mean_of(entries[0].row.cost_unit), ylim=(-0.6, len(entries) - 0.4))
    axes.grid(axis="y", color="0.92")
    _log_scale(axes, "x")


def against_ability(entries: Sequence[Entry]) -> Figure:
    """Plot length against ability, from runs at fixed abilities or else from binned episodes."""
    figure, axes = _new("ability", _mean_of(entries[0].row.cost_unit))
    fixed = [entry for entry in entries if entry.row.ability is not None]
    drawn = [entry for entry in entries if entry.row.ability is None]
    if len({entry.row.ability for entry in fixed}) > 1 or not drawn:
        _series(axes, fixed, "ability", _spent)
        axes.set_xlim(axes.get_xlim())  # the bound's curve may reach further
    else:
        for entry in drawn:
            axes.errorbar(*_binned(entry.played), label=label(entry.row), **entry.look)
    if drawn:
        axes.plot(*drawn[0].bound_curve, label="lower bound", **BOUND)
    else:
        _bound(axes, {entry.row.ability: entry.row.lower_bound for entry in fixed})
    for cut in entries[0].row.cuts:
        axes.axvline(cut, color="0.85", zorder=0)
    _log_scale(axes, "y")
    usual = mean_spent(entries[0].row) / entries[0].row.mean_questions  # a question's cost
    axes.set_ylim(bottom=max(axes.get_ylim()[0], 0.5 * usual))
    return _with_legend(figure, axes)


def against_delta(entries: Sequence[Entry]) -> Figure:
    figure, axes = _new("δ", _mean_of(entries[0].row.cost_unit))
    _series(axes, entries, "delta", _spent)
    _bound(axes, {entry.row.delta: entry.row.lower_bound for entry in entries})
    _delta_axis(axes, entries)
    _log_scale(axes, "y")
    return _with_legend(figure, axes)


def errors_against_delta(entries: Sequence[Entry]) -> Figure:
    figure, axes = _new("δ", "error rate")
    _series(axes, entries, "delta", _errors)
    _delta_axis(axes, entries)
    axes.plot(axes.get_xlim(), axes.get_xlim(), label="δ", scalex=False, **BOUND)
    # Linear below one error in the whole run, so that a rate of 0 can be drawn.
    resolution = 10.0 ** -np.ceil(np.log10(max(entry.row.episodes for entry in entries)))
    axes.set_yscale("symlog", linthresh=resolution, linscale=0.4)
    axes.set_ylim(0, 1)
    return _with_legend(figure, axes)


def against_cap(entries: Sequence[Entry]) -> Figure:
    """Plot length, undecided tests and errors against the cap, coloured by agent.

    Each stopping rule has its own kind of line.
    """
    figure = Figure(figsize=(WIDE, _SIZE[1] * 1.7))
    mosaic = figure.subplot_mosaic("aaabbb;ccddee", sharex=True)
    panels = np.array([mosaic[name] for name in "abcde"])
    looks = {id(entry.row): entry.look for entry in entries}
    rules = list(dict.fromkeys(entry.row.threshold for entry in entries))
    for rows in tables.plan_series([entry.row for entry in entries]):
        caps, rule = [row.max_questions for row in rows], rows[0].threshold
        style = {**looks[id(rows[0])], "linestyle": _LINES[rules.index(rule) % len(_LINES)]}
        panels[1].plot(caps, [row.longest_questions for row in rows], **style)
        names = measure_of(rows[0]), "undecided_rate", "error_rate", "error_rate_with_guesses"
        for axes, name in zip(panels[[0, 2, 3, 4]], names, strict=True):
            interval_plot(axes, caps, rows, name, label=f"{label(rows[0])}, {rule}", **style)
    caps = sorted({entry.row.max_questions for entry in entries})
    titles = (
        _mean_of(entries[0].row.cost_unit),
        "the longest test",
        "undecided",
        "decided and wrong",
        "wrong, with guesses",
    )
    for axes, title in zip(panels, titles, strict=True):
        axes.set(title=title, xscale="log", ylim=(0, None))
        axes.set_xticks(caps, [f"{cap:,}" for cap in caps])
        axes.set_xticks([], minor=True)
        axes.tick_params(labelbottom=True)
    for axes in panels[2:]:
        axes.set_xlabel("cap")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _with_legend(figure, panels[0])


def interval_plot(
    axes: Axes, x: Sequence[float], rows: Sequence[Summary], name: str, per: Any = 1, **style: Any
) -> None:
    """Plot the rows' estimate ``name``, divided by ``per``, with its interval where it has one."""
    value, low, high = np.array([from_fields(row, name) for row in rows], float).T / per
    axes.errorbar(x, value, [value - low, high - value], linewidth=1.2, **style)


def lengths(entries: Sequence[Entry]) -> Figure:
    figure, axes = _new(_unit(entries[0].row.cost_unit), "share of tests that were longer")
    for entry in entries:
        values, counts = np.unique(spent_in(entry.played.outcomes), return_counts=True)
        longer = 1 - counts.cumsum() / counts.sum()
        line = {**entry.look, "markevery": 0.25, "label": label(entry.row)}
        axes.step([values[0], *values], [1, *longer], where="post", **line)
    _log_scale(axes, "x")
    return _with_legend(figure, axes)


def exposure(entries: Sequence[Entry]) -> Figure:
    figure, axes = _new("items, most used first", "share of candidates who met it")
    for entry in entries:
        rates = np.sort(entry.played.exposure)[::-1] / entry.row.episodes
        ranks = np.arange(len(rates)) + 1
        axes.plot(ranks, rates, markevery=0.2, label=label(entry.row), **entry.look)
    if limit := entries[0].row.max_exposure:
        axes.axhline(limit, label="limit", **BOUND)
    return _with_legend(figure, axes)


def learning_curves(policies: Sequence[Mapping[str, Any]]) -> Figure:
    """Plot the learning curves of policies trained on one problem, from their descriptions."""
    measure = _mean_of(unit_in(policies[0]["problem"]))
    figure, axes = _new("share of the training run", f"{measure} on validation episodes")
    algos = list({policy["recipe"]["algo"]: None for policy in policies})
    for policy in policies:
        algo = policy["recipe"]["algo"]
        steps, questions = np.array([(p["steps"], p["questions"]) for p in policy["curve"]]).T
        name, style = f"{algo}, {policy['steps']:,} steps", look(algos.index(algo))
        axes.plot(steps / policy["steps"], questions, label=name, alpha=0.8, **style)
    axes.axhline(policies[0]["plugin_questions"], color="0.4", linestyle=":", label="plugin")
    axes.axhline(policies[0]["lower_bound"], label="lower bound", **BOUND)
    _log_scale(axes, "y")
    return _with_legend(figure, axes)


def _new(xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=_SIZE)
    return figure, figure.add_subplot(xlabel=xlabel, ylabel=ylabel)


def label(row: Summary) -> str:
    return legend_text(agent_name(row))


def _reach(row: Summary) -> float:
    """Return half the width of the interval of the mean length or cost, or 0 if it has none."""
    value, _, high = from_fields(row, measure_of(row))
    return float((high or value) - value)


def _unit(cost_unit: str | None) -> str:
    return "questions" if cost_unit is None else printable(cost_unit)[:32].replace("$", r"\$")


def _mean_of(cost_unit: str | None) -> str:
    return f"mean {_unit(cost_unit)}"


def _spent(row: Summary) -> Bar:
    return mean_spent(row), _reach(row), _reach(row)


def _errors(row: Summary) -> Bar:
    return row.error_rate, row.error_rate - row.error_rate_low, row.error_rate_high - row.error_rate


def _series(axes: Axes, entries: Iterable[Entry], name: str, bar: Callable[[Summary], Bar]) -> None:
    """Draw a line of error bars for each agent, against the rows' field ``name``."""
    for own in grouped(entries, lambda entry: agent_of(entry.row)):
        x, y, *reach = np.array(sorted((getattr(e.row, name), *bar(e.row)) for e in own)).T
        axes.errorbar(x, y, reach, label=label(own[0].row), linewidth=1.2, **own[0].look)


def _bound(axes: Axes, bounds: Mapping[Any, float]) -> None:
    x, y = zip(*sorted(bounds.items()), strict=True)
    axes.plot(x, y, label="lower bound", marker="_", markersize=12, **BOUND)


def _binned(played: Played) -> Any:
    """Bin episodes by ability: return mean ability, mean length and the interval's half-width.

    A bin with too few episodes is NaN, which breaks the line.
    """
    abilities, questions = played.outcomes["ability"], spent_in(played.outcomes)
    bins = np.digitize(abilities, np.histogram_bin_edges(abilities, _ABILITY_BINS)[1:-1])
    points = np.full((_ABILITY_BINS, 3), np.nan)
    for k in np.flatnonzero(np.bincount(bins) >= _FEWEST_IN_A_BIN):
        value, _, high = mean(questions[bins == k])
        points[k] = abilities[bins == k].mean(), value, high - value
    return points.T


def _delta_axis(axes: Axes, entries: Sequence[Entry]) -> None:
    deltas = [entry.row.delta for entry in entries]
    axes.set(xscale="log", xlim=(max(deltas) * 2, min(deltas) / 2))
    axes.set_xticks(sorted(set(deltas)), [f"{delta:g}" for delta in sorted(set(deltas))])
    axes.set_xticks([], minor=True)


def _log_scale(axes: Axes, which: str) -> None:
    """Make an axis logarithmic, with plain numbers on its ticks. Costs of 0 keep it linear."""
    if (axes.dataLim.xmax if which == "x" else axes.dataLim.ymax) <= 0:
        return
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    steps = (1, 1.5, 2, 3, 5, 7) if high < 12 * low else (1, 2, 5) if high < 2_000 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())


def _with_legend(figure: Figure, axes: Axes) -> Figure:
    add_legend(figure, [axes], loc="outside right upper", fontsize=9)
    return figure


def sample_episodes(entries: Sequence[Entry]) -> Figure:
    """Draw the longest of the traced episodes, with a row of panels for each agent."""
    lengths = [-len(trace) for trace in entries[0].played.traces]
    shown = sorted(np.argsort(lengths, kind="stable")[:_EPISODES_SHOWN])
    figure = Figure(figsize=(WIDE, 0.6 + 3 * len(entries)))
    grid = figure.subplots(len(entries), len(shown), squeeze=False, sharex="col", sharey=True)
    for panels, entry in zip(grid, entries, strict=True):
        panels[0].set_ylabel("ability, and the question's level")
        for axes, episode in zip(panels, shown, strict=True):
            _draw_episode(axes, entry, episode)
    for axes in grid[-1]:
        axes.set_xlabel("question")
    add_legend(figure, [grid[0, 0]], loc="outside upper center", ncols=6)
    return figure


def _draw_episode(axes: Axes, entry: Entry, episode: int) -> None:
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


def write_curve(folder: Path) -> None:
    about = Network.load(folder).description
    yardsticks = {"plugin": about["plugin_questions"], "lower_bound": about["lower_bound"]}
    write_atomically(folder / "curve.csv", as_csv(point | yardsticks for point in about["curve"]))
    with styled():
        write_atomically(folder / "curve.png", encode(learning_curves([about]), "png"))
