"""A ReLU network that scores each item of a shortlist, in single precision.

BLAS is slow on layers so narrow, and would repeat the episode's part of the input for each item.
"""

from collections.abc import Sequence

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import dot
from qenv.kernels.simd.vectors import WIDTH, Vector, broadcast, load, store, where
from qenv.support.arrays import Floats, aligned_zeros

_AT_ONCE = 6  # items whose sums are kept in registers. A shortlist's length is a multiple of this.


def padded(layers: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, ...]:
    """Return a table for each hidden layer, and then the last layer's weights as a row.

    A table has a row of weights for each input and then the biases, in whole vectors.
    """
    tables = []
    for table in [*(np.vstack(layer) for layer in layers[:-1]), layers[-1][0].T]:
        rows, width = table.shape
        tables.append(aligned_zeros((rows, width + -width % WIDTH), np.float32))
        tables[-1][:, :width] = table
    return tuple(tables)


def score_items(tables: tuple[Floats, ...], observations: Floats, state: int, items: int) -> Floats:
    """Return [episode, item]: each score, less the last layer's bias, which all items share.

    An observation has ``state`` numbers for the episode, and then equally many for each item.
    """
    widest = max(len(tables[0]), *(table.shape[1] for table in tables))
    values = aligned_zeros((2, items, widest + -widest % WIDTH), np.float32)
    out = np.empty((len(observations), items), np.float32)
    _score(tables, observations, state, aligned_zeros(tables[0].shape[1:], np.float32), values, out)
    return out


@kernel
def _score(
    tables: tuple[Floats, ...],
    observations: Floats,
    state: int,
    shared: Floats,
    values: Floats,
    out: Floats,
) -> None:
    first, last = tables[0], tables[len(tables) - 1][0]
    size = len(first) - 1 - state
    for i in range(len(out)):
        seen = observations[i]
        for j in range(0, len(shared), WIDTH):
            sums = load(first[len(first) - 1], j)
            for k in range(state):
                sums += broadcast(seen[k]) * load(first[k], j)
            store(shared, j, sums)
        for item in range(out.shape[1]):
            own = seen[state + item * size :]
            for k in range(size):
                values[0, item, k] = own[k]
        _layer(values[0], first[state : state + size], shared, values[1])
        for depth in range(1, len(tables) - 1):
            table, inputs = tables[depth], len(tables[depth]) - 1
            _layer(values[depth % 2], table[:inputs], table[inputs], values[1 - depth % 2])
        for item in range(out.shape[1]):
            out[i, item] = dot(last, values[(len(tables) - 1) % 2, item])


@kernel
def _layer(inputs: Floats, weights: Floats, biases: Floats, out: Floats) -> None:
    for i in range(0, len(inputs), _AT_ONCE):
        x = inputs[i:]
        for j in range(0, len(biases), WIDTH):
            a = b = c = d = e = f = load(biases, j)
            for k in range(len(weights)):
                row = load(weights[k], j)
                a, b = a + broadcast(x[0, k]) * row, b + broadcast(x[1, k]) * row
                c, d = c + broadcast(x[2, k]) * row, d + broadcast(x[3, k]) * row
                e, f = e + broadcast(x[4, k]) * row, f + broadcast(x[5, k]) * row
            for offset, sums in enumerate((a, b, c, d, e, f)):
                store(out[i + offset], j, _relu(sums))


@kernel
def _relu(sums: Vector) -> Vector:
    return where(sums > broadcast(0), sums, broadcast(0))
