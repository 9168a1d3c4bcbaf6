"""The paper's figures, regenerated."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qenv.evaluation.paper import experiments, geometry
from qenv.evaluation.report.style import encode, styled
from qenv.support.progress import Progress
from qenv.support.storage import file_errors, write_atomically
from qenv.support.text import as_csv

__all__: list[str] = []


def write_figures(out: Path, episodes: int, jobs: int, progress: Progress) -> list[Path]:
    """Write each figure as PNG and PDF, with its data as CSV. Return the PNG files."""
    figures: dict[str, Callable[[], geometry.Drawn]] = {
        "1-primal-and-dual": geometry.primal_and_dual,
        "2-three-cases": geometry.three_cases,
        "3-inbuilt-exploration": experiments.inbuilt_exploration,
        "4-approach-to-m-star": partial(experiments.approach_to_m_star, episodes, jobs),
        "5-across-a-cut": partial(experiments.across_a_cut, episodes, jobs),
        "6-two-levels-against-one": partial(experiments.two_levels_against_one, episodes, jobs),
    }
    with file_errors("write", out):
        out.mkdir(parents=True, exist_ok=True)
    for done, (name, draw) in enumerate(figures.items()):
        progress(done, len(figures))
        with styled():
            figure, data = draw()
            write_atomically(out / f"{name}.csv", as_csv(data))
            for kind in ("png", "pdf"):
                write_atomically(out / f"{name}.{kind}", encode(figure, kind))
    progress(len(figures), len(figures))
    return [out / f"{name}.png" for name in figures]
