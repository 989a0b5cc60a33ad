"""Random generators that are seeded from a name, such as that of a cell and a replication.

Seeds that were handed out one after another would depend on the order in which work is done.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import DTypeLike, NDArray


class _NamedSeed(ISpawnableSeedSequence):
    """Seeds a bit generator from a hash of a name, three times as fast as ``SeedSequence``."""

    def __init__(self, name: bytes) -> None:
        self._name = name
        self._children = 0

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> NDArray[np.uint64]:
        size = n_words * np.dtype(dtype).itemsize
        return np.frombuffer(hashlib.shake_128(self._name).digest(size), dtype)

    def spawn(self, n_children: int) -> list["_NamedSeed"]:
        numbers = range(self._children, self._children + n_children)
        self._children += n_children
        return [_NamedSeed(b"%b/%d" % (self._name, number)) for number in numbers]


class Streams:
    """One independent generator for each replication of whatever ``key`` names.

    >>> Streams(2015, "class-I", 25)[3].random() == Streams(2015, "class-I", 25)[3].random()
    True
    """

    def __init__(self, *key: str | int) -> None:
        self._key = json.dumps(key).encode()

    def __getitem__(self, replication: int) -> np.random.Generator:
        seed = _NamedSeed(b"%b%d" % (self._key, replication))
        return np.random.Generator(np.random.PCG64(seed))  # type: ignore[arg-type]


@contextmanager
def global_generator_seeded(rng: np.random.Generator) -> Iterator[None]:
    """Makes a user's function repeatable, even if it calls an ``rvs`` without passing ``rng``."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(rng.bit_generator.seed_seq.generate_state(4))  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
