"""Finding the peak of a log-likelihood that is known on an even grid."""

import numpy as np

from qenv.kernels.jit import kernel, loose_kernel
from qenv.kernels.simd.vectors import WIDTH, count_bits, flags, load
from qenv.support.arrays import Floats

STENCIL = 7  # the maximum is refined on the polynomial through this many grid points
_HALF = STENCIL // 2
_ROUNDING = 1e-13  # two heights are equal if they differ by less than this × (1 + |height|)


@kernel
def maximise(values: Floats) -> tuple[float, float, float]:
    """Return the position, height and bend of an evenly sampled curve's maximum.

    The position is in grid steps. The bend is minus the second derivative, in the same units.
    """
    rises = _rises(values)
    if rises >= 0:
        rounding = _ROUNDING * (1 + abs(values[rises]))
        flat_below = rises > 0 and values[0] >= values[rises] - rounding
        flat_above = rises < len(values) - 1 and values[-1] >= values[rises] - rounding
        if not (flat_below or flat_above):
            return _refine(values, rises)
    return _search(values)


@kernel
def _rises(values: Floats) -> int:
    """The number of steps on which the curve rises, which is the index of a single peak.

    Returns −1 if it rises again after a step on which it did not.
    """
    steps, count, late, rose = len(values) - 1, 0, 0, 1
    for j in range(0, steps, WIDTH):
        start = min(j, steps - WIDTH)  # the last vector overlaps the one before
        rising = flags(load(values, start + 1) > load(values, start)) >> (j - start)
        late |= rising & ~(rising << 1 | rose)
        count, rose = count + count_bits(rising), rising >> (WIDTH - 1)
    return -1 if late else count


@kernel
def _search(values: Floats) -> tuple[float, float, float]:
    """Maximise a curve with a flat end or several peaks, by refining each that might be highest.

    The highest sample need not belong to the highest peak, which may lie between samples.
    """
    last, top, bottom = len(values) - 1, values[0], values[0]
    for value in values:
        top, bottom = max(top, value), min(bottom, value)
    # After all-right or all-wrong answers the curve may be flat, to rounding, before its end.
    rounding = _ROUNDING * (1 + abs(top))
    if bottom >= top - rounding:
        return last / 2, float(top), 0.0
    best = (0.0, -np.inf, 0.0)
    for j in range(last + 1):
        before, after = values[max(j - 1, 0)], values[min(j + 1, last)]
        reach = 3 * values[j] - before - after  # an upper bound on this sample's refined height
        is_end = j == 0 or j == last
        if is_end or (reach >= top and before < values[j] >= after):
            position, height, bend = _refine(values, j)
            if is_end and values[j] >= max(height, top) - rounding:
                position, height = float(j), values[j] + 2 * rounding
            if height > best[1]:
                best = (position, height, bend)
    return best


@loose_kernel
def _polynomial(values: Floats, centre: int) -> tuple[float, ...]:
    """Coefficients of x to x⁶ of the polynomial through the seven samples around ``centre``.

    x is in grid steps from ``centre``. This is Stirling's interpolation formula.
    """
    v = values[centre - _HALF :]
    odd1, odd2, odd3 = v[4] - v[2], v[5] - v[1], v[6] - v[0]
    even1, even2, even3 = v[4] + v[2] - 2 * v[3], v[5] + v[1] - 2 * v[3], v[6] + v[0] - 2 * v[3]
    return (
        (45 * odd1 - 9 * odd2 + odd3) / 60,
        (270 * even1 - 27 * even2 + 2 * even3) / 360,
        (-13 * odd1 + 8 * odd2 - odd3) / 48,
        (-39 * even1 + 12 * even2 - even3) / 144,
        (5 * odd1 - 4 * odd2 + odd3) / 240,
        (15 * even1 - 6 * even2 + even3) / 720,
    )


@loose_kernel
def _refine(values: Floats, j: int) -> tuple[float, float, float]:
    """Return the position, height and bend of the maximum within a grid step of sample ``j``.

    It uses Newton's method on the local polynomial, and bisects if a step leaves the bracket.
    """
    last = len(values) - 1
    centre = min(max(j, _HALF), last - _HALF)
    c1, c2, c3, c4, c5, c6 = _polynomial(values, centre)
    low, high = float(max(j - 1, 0) - centre), float(min(j + 1, last) - centre)
    x, bend = float(j - centre), 0.0
    if j == centre and c2 < 0:
        x = min(max(-c1 / (2 * c2), -0.5), 0.5)  # the parabola's peak is nearly right
    for _ in range(20):
        slope = c1 + x * (2 * c2 + x * (3 * c3 + x * (4 * c4 + x * (5 * c5 + x * 6 * c6))))
        bend = -(2 * c2 + x * (6 * c3 + x * (12 * c4 + x * (20 * c5 + x * 30 * c6))))
        if bend > 0 and abs(slope) < 0.01 * bend:  # so near that one more step is enough
            x = min(max(x + slope / bend, low), high)
            break
        low, high = (x, high) if slope > 0 else (low, x)
        if high - low < 1e-3:
            break
        is_inside = bend > 0 and low < x + slope / bend < high
        x = x + slope / bend if is_inside else (low + high) / 2
    height = values[centre] + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * (c5 + x * c6)))))
    if height < values[j]:
        return float(j), float(values[j]), bend
    return centre + x, float(height), bend
