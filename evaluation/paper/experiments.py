"""Figures 3 to 6: Algorithm 1 at work."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qenv.agents.base import chooser
from qenv.agents.plugin import Plugin
from qenv.bounds import lower_bound
from qenv.bounds.theorem import capped_bounds
from qenv.evaluation.comparison import compare
from qenv.evaluation.findings.statistics import mean
from qenv.evaluation.findings.summary import Summary
from qenv.evaluation.paper.geometry import Drawn
from qenv.evaluation.report.charts import interval_plot
from qenv.evaluation.report.style import BOUND, COLOURS, look
from qenv.problem import Problem
from qenv.simulation import simulate
from qenv.tasks import task
from qenv.theory.rates import nats_needed

_ABILITY = 5.5
_DELTAS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
_THRESHOLDS = ("mixture", "betting", "heuristic", "paper", "glr", "ci")  # sprt needs a zone
_COLUMNS = ("agent", "threshold", "delta", "ability", "episodes", "max_questions", "lower_bound")
_RATES = ("m_star", "single_m_star")
_ESTIMATES = ("mean_questions", "error_rate", "undecided_rate")


def inbuilt_exploration() -> Drawn:
    """Draw the paper's own experiment, under its own threshold, so that no path stops early."""
    paths, turns = 100, 1_000
    problem = task("PaperContinuous", ability=_ABILITY, threshold="paper", max_questions=turns)
    best = lower_bound(problem, _ABILITY).levels[0]
    figure, data, numbers = Figure(figsize=(6.4, 3.8)), [], np.arange(turns) + 1
    axes = figure.add_subplot(xlabel="question", ylabel="mean level asked", xscale="log")
    for k, (name, first) in enumerate((("easy", 2.0), ("optimal", 5.96), ("hard", 10.0))):
        choose = chooser(Plugin(problem, first_level=first))
        traces = simulate(problem, choose, k, range(paths), traced=paths).traces
        estimates = [mean(levels) for levels in np.array(traces)[:, :, 0].T]
        centre, low, high = np.array(estimates).T
        axes.plot(numbers, centre, color=COLOURS[k], label=f"{name} start, {first:g}")
        axes.fill_between(numbers, low, high, color=COLOURS[k], alpha=0.15, linewidth=0)
        data += [
            {"first_level": first, "question": t, **e._asdict()} for t, e in enumerate(estimates, 1)
        ]
    axes.axhline(best, label=f"optimal level, {best:.2f}", **BOUND)
    axes.set_title(f"Inbuilt exploration: {paths} paths at ability {_ABILITY}, with 95% bands")
    axes.legend(loc="lower right")
    return figure, data


def approach_to_m_star(episodes: int, jobs: int) -> Drawn:
    figure, data = Figure(figsize=(9.6, 3.9)), []
    whole, close = figure.subplots(1, 2)
    m_star = lower_bound(task("Paper"), _ABILITY).m_star
    for k, threshold in enumerate(_THRESHOLDS):
        problems = [task("Paper", ability=_ABILITY, threshold=threshold, delta=d) for d in _DELTAS]
        rows = _run(problems, ["plugin"], threshold, episodes, jobs)
        data += _table(rows)
        for axes in (whole,) if threshold == "paper" else (whole, close):
            _per_nat(axes, rows, label=threshold, **look(k))
    deltas = np.geomspace(_DELTAS[0], _DELTAS[-1], 100)
    for axes in (whole, close):
        bounds = [m_star * nats_needed(delta) / -math.log(delta) for delta in deltas]
        axes.plot(
            deltas, bounds, label=r"lower bound, $m^*\,\mathrm{kl}(\delta, 1-\delta)$", **BOUND
        )
        axes.axhline(m_star, color="0.5", linestyle=":", label=f"$m^* = {m_star:.2f}$")
    whole.set(title=f"(a) Every threshold, ability {_ABILITY}", yscale="log")
    close.set(title="(b) Close up, without the paper's", ylim=(0, None))
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure, data


def across_a_cut(episodes: int, jobs: int) -> Drawn:
    abilities, cap = (2.0, 2.5, 3.0, 3.5, 3.8, 4.2, 4.5, 4.9, 5.3), 40_000
    figure, data = Figure(figsize=(10.4, 3.7)), []
    errors, questions, undecided = panels = figure.subplots(1, 3, sharex=True)
    for k, threshold in enumerate(_THRESHOLDS):
        problems = [
            task("Paper", ability=p, threshold=threshold, max_questions=cap) for p in abilities
        ]
        rows = _run(problems, ["plugin"], threshold, episodes // 2, jobs)
        data += _table(rows)
        for axes, name in zip((questions, errors, undecided), _ESTIMATES, strict=True):
            interval_plot(axes, abilities, rows, name, label=threshold, **look(k))
    fine = np.linspace(abilities[0], abilities[-1], 200)
    questions.plot(fine, capped_bounds(problems[0], fine), label="lower bound", **BOUND)
    errors.axhline(problems[0].delta, color="0.3", linestyle=":")
    errors.annotate(r"$\delta$", (abilities[0], problems[0].delta), va="bottom")
    errors.set(title="(a) Errors", ylabel="share decided and wrong")
    questions.set(title="(b) Questions", ylabel="mean questions", yscale="log")
    undecided.set(title=f"(c) Undecided at {cap:,} questions", ylabel="share undecided")
    for axes in panels:
        axes.axvline(4, color="0.85", zorder=0)
        axes.set_xlabel("ability (the cut is at 4)")
    figure.legend(*questions.get_legend_handles_labels(), loc="outside lower center", ncols=7)
    return figure, data


def two_levels_against_one(episodes: int, jobs: int) -> Drawn:
    problem, abilities = task("TwoLevel"), np.linspace(-0.35, 0.35, 141)
    bounds = [lower_bound(problem, ability) for ability in abilities]
    figure = Figure(figsize=(9.6, 3.9))
    theory, practice = figure.subplots(1, 2)
    theory.plot(abilities, [bound.m_star for bound in bounds], label="two levels, $m^*$")
    theory.plot(abilities, [bound.single_m_star for bound in bounds], label="one level")
    theory.set(xlabel="ability", ylabel="questions per nat", ylim=(0, 14))
    theory.set_title("(a) The price of one level, in TwoLevel's middle grade")
    theory.legend(loc="upper center", ncols=2)

    problems = [task(problem, ability=0.0, delta=delta) for delta in _DELTAS]
    rows = _run(problems, ["plugin", "plugin-single"], "mixture", 10 * episodes, jobs)
    centre = lower_bound(problem, 0.0)
    for k, limit in enumerate((centre.m_star, centre.single_m_star)):
        _per_nat(practice, rows[k::2], label=rows[k].agent, **look(k))
        practice.axhline(
            limit, color=COLOURS[k], linestyle=":", label=f"{rows[k].agent}'s limit, {limit:.3f}"
        )
    practice.set(title="(b) Simulated at ability 0", ylim=(0, None))
    practice.legend()
    simulated = _table(rows)
    blank = dict.fromkeys([*simulated[0], *_RATES])
    exact = [{key: getattr(bound, key) for key in ("ability", *_RATES)} for bound in bounds]
    return figure, [blank | row for row in (*simulated, *exact)]


def _run(
    problems: Sequence[Problem], agents: Sequence[str], threshold: str, episodes: int, jobs: int
) -> Sequence[Summary]:
    """Compare agents, on fewer episodes if the paper's threshold makes tests 50 times longer."""
    episodes = max(episodes // 5 if threshold == "paper" else episodes, 2)
    return compare(problems, agents, episodes=episodes, jobs=jobs).rows


def _table(rows: Sequence[Summary]) -> list[dict[str, Any]]:
    names = [*_COLUMNS, *(name + end for name in _ESTIMATES for end in ("", "_low", "_high"))]
    return [{name: getattr(row, name) for name in names} for row in rows]


def _per_nat(axes: Axes, rows: Sequence[Summary], **style: Any) -> None:
    deltas = [row.delta for row in rows]
    interval_plot(axes, deltas, rows, "mean_questions", -np.log(deltas), **style)
    axes.set(xscale="log", xlim=(3 * _DELTAS[0], _DELTAS[-1] / 3), xlabel=r"$\delta$")
    axes.set_ylabel(r"mean questions / $\log(1/\delta)$")
