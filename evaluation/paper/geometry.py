"""Figures 1 and 2: the lower bound's geometry."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qenv.bounds import lower_bound, peak_level
from qenv.evaluation.report.style import BOUND, COLOURS, add_legend
from qenv.problem import Interval
from qenv.support.arrays import Floats
from qenv.tasks import task
from qenv.theory.divergences import divergences

Drawn = tuple[Figure, list[dict[str, Any]]]  # a figure and its data


def primal_and_dual() -> Drawn:
    """Draw the bound's primal and dual, on TwoLevel, whose optimum needs two levels."""
    problem, ability = task("TwoLevel", levels=Interval(-4, 4)), 0.1
    bound, levels = lower_bound(problem, ability), np.linspace(-1.2, 1.2, 481)
    f1, f2 = divergences(problem, ability, levels)
    blend = bound.dual_weight * f1 + (1 - bound.dual_weight) * f2
    chosen, height = np.array(bound.levels), 1 / bound.m_star

    figure = Figure(figsize=(9, 3.7))
    primal, dual = figure.subplots(1, 2, sharey=True)
    for axes in (primal, dual):
        _curves(axes, levels, f1, f2)
        axes.axhline(height, label=f"$1/m^* = {height:.3f}$", **BOUND)
        axes.set_xticks([-1, *chosen, 0, 1], ["−1", "$x_1$", "$x_2$", "0", "1"])
    for ends, colour in zip(divergences(problem, ability, chosen), COLOURS, strict=False):
        primal.plot(chosen, ends, ":o", color=colour)
    crossing, weight = np.dot(bound.levels, bound.weights), bound.weights[0]
    primal.plot(crossing, height, "k*", markersize=11, label=f"optimum, $w = {weight:.2f}$")
    primal.set(title="(a) Primal: raise the crossing of the two chords", ylabel="nats per question")
    label = rf"$\lambda f_1 + (1-\lambda) f_2$, $\lambda = {bound.dual_weight:.2f}$"
    dual.plot(levels, blend, color=COLOURS[2], linewidth=2.4, label=label)
    dual.plot(chosen, [height] * len(chosen), "k*", markersize=11)
    dual.set(title="(b) Dual: lower the highest point of the blend")
    add_legend(figure, [primal, dual], loc="outside lower center", ncols=5)
    optimum = {"ability": ability, "m_star": bound.m_star, "x1": chosen[0], "x2": chosen[-1]}
    columns = zip(levels, f1, f2, blend, strict=True)
    return figure, [{"level": x, "f1": a, "f2": b, "blend": c, **optimum} for x, a, b, c in columns]


def three_cases() -> Drawn:
    """Draw the cases C1 to C3 by moving only uᵢ₊₁. Quick's logit keeps the two peaks apart."""
    ability, below, levels = 0.0, -1.0, np.linspace(-2.5, 2.5, 251)
    figure, data = Figure(figsize=(9.6, 3.5)), []
    for axes, above in zip(figure.subplots(1, 3, sharey=True), (0.6, 1.7, 1.05), strict=True):
        problem = task("Quick", levels=Interval(-3, 3), cuts=(below, above))
        bound, (f1, f2) = lower_bound(problem, ability), divergences(problem, ability, levels)
        _curves(axes, levels, f1, f2)
        for k, rival in enumerate((below, above)):
            peak = peak_level(problem, ability, rival)
            axes.axvline(peak, color=COLOURS[k], linestyle=":", label=f"$x_{k + 1}^*$")
        axes.plot(bound.levels[0], 1 / bound.m_star, "k*", markersize=11, label="optimum")
        where = {"C1": "ask at $x_2^*$", "C2": "ask at $x_1^*$", "C3": "ask where $f_1 = f_2$"}
        axes.set_title(f"{bound.case}, $u_{{i+1}} = {above:g}$: {where[str(bound.case)]}")
        case = {"case": bound.case, "upper_cut": above, "optimal_level": bound.levels[0]}
        data += [
            case | {"level": x, "f1": a, "f2": b} for x, a, b in zip(levels, f1, f2, strict=True)
        ]
    figure.axes[0].set_ylabel("nats per question")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure, data


def _curves(axes: Axes, levels: Floats, f1: Floats, f2: Floats) -> None:
    axes.plot(levels, f1, color=COLOURS[0], label="$f_1$")
    axes.plot(levels, f2, color=COLOURS[1], label="$f_2$")
    axes.set_xlabel("level $x$")
