"""Random numbers addressed by (key, counter), so that no draw depends on batching or order."""

import numpy as np

from qenv.kernels.jit import kernel
from qenv.support.arrays import Array, Floats, Ints

# An episode's key has a stream for each use, so that one use never shifts another's draws.
ABILITY, ANSWERS, AGENT, OFFER, SHORTLISTS = range(5)


@kernel
def scramble(key: np.uint64, counter: int) -> np.uint64:
    """The ``counter``-th output of the SplitMix64 generator that starts at ``key``."""
    bits = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(key: np.uint64, counter: int) -> float:
    """The key's ``counter``-th number in [0, 1)."""
    return float(scramble(key, counter) >> np.uint64(11)) * 2.0**-53


@kernel
def _fill_keys(parents: Array, counters: Ints, out: Array) -> None:
    for i in range(len(out)):
        out[i] = scramble(parents[min(i, len(parents) - 1)], counters[min(i, len(counters) - 1)])


def subkeys(parents: Array, counters: Ints | int) -> Array:
    """Derive the key of an independent stream from each parent key and counter.

    A single parent or a single counter is broadcast against the other argument.
    """
    counters = np.array(counters, np.int64, ndmin=1)
    out = np.empty(len(parents) if len(counters) == 1 else len(counters), np.uint64)
    _fill_keys(parents, counters, out)
    return out


def uniforms(keys: Array, counter: int) -> Floats:
    """Each key's ``counter``-th number in [0, 1)."""
    return uniform_rows(keys, 1, counter)[:, 0]


def uniform_rows(keys: Array, count: int, first: int = 0) -> Floats:
    """[key, count]: each key's numbers in [0, 1), from counter ``first`` on."""
    out = np.empty((len(keys), count))
    _fill_rows(keys, first, out)
    return out


@kernel
def _fill_rows(keys: Array, first: int, out: Floats) -> None:
    for i, key in enumerate(keys):
        for k in range(out.shape[1]):
            out[i, k] = uniform(key, first + k)
