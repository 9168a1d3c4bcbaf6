"""The look that every figure shares."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qenv.support.storage import digest

# Okabe and Ito's palette and then Tol's muted one, which stay distinct with colour blindness.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"),
    *("#332288", "#882255", "#999933", "#117733", "#AA4499", "#44AA99", "#DDCC77"),
)
MARKERS = "os^Dv<>PX"
BOUND: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.2}
_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "figure.constrained_layout.use": True,
    "svg.hashsalt": "qenv",  # with no dates in the files, the same figure is the same bytes
    "pdf.fonttype": 42,
}
_NO_DATES: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        yield


def look(index: int) -> dict[str, Any]:
    """Return a colour and a marker for the ``index``-th series."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def legend_text(name: str) -> str:
    """Return a name, shortened and escaped for a legend.

    Matplotlib takes $ for mathematics, and hides a label that starts with _.
    """
    if len(name) > 32:  # the digest keeps apart two names that differ only in the middle
        name = f"{name[:10]}…{digest(name.encode(errors='replace'))[:4]}…{name[-16:]}"
    return (f" {name}" if name.startswith("_") else name).replace("$", r"\$")


def add_legend(figure: Figure, panels: Iterable[Axes], **options: Any) -> None:
    """Give the figure one legend for these panels, with each label once."""
    handles: dict[str, Any] = {}
    for axes in panels:
        artists, labels = axes.get_legend_handles_labels()
        handles.update(zip(labels, artists, strict=True))
    figure.legend(list(handles.values()), list(handles), **options)


def encode(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=160, metadata=_NO_DATES.get(kind))
    return buffer.getvalue()
