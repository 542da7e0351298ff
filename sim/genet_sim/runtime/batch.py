"""Which replicas of a search an engine holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.runtime.streams import seed_streams


class Batch(NamedTuple):
    """Some replicas of a search. Each depends only on the seed and its own number."""

    seed: int = 0
    replicas: int = 1
    first_replica: int = 0

    @property
    def numbers(self) -> Integers:
        return self.first_replica + np.arange(self.replicas)

    def streams(self, count: int = 1) -> NDArray[np.uint32]:
        """Seed a row of `count` random streams for each replica."""
        return seed_streams(self.seed, self.numbers, count)

    def dealt(self, values: Sequence[float]) -> NDArray[Any]:
        """Deal the values out to the replicas in turn."""
        return np.take(values, self.numbers % len(values))


ALONE = Batch()
