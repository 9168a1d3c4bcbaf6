"""The observation: a flat summary of the evidence. docs/tasks.md lists its entries."""

from qenv.kernels.exponential import log
from qenv.kernels.jit import kernel
from qenv.kernels.layout import BAR, BIN_STEP, BINS, VALUE, State, Tables
from qenv.kernels.likelihood import moments
from qenv.kernels.vectors import WIDTH, Vector, load_fours, root, spread, store, sum_fours, where
from qenv.support.arrays import Floats

MEAN, SPREAD, TIME, HEAD = range(4)  # the entries before the bins, and their number
_HALFWAY = 50  # questions after which the time entry is one half


@kernel
def write_observation(tables: Tables, state: State, slot: int, scaled: Floats, out: Floats) -> None:
    """``scaled`` is the slot's likelihood over its peak."""
    values, bars = state.tests[slot, VALUE], state.tests[slot, BAR]
    head, progress = out[: len(out) - len(bars)], out[len(out) - len(bars) :]
    if state.counts.shape[1]:
        for k in range(len(head)):
            head[k] = state.counts[slot, k]
        for test in range(len(bars)):
            progress[test] = values[test] >= bars[test]
        return
    status, points = state.status[slot], tables.points
    position = (status["estimate"] - points[0]) / (points[1] - points[0])
    _summarise(scaled[: tables.constants[0]["grid"]], position, head)
    head[TIME] = status["asked"] / (status["asked"] + _HALFWAY)
    for test in range(len(bars)):
        progress[test] = min(max(values[test] / bars[test], -1.0), 1.0)


@kernel
def _summarise(likelihood: Floats, position: float, out: Floats) -> None:
    """The flat-prior posterior's mean and log spread, and the root of its mass in each bin."""
    mass, shift, variance = moments(likelihood, position)
    per_step = 1 / (len(likelihood) - 1)
    out[MEAN] = min(max(2 * (position + shift) * per_step - 1, -1.0), 1.0)
    out[SPREAD] = max(1 + log(spread((variance + 1 / 12) * per_step**2))[0] * (1 / 6), -1.0)

    width = len(likelihood) // BINS
    a = b = c = d = e = spread(0)  # four bins each, and four parts to a bin
    for k in range(0, width, BIN_STEP):
        a += load_fours(likelihood, k, width)
        b += load_fours(likelihood, k + 4 * width, width)
        c += load_fours(likelihood, k + 8 * width, width)
        d += load_fours(likelihood, k + 12 * width, width)
        e += load_fours(likelihood, k + 16 * width, width)
    store(out, HEAD, _roots_of_shares(sum_fours(a, b, c, d), mass))
    store(out, HEAD + BINS - WIDTH, _roots_of_shares(sum_fours(b, c, d, e), mass))


@kernel
def _roots_of_shares(bins: Vector, mass: float) -> Vector:
    shares = bins * (1 / max(mass, 1e-30))
    return root(where(shares < 1, shares, 1))
