"""A vector environment's random generators: one for each environment, as in ``SyncVectorEnv``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding

from qenv.errors import InputError
from qenv.support.arrays import Ints

Seeds = int | Sequence[int | None] | None
# ``np.random.default_rng`` takes anything with a capsule and a lock for a bit generator.
_OF_A_BIT_GENERATOR = ("capsule", "lock", "state", "seed_seq")


class Generators:
    """Each is made when it is first seeded or needed."""

    def __init__(self, size: int) -> None:
        self.each: list[Any] = [None] * size
        self.seeds: list[Any] = [None] * size

    def seed(self, slots: Ints, seed: Seeds = None) -> None:
        """Slot i gets ``seed + i``, or ``seed[i]``. With None it keeps the generator it has."""
        size = len(self.each)
        if isinstance(seed, int | np.integer):
            seed = range(seed, seed + size)
        if seed is not None and len(seed) != size:
            raise InputError(f"there are {len(seed)} seeds for {size} environments")
        for slot in slots.tolist():
            own = None if seed is None else seed[slot]
            if own is not None or self.each[slot] is None:
                self.each[slot], self.seeds[slot] = seeding.np_random(own)

    def assign(self, generators: Sequence[Any]) -> None:
        if not all(isinstance(generator, np.random.Generator) for generator in generators):
            raise InputError("np_random takes NumPy generators, such as np.random.default_rng(0)")
        self.each, self.seeds = list(generators), [-1] * len(generators)  # Gymnasium's "unknown"


class GeneratorTuple(tuple[np.random.Generator, ...]):
    """``SyncVectorEnv.np_random`` is a tuple, and ``VectorEnv.np_random`` is one generator.

    Programs use both forms, so this tuple passes a generator's methods on to a spare one.
    """

    spare: np.random.Generator | None = None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # copy and pickle must find the tuple's own ways
            raise AttributeError(name)
        if self.spare and name in _OF_A_BIT_GENERATOR:
            return getattr(self.spare.bit_generator, name)
        return getattr(self.spare, name)
