"""Drawing an episode: its questions, the likelihood against the cuts, the tests' progress."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qenv.engine.evidence import Evidence, Step
from qenv.kernels.state import BAR, DECIDED, DOWN, NO_ANSWER, RIGHT, RUNNING, UP, VALUE, WRONG
from qenv.problem import Problem
from qenv.support.arrays import Array, Floats
from qenv.support.text import can_show, printable

_WIDTH, _BAR_WIDTH, _RECENT = 60, 20, 8
_MARKS = {RIGHT: "✓", WRONG: "✗", NO_ANSWER: "·"}
_SYMBOLS = "✓✗·─┴▁▂▃▄▅▆▇█░…"
_IN_ASCII = str.maketrans(dict(zip(_SYMBOLS, [*"+x?-+_.:-=+*#.", "..."], strict=True)))
_PARTIAL = 2  # stands for any score between an item's lowest and its highest
_STYLES = {
    RIGHT: ("#0072B2", "o"),
    WRONG: ("#D55E00", "x"),
    NO_ANSWER: ("#999999", "."),
    _PARTIAL: ("#009E73", "^"),
}


@dataclass(frozen=True)
class Scene:
    problem: Problem
    title: str
    history: Sequence[Step]
    grid: Floats
    likelihood: Floats
    progress: Floats  # [cut, UP or DOWN], from 0 to 1


def scene_of(evidence: Evidence, slot: int, history: Sequence[Step]) -> Scene:
    status, tests, grid = evidence.status[slot], evidence.state.tests[slot], evidence.grid
    verdict = {RUNNING: "leaning to", DECIDED: "decided:"}.get(status["ending"], "undecided, guess")
    title = f"{status['asked']} asked"
    if spending := evidence.spending:
        unit = "" if spending.costs.unit == "cost" else f" {printable(spending.costs.unit)}"
        title += f", {spending.total[slot]:g}{unit} spent"
    if status["asked"]:
        title += f", estimate {status['estimate']:.2f}, {verdict} grade {status['grade']}"
    likelihood = evidence.likelihood(np.array([slot]))[0]
    progress = (tests[VALUE] / tests[BAR]).clip(0, 1).reshape(-1, 2)
    return Scene(evidence.problem, title, history, grid, likelihood / likelihood.max(), progress)


def as_text(scene: Scene) -> str:
    """In ASCII, if that is all that standard output can show."""
    text = _drawn(scene)
    return text if can_show(_SYMBOLS, sys.stdout) else text.translate(_IN_ASCII)


def _drawn(scene: Scene) -> str:
    low, high = scene.problem.ability_range

    def column(ability: float) -> int:
        return min(int((ability - low) / (high - low) * _WIDTH), _WIDTH - 1)

    heights, axis = np.zeros(_WIDTH), ["─"] * _WIDTH
    np.maximum.at(heights, [column(ability) for ability in scene.grid], scene.likelihood)
    for cut in scene.problem.cuts:
        axis[column(cut)] = "┴"
    recent = [f"{step.level:.3g}{_mark(step)}" for step in scene.history[-_RECENT:]]
    lines = [
        scene.title,
        f"questions  {'… ' * (len(scene.history) > _RECENT)}{' '.join(recent) or 'none yet'}",
        "likelihood " + "".join(" ▁▂▃▄▅▆▇█"[round(8 * height)] for height in heights),
        f"{low:>10g} {''.join(axis)} {high:g}",
    ]
    for cut, progress in zip(scene.problem.cuts, scene.progress, strict=True):
        lines.append(f"cut {cut:<6g} below {_bar(progress[DOWN])}  above {_bar(progress[UP])}")
    return "\n".join(lines) + "\n"


def _mark(step: Step) -> str:
    is_scored = step.max_score > 1 and step.answer != NO_ANSWER
    return f"({step.answer}/{step.max_score})" if is_scored else _MARKS[step.answer]


def _bar(share: float) -> str:
    return f"{'█' * int(share * _BAR_WIDTH):░<{_BAR_WIDTH}} {int(100 * share):3d}%"


def as_picture(scene: Scene) -> Array:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(9.6, 3.2), dpi=100)
    figure.subplots_adjust(left=0.07, right=0.97, bottom=0.16, top=0.8, wspace=0.3)
    figure.suptitle(scene.title, parse_math=False)
    asked, fit, tests = figure.subplots(1, 3)

    history = np.array(scene.history).reshape(-1, len(Step._fields))
    levels, scores, _, tops = history.T
    kinds = np.select([scores == tops, scores > WRONG], [RIGHT, _PARTIAL], scores)
    for kind, (colour, marker) in _STYLES.items():
        (turns,) = np.nonzero(kinds == kind)
        asked.plot(turns + 1, levels[turns], marker, color=colour, markersize=4)
    partial = ", ▲ partly" if scene.problem.questions.top_score > 1 else ""
    asked.set(title=f"Questions (● right{partial}, × wrong)", xlabel="question", ylabel="level")
    asked.set_xlim(0, max(len(history), 10) + 1)
    asked.xaxis.set_major_locator(MaxNLocator(5, integer=True))

    fit.fill_between(scene.grid, scene.likelihood, color=_STYLES[RIGHT][0], alpha=0.5)
    for cut in scene.problem.cuts:
        fit.axvline(cut, color="black", linewidth=1)
        fit.axvspan(cut - scene.problem.zone, cut + scene.problem.zone, color="black", alpha=0.1)
    fit.set(title="Likelihood", xlabel="ability", xlim=scene.problem.ability_range, ylim=(0, 1.05))

    rows = np.arange(len(scene.progress))
    tests.barh(rows, scene.progress[:, UP], 0.6, color=_STYLES[RIGHT][0])
    tests.barh(rows, -scene.progress[:, DOWN], 0.6, color=_STYLES[WRONG][0])
    tests.set_yticks(rows, [f"{cut:g}" for cut in scene.problem.cuts])
    tests.set_xticks([-1, 0, 1], ["below", "", "above"])
    tests.set(title="Progress to stopping", ylabel="cut", xlim=(-1, 1))

    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.array(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
