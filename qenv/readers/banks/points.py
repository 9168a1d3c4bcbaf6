"""The columns of a bank's file that say how the test is marked."""

from collections.abc import Mapping, Sequence

import numpy as np

from qenv.bank.marking import Marking
from qenv.errors import inform
from qenv.readers.tables.cells import as_number, heading
from qenv.support.arrays import Floats

POINTS, OTHER_POINTS, OTHER_EARNED = "points", "left_out_points", "left_out_earned"
MARKING_HEADINGS = tuple(map(heading, (POINTS, OTHER_POINTS, OTHER_EARNED)))


def marking_in(name: str, labels: Mapping[str, Sequence[str]], items: int) -> Marking:
    """Read the marking from a file's other columns. If it makes no sense, say so and count 1s."""
    columns = {heading(key): cells for key, cells in labels.items()}
    points, others, earned = (
        np.array([as_number(cell) for cell in columns.get(key, [default] * items)], float)
        for key, default in zip(MARKING_HEADINGS, "100", strict=True)
    )
    are_paired = (heading(OTHER_POINTS) in columns) == (heading(OTHER_EARNED) in columns)
    is_constant = are_paired and np.ptp(others) == np.ptp(earned) == 0
    if (points >= 0).all() and points.any() and is_constant and 0 <= earned[0] <= others[0]:
        return Marking(points, float(others[0]), float(earned[0]))
    inform(
        f"{name}: a cut in percent counts each item as 1, since {POINTS} must be a number of at "
        f"least 0 for each item, and {OTHER_EARNED} and {OTHER_POINTS} one such number each."
    )
    return Marking(np.ones(items))


def marking_columns(marking: Marking) -> dict[str, Floats]:
    """Return the columns that ``marking_in`` reads back. A plain marking needs none."""
    columns = {POINTS: marking.points} if (marking.points != 1).any() else {}
    if marking.other_points:
        columns[OTHER_POINTS] = np.full(len(marking.points), marking.other_points)
        columns[OTHER_EARNED] = np.full(len(marking.points), marking.other_earned)
    return columns
