"""Random numbers that are a function of the seed, replica, generation and purpose alone."""

import math
import zlib
from typing import Any

import numpy as np

from genet_sim.arrays import Tensor
from genet_sim.runtime import streams
from genet_sim.runtime.batch import Batch

_GOLDEN = 0x9E3779B97F4A7C15


class RandomGenerator:
    """A counter-based generator. It has no state, so skipping a draw changes no other."""

    def __init__(self, batch: Batch, xp: Any = np) -> None:
        self.xp, self.generation = xp, 0
        first = streams.mix(np.array([batch.seed], dtype=np.uint64))
        self._keys = streams.mix(first + batch.numbers.astype(np.uint64))[:, None]

    def uniform(self, purpose: str, *shape: int) -> Tensor:
        """Draw numbers from 0 to just under 1, with the replicas as a further first axis."""
        occasion = np.uint64((self.generation << 32 | zlib.crc32(purpose.encode())) % 2**64)
        keys = self.xp.asarray(streams.mix(self._keys ^ occasion))
        bits = streams.mix(
            keys + self.xp.arange(math.prod(shape), dtype=np.uint64) * np.uint64(_GOLDEN)
        )
        whole = (bits >> np.uint64(11)).astype(np.int64)
        return (whole * 2.0**-53).reshape(len(self._keys), *shape)

    def below(self, purpose: str, count: int, *shape: int) -> Tensor:
        return (self.uniform(purpose, *shape) * count).astype(np.int64)
