"""The features of the observations ``summary`` and ``counts``. See docs/reference/tasks.md."""

from qenv.kernels.exponential import log
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import moments
from qenv.kernels.simd.vectors import (
    WIDTH,
    Vector,
    broadcast,
    double,
    load,
    load_fours,
    root,
    single,
    store,
    sum_fours,
    where,
)
from qenv.kernels.state import BAR, BIN_STEP, BINS, VALUE, State, Tables, has_passed, likelihood_row
from qenv.support.arrays import Floats, Ints

MEAN, LOG_SD, TIME, HEAD = range(4)  # the entries before the bins, and their number
_HALFWAY = 50  # questions after which the time entry is one half
_MASSES, _MEANS, _SDS = range(3)  # rows of ``State.scratch``


@kernel
def write_observations(
    tables: Tables, state: State, block: Ints, by_slot: bool, out: Floats
) -> None:
    """Write a block's observations, from ``State.likelihood``, which must be up to date.

    ``out`` has a row for each slot if ``by_slot``, and else one for each place in the block.
    """
    if state.counts.shape[1]:
        for i, slot in enumerate(block):
            _write_counts(state.counts[slot], state.tests[slot], out[slot] if by_slot else out[i])
        return
    _summarise(tables, state, block)
    masses, means, sds = state.scratch[_MASSES], state.scratch[_MEANS], state.scratch[_SDS]
    for i, slot in enumerate(block):
        likelihood = state.likelihood[
            likelihood_row(tables, i, slot), : tables.constants[0]["grid"]
        ]
        _write_bins(likelihood, masses[i], out[slot] if by_slot else out[i])
    for i, slot in enumerate(block):
        own, asked, tests = (
            out[slot] if by_slot else out[i],
            state.status[slot]["asked"],
            state.tests[slot],
        )
        own[MEAN], own[LOG_SD], own[TIME] = means[i], sds[i], asked / (asked + _HALFWAY)
        for test in range(tests.shape[1]):
            own[HEAD + BINS + test] = min(max(tests[VALUE, test] / tests[BAR, test], -1.0), 1.0)


@kernel
def _write_counts(counts: Floats, tests: Floats, out: Floats) -> None:
    """Write the count of each answer to each question, and then whether each test has passed."""
    for k in range(len(counts)):
        out[k] = counts[k]
    for test in range(tests.shape[1]):
        out[len(counts) + test] = has_passed(tests, test)


@kernel
def _summarise(tables: Tables, state: State, block: Ints) -> None:
    """Write to scratch each likelihood's sum, and its mean and log SD scaled to [−1, 1]."""
    masses, means, sds = state.scratch[_MASSES], state.scratch[_MEANS], state.scratch[_SDS]
    grid, low, spacing = (
        tables.constants[0]["grid"],
        tables.points[0],
        tables.points[1] - tables.points[0],
    )
    for i, slot in enumerate(block):
        position = (state.status[slot]["estimate"] - low) / spacing
        likelihood = state.likelihood[likelihood_row(tables, i, slot), :grid]
        masses[i], shift, sds[i] = moments(likelihood, position)
        means[i] = position + shift
    store(means, 0, _clipped(load(means, 0) * (2 / (grid - 1)) - 1))
    variances = single(load(sds, 0) + 1 / 12) / (grid - 1) ** 2
    store(sds, 0, double(_clipped(1 + log(variances) / 6)))


@kernel
def _write_bins(likelihood: Floats, mass: float, out: Floats) -> None:
    """Write the square root of each bin's share of the likelihood's total ``mass``."""
    width, scale = len(likelihood) // BINS, 1 / max(mass, 1e-30)
    a = b = c = d = e = broadcast(0)  # each sums four bins, in four lanes to a bin
    for k in range(0, width, BIN_STEP):
        a += load_fours(likelihood, k, width)
        b += load_fours(likelihood, k + 4 * width, width)
        c += load_fours(likelihood, k + 8 * width, width)
        d += load_fours(likelihood, k + 12 * width, width)
        e += load_fours(likelihood, k + 16 * width, width)
    store(out, HEAD, _clipped(root(sum_fours(a, b, c, d) * scale)))
    store(out, HEAD + BINS - WIDTH, _clipped(root(sum_fours(b, c, d, e) * scale)))


@kernel
def _clipped(values: Vector) -> Vector:
    values = where(values < 1, values, 1)
    return where(values > -1, values, -1)
